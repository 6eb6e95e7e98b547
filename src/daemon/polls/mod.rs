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

use super::{job::Job, term::Term};
use crate::{
    domain::{Feed, Instrument, PollKind, minutes},
    sources::feeds::official::{ALERTS_FEED, SCALES_FEED},
};

/// The polls that belong to no instrument. No alert waits for them.
pub const JOBS: &[Job] = &[
    Job { name: history::FEED, every: minutes(4), run: |term| history::poll(term).boxed() },
    Job { name: ALERTS_FEED, every: minutes(0), run: |term| official::poll_alerts(term).boxed() },
    Job { name: SCALES_FEED, every: minutes(0), run: |term| official::poll_scales(term).boxed() },
];

/// One poll of an instrument's feed, if it is of a kind that runs at each scheduled time.
pub fn scheduled_poll(
    term: Arc<Term>,
    instrument: &'static Instrument,
    feed: &'static Feed,
) -> Option<BoxFuture<'static, anyhow::Result<()>>> {
    match &feed.poll {
        PollKind::Series(files) => Some(series::poll(term, instrument, feed, files).boxed()),
        PollKind::Latest(files) => Some(latest::poll(term, feed, files).boxed()),
        PollKind::Archive { source } => Some(archive::poll(term, instrument, feed, source).boxed()),
        // The schedule times GOES's polls itself, since the alerts wait for them.
        PollKind::Goes(_) => None,
        // The daily outlook asks for these.
        PollKind::WholeDay(_) => None,
    }
}
