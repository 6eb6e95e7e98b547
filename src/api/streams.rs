use std::sync::Arc;

use tokio::sync::Semaphore;

use super::cache::Cache;
use crate::domain::Channel;

pub const MAX_STREAMS: usize = 256;

/// What all streams share, so that a hundred cost the database no more than one.
pub struct Streams {
    pub places: Arc<Semaphore>,
    pub present: Cache<Arc<Present>>,
}

impl Default for Streams {
    fn default() -> Self {
        Self { places: Arc::new(Semaphore::new(MAX_STREAMS)), present: Cache::default() }
    }
}

pub struct Present {
    pub status: String,
    /// The parts of the status that are news when they change, as its clock and ages are not.
    pub gist: String,
    /// For each channel that has one, the newest forecast's id and JSON.
    pub forecasts: Vec<(Channel, i64, String)>,
    pub newest_alert: Option<i64>,
}
