//! One reply, kept until this process commits or a second passes.
//!
//! The second bounds how far a standby replica, which does not see the commits, can lag.

use std::{
    sync::RwLock,
    time::{Duration, Instant},
};

use super::problem::Problem;

const LIFETIME: Duration = Duration::from_secs(1);

pub struct Cache<T> {
    entry: RwLock<Option<(u64, Instant, T)>>,
    /// Lets one request go to the database while the others wait for its answer.
    refreshing: tokio::sync::Mutex<()>,
}

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self { entry: RwLock::default(), refreshing: tokio::sync::Mutex::default() }
    }
}

impl<T: Clone> Cache<T> {
    pub async fn get_or(
        &self,
        changes: u64,
        fetch: impl Future<Output = Result<T, Problem>>,
    ) -> Result<T, Problem> {
        if let Some(body) = self.get(changes) {
            return Ok(body);
        }
        let _refreshing = self.refreshing.lock().await;
        if let Some(body) = self.get(changes) {
            return Ok(body);
        }
        let body = fetch.await?;
        *self.entry.write().expect("no holder panics") =
            Some((changes, Instant::now(), body.clone()));
        Ok(body)
    }

    fn get(&self, changes: u64) -> Option<T> {
        let entry = self.entry.read().expect("no holder panics");
        let (seen, made_at, body) = entry.as_ref()?;
        (*seen >= changes && made_at.elapsed() < LIFETIME).then(|| body.clone())
    }
}
