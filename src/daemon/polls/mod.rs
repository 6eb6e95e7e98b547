//! A file for each kind of poll: what it asks for, and what it does when that fails.

mod archive;
pub mod facts;
pub mod goes;
pub mod history;
mod latest;
mod official;
mod series;
mod swpc_file;
mod whole_day;

use std::sync::Arc;

use futures_util::{FutureExt, future::BoxFuture};

use super::{job::Job, leader::Leader};
use crate::{
    domain::{Feed, Instrument, PollKind, minutes},
    sources::feeds::official::{ALERTS_FEED, SCALES_FEED},
};

/// The polls that belong to no instrument. No alert waits for them.
pub const JOBS: &[Job] = &[
    Job { name: history::FEED, every: minutes(4), run: |leader| history::poll(leader).boxed() },
    Job {
        name: ALERTS_FEED,
        every: minutes(0),
        run: |leader| official::poll_alerts(leader).boxed(),
    },
    Job {
        name: SCALES_FEED,
        every: minutes(0),
        run: |leader| official::poll_scales(leader).boxed(),
    },
];

/// One poll of an instrument's feed, if it is of a kind that runs at each scheduled time.
pub fn scheduled_poll(
    leader: Arc<Leader>,
    instrument: &'static Instrument,
    feed: &'static Feed,
) -> Option<BoxFuture<'static, anyhow::Result<()>>> {
    match &feed.poll {
        PollKind::Series(files) => Some(series::poll(leader, instrument, feed, files).boxed()),
        PollKind::Latest(files) => Some(latest::poll(leader, feed, files).boxed()),
        PollKind::Archive { source } => {
            Some(archive::poll(leader, instrument, feed, source).boxed())
        }
        // The schedule times GOES's polls itself, since the alerts wait for them.
        PollKind::Goes(_) => None,
        // The daily outlook asks for these.
        PollKind::WholeDay(_) => None,
    }
}
