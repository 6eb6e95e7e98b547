//! Delivers what has been queued.
//!
//! Each endpoint has one attempt in flight at most, so its messages keep their order and a
//! stalled receiver delays no other.

use std::{collections::HashMap, sync::Arc, time::Duration};

use prometheus_client::metrics::counter::Counter;
use sqlx::{PgConnection, PgPool};
use tokio::{
    sync::{Notify, watch},
    task::{self, JoinSet},
    time::timeout,
};

use super::{
    courier::{Courier, DATABASE_TIME_LIMIT},
    sender::Sender,
};
use crate::{
    clock::Clock,
    store::{
        deliveries::{self, Head},
        disabled_endpoints,
        lease::Epoch,
        subscriptions,
    },
    subscribers::{Definition, Endpoint, LONGEST_WAIT, Origin, back_off},
};

/// How soon the leader notices what another replica queued.
const IDLE_POLL: Duration = Duration::from_secs(1);

pub struct Outbox {
    pub sender: Arc<Sender>,
    /// The config file's endpoints, which SIGHUP replaces.
    pub configured: watch::Sender<Vec<Endpoint>>,
    /// All that were not disabled when the database was last read, to be told if it is lost.
    last_receivers: watch::Sender<Vec<Endpoint>>,
    /// Statements of the outbox that have failed.
    pub faults: Counter,
    queued: Notify,
}

impl Outbox {
    pub fn new(sender: Sender, configured: Vec<Endpoint>) -> Self {
        let configured = watch::Sender::new(configured);
        Self {
            sender: Arc::new(sender),
            configured,
            last_receivers: watch::Sender::default(),
            faults: Counter::default(),
            queued: Notify::new(),
        }
    }

    /// Call after committing deliveries.
    pub fn wake(&self) {
        self.queued.notify_one();
    }

    /// The config file's endpoints, and then the API's.
    pub async fn endpoints(&self, connection: &mut PgConnection) -> sqlx::Result<Vec<Endpoint>> {
        let mut endpoints = self.configured.borrow().clone();
        let configured = endpoints.len();
        for (id, definition) in subscriptions::all(&mut *connection).await? {
            let definition = Definition::from_stored(definition).map_err(Into::into);
            match definition.and_then(|definition| Endpoint::new(definition, Origin::Api)) {
                Ok(_) if endpoints[..configured].iter().any(|configured| configured.id == id) => {
                    tracing::error!(
                        endpoint = id,
                        "subscription {id} is hidden by a configured webhook of that id"
                    );
                }
                Ok(endpoint) => endpoints.push(endpoint),
                Err(error) => {
                    tracing::error!(endpoint = id, "subscription {id} cannot be used: {error:#}")
                }
            }
        }
        for disabled in disabled_endpoints::all(connection).await? {
            let endpoint =
                endpoints.iter_mut().find(|endpoint| endpoint.id == disabled.endpoint_id);
            if let Some(endpoint) = endpoint.filter(|endpoint| endpoint.target() == disabled.target)
            {
                endpoint.disabled_at = Some(disabled.disabled_at);
            }
        }
        Ok(endpoints)
    }

    /// Those that are not disabled.
    pub async fn receivers(&self, connection: &mut PgConnection) -> sqlx::Result<Vec<Endpoint>> {
        let mut endpoints = self.endpoints(connection).await?;
        endpoints.retain(|endpoint| endpoint.disabled_at.is_none());
        self.last_receivers.send_replace(endpoints.clone());
        Ok(endpoints)
    }

    /// For when the database is away: the config file's endpoints, and the subscriptions as last
    /// read, of those that are `wanted`. Only the leader reads the subscriptions.
    pub fn remembered(&self, wanted: impl Fn(&Endpoint) -> bool) -> Vec<Endpoint> {
        let (configured, last) = (self.configured.borrow(), self.last_receivers.borrow());
        let subscribed = last.iter().filter(|endpoint| endpoint.origin == Origin::Api);
        configured.iter().chain(subscribed).filter(|endpoint| wanted(endpoint)).cloned().collect()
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
                let courier = Courier { sender, faults, pool: pool.clone(), epoch, clock, head };
                busy.insert(attempts.spawn(courier.run(endpoint)).id(), endpoint_id);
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
        // A wait beyond the longest means that the database's clock was set back.
        let waiting = |head: &Head| {
            head.due_in_seconds > 0.0 && head.due_in_seconds <= LONGEST_WAIT.as_secs_f64()
        };
        let (later, due): (Vec<_>, Vec<_>) =
            deliveries::heads(pool, &busy).await?.into_iter().partition(waiting);
        let waits = later.iter().map(|head| Duration::from_secs_f64(head.due_in_seconds));
        let pause = waits.fold(IDLE_POLL, Duration::min);
        let endpoints = if due.is_empty() {
            Vec::new()
        } else {
            self.endpoints(&mut *pool.acquire().await?).await?
        };
        let mut endpoints: HashMap<_, _> =
            endpoints.into_iter().map(|e| (e.id.clone(), e)).collect();
        let with_endpoint = |head: Head| {
            let endpoint = endpoints.remove(&head.endpoint_id);
            (head, endpoint)
        };
        Ok((due.into_iter().map(with_endpoint).collect(), pause))
    }
}
