//! A file per polled source: what to ask for, and what to do when it fails.

mod ace;
pub mod facts;
pub mod goes;
pub mod history;
mod l1;
mod official;
pub mod omni;
mod swpc_file;

use futures_util::FutureExt;

use super::job::Job;
use crate::{
    domain::minutes,
    sources::feeds::{
        hapi::OMNI_FEED,
        official::{ALERTS_FEED, SCALES_FEED},
        wind::LATEST_FEED,
    },
};

/// The polls that no alert waits for.
pub const JOBS: &[Job] = &[
    Job { name: history::FEED, every: minutes(4), run: |term| history::poll(term).boxed() },
    Job { name: OMNI_FEED, every: minutes(0), run: |term| omni::poll(term).boxed() },
    Job { name: ace::EPAM.feed, every: minutes(0), run: |term| ace::poll(term, ace::EPAM).boxed() },
    Job { name: ace::SIS.feed, every: minutes(0), run: |term| ace::poll(term, ace::SIS).boxed() },
    Job { name: LATEST_FEED, every: minutes(0), run: |term| l1::poll(term).boxed() },
    Job { name: ALERTS_FEED, every: minutes(0), run: |term| official::poll_alerts(term).boxed() },
    Job { name: SCALES_FEED, every: minutes(0), run: |term| official::poll_scales(term).boxed() },
];
