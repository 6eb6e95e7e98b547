use std::sync::Arc;

use chrono::TimeDelta;
use futures_util::future::BoxFuture;

use super::leader::Leader;

/// Work that nothing urgent waits for. It runs at a poll, when `every` has passed since its last.
pub struct Job {
    pub name: &'static str,
    pub every: TimeDelta,
    pub run: fn(Arc<Leader>) -> BoxFuture<'static, anyhow::Result<()>>,
}
