//! Delivers what has been queued.
//!
//! Each endpoint has one attempt in flight at most, so its messages keep their order and a
//! stalled receiver delays no other.

use std::{collections::HashMap, sync::Arc, time::Duration};

use prometheus_client::metrics::counter::Counter;
use sqlx::PgPool;
use tokio::{
    sync::Notify,
    task::{self, JoinSet},
    time::timeout,
};

use super::{
    delivery::{DATABASE_TIME_LIMIT, DeliveryTask},
    endpoints::Endpoints,
    sender::Sender,
};
use crate::{
    clock::Clock,
    store::{
        delivery::deliveries::{self, Head},
        postgres::lease::Epoch,
    },
    subscribers::{Endpoint, back_off},
};

/// How soon the leader notices what another replica queued.
const IDLE_POLL: Duration = Duration::from_secs(1);
/// Attempts start this many at a time, so that the first of a thousand does not wait for the rest.
const STARTED_TOGETHER: usize = 32;

pub struct Outbox {
    pub sender: Arc<Sender>,
    pub endpoints: Endpoints,
    /// Statements of the outbox that have failed.
    pub faults: Counter,
    queued: Notify,
}

impl Outbox {
    pub fn new(sender: Sender, configured: Vec<Endpoint>) -> Self {
        Self {
            sender: Arc::new(sender),
            endpoints: Endpoints::new(configured),
            faults: Counter::default(),
            queued: Notify::new(),
        }
    }

    /// Call after committing deliveries.
    pub fn wake(&self) {
        self.queued.notify_one();
    }

    /// Delivers for as long as it is polled.
    pub async fn run(self: Arc<Self>, pool: PgPool, epoch: Epoch, clock: Arc<Clock>) {
        let mut attempts = JoinSet::new();
        let mut busy: HashMap<task::Id, String> = HashMap::new();
        let mut failures = 0;
        loop {
            let due = timeout(DATABASE_TIME_LIMIT, self.due(&pool, &busy)).await;
            let (due, pause) = match due.unwrap_or_else(|late| Err(late.into())) {
                Ok(due) => {
                    failures = 0;
                    due
                }
                Err(error) => {
                    self.faults.inc();
                    tracing::error!("cannot read the outbox, so no message goes out: {error}");
                    failures += 1;
                    (Vec::new(), back_off(failures / 4).min(DATABASE_TIME_LIMIT))
                }
            };
            for (head, endpoint) in due {
                let endpoint_id = head.endpoint_id.clone();
                let (sender, faults, clock) =
                    (Arc::clone(&self.sender), self.faults.clone(), Arc::clone(&clock));
                let task = DeliveryTask { sender, faults, pool: pool.clone(), epoch, clock, head };
                busy.insert(attempts.spawn(task.run(endpoint)).id(), endpoint_id);
            }
            let mut finished = tokio::select! {
                Some(finished) = attempts.join_next_with_id() => Some(finished),
                () = self.queued.notified() => None,
                () = tokio::time::sleep(pause) => None,
            };
            while let Some(result) = finished.take().or_else(|| attempts.try_join_next_with_id()) {
                busy.remove(&result.map_or_else(|error| error.id(), |(id, ())| id));
            }
        }
    }

    /// What can be attempted now, and how long until more can.
    async fn due(
        &self,
        pool: &PgPool,
        busy: &HashMap<task::Id, String>,
    ) -> anyhow::Result<(Vec<(Head, Option<Endpoint>)>, Duration)> {
        let busy: Vec<&str> = busy.values().map(String::as_str).collect();
        let connection = &mut *pool.acquire().await?;
        let heads = deliveries::heads(&mut *connection, &busy, STARTED_TOGETHER).await?;
        let (due, later): (Vec<_>, Vec<_>) =
            heads.into_iter().partition(|head| head.due_in_seconds == 0.0);
        let pause = match later.first() {
            Some(next) => IDLE_POLL.min(Duration::from_secs_f64(next.due_in_seconds)),
            None if due.len() == STARTED_TOGETHER => Duration::ZERO,
            None => IDLE_POLL,
        };
        if due.is_empty() {
            return Ok((Vec::new(), pause));
        }
        let endpoints = self.endpoints.all(connection).await?;
        let mut addressed = Vec::new();
        for head in due {
            let endpoint =
                endpoints.iter().find(|endpoint| endpoint.id == head.endpoint_id).cloned();
            addressed.push((head, endpoint));
        }
        Ok((addressed, pause))
    }
}
