//! When a cycle runs: after each poll of the protons, and whenever something has been noted for one.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use tokio::{
    sync::{mpsc, watch},
    time::{sleep, timeout, timeout_at},
};

use super::shadow::ShadowJob;
use crate::{
    daemon::{cycle, leader::Leader},
    domain::Time,
    store::alerting::changes,
    subscribers::back_off,
};

/// How soon a note from another replica, or of a late input, is acted on.
const LOOK_EVERY: Duration = Duration::from_secs(1);
/// How far a slow shadow model may fall behind the cycles.
const MAX_SHADOW_JOBS: usize = 16;
const LONGEST_PAUSE: Duration = Duration::from_secs(15);

/// How often a job has begun and ended.
#[derive(Clone, Copy, Default)]
pub struct Runs {
    pub begun: u64,
    pub ended: u64,
}

#[derive(Default)]
pub struct CycleTrigger {
    /// The polls that a cycle waits for while they are on their way, each with for how long.
    awaited: Vec<(watch::Receiver<Runs>, Duration)>,
    asked: watch::Sender<()>,
    newest_row: Mutex<Option<Time>>,
}

impl CycleTrigger {
    pub fn new(awaited: Vec<(watch::Receiver<Runs>, Duration)>) -> Self {
        Self { awaited, ..Self::default() }
    }

    /// Requests that come before the cycle begins share it.
    pub fn ask(&self) {
        self.asked.send_replace(());
    }

    /// The stamp of the newest `p10` row that has been processed.
    pub fn newest_row(&self) -> Option<Time> {
        *self.newest_row.lock().expect("no holder panics")
    }

    pub fn run(self: Arc<Self>, leader: Arc<Leader>) -> impl Future<Output = ()> {
        // Now, so that no request is missed before the future is first polled.
        let asked = self.asked.subscribe();
        async move {
            let (shadow_queue, mut shadow_jobs) = mpsc::channel::<ShadowJob>(MAX_SHADOW_JOBS);
            let run_shadow = async {
                while let Some(job) = shadow_jobs.recv().await {
                    job.run(&leader).await;
                }
            };
            tokio::join!(self.run_cycles(&leader, asked, shadow_queue), run_shadow);
        }
    }

    async fn run_cycles(
        &self,
        leader: &Leader,
        mut asked: watch::Receiver<()>,
        shadow_queue: mpsc::Sender<ShadowJob>,
    ) {
        let daemon = &leader.daemon;
        let mut failures = 0;
        loop {
            if failures == 0 {
                daemon.liveness.note_caught_up(Instant::now());
                let is_asked = timeout(LOOK_EVERY, asked.changed()).await.is_ok();
                // A fault of the database is the cycle's to report.
                if !is_asked && !changes::any(&daemon.pools.cycle).await.unwrap_or(true) {
                    continue;
                }
            }
            self.await_polls().await;
            asked.mark_unchanged();
            match cycle::run(leader).await {
                Ok(finished) => {
                    *self.newest_row.lock().expect("no holder panics") = finished.newest_row;
                    failures = 0;
                    if let Some(job) = finished.shadow_job
                        && shadow_queue.try_send(job).is_err()
                    {
                        tracing::warn!("the shadow model has fallen behind, and skips a cycle");
                    }
                }
                Err(error) => {
                    tracing::error!(job = "cycle", "{error:#}");
                    sleep(back_off(failures).min(LONGEST_PAUSE)).await;
                    failures += 1;
                }
            }
        }
    }

    async fn await_polls(&self) {
        let began = tokio::time::Instant::now();
        let on_their_way: Vec<u64> =
            self.awaited.iter().map(|(runs, _)| runs.borrow().begun).collect();
        for ((runs, patience), begun) in self.awaited.iter().zip(on_their_way) {
            let mut runs = runs.clone();
            let _ = timeout_at(began + *patience, runs.wait_for(|runs| runs.ended >= begun)).await;
        }
    }
}
