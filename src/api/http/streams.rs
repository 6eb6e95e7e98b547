//! The state that the event streams share.

use std::sync::Arc;

use tokio::sync::Semaphore;

use super::cache::Cache;
use crate::domain::Channel;

pub const MAX_STREAMS: usize = 256;

/// What all streams share, so that a hundred cost the database no more than one.
pub struct Streams {
    pub permits: Arc<Semaphore>,
    pub snapshot: Cache<Arc<Snapshot>>,
}

impl Default for Streams {
    fn default() -> Self {
        Self { permits: Arc::new(Semaphore::new(MAX_STREAMS)), snapshot: Cache::default() }
    }
}

pub struct Snapshot {
    pub status_json: String,
    /// The parts of the status whose change calls for an event. Its clock and ages are left out.
    pub change_key: String,
    /// The newest forecast of each channel that has one.
    pub forecasts: Vec<LatestForecast>,
    pub newest_alert: Option<i64>,
}

pub struct LatestForecast {
    pub channel: Channel,
    pub id: i64,
    pub json: String,
}
