//! Delivers one queued message: it checks that the message still holds, makes one attempt, and records it.

use std::{sync::Arc, time::Duration};

use prometheus_client::metrics::counter::Counter;
use sqlx::{PgConnection, PgPool};
use tokio::time::{sleep, timeout};

use super::sender::Sender;
use crate::{
    alerts::MessageType,
    clock::Clock,
    store::{
        alerting::changes,
        delivery::{
            deliveries::{self, Episodes, Head},
            disabled_endpoints, subscriptions,
        },
        postgres::lease::{self, Epoch},
    },
    subscribers::{
        Endpoint, Format, Next, ONE_OUTAGE_WITHIN, Outcome, OutgoingMessage, Progress, back_off,
        retry,
    },
    wire::Body,
};

pub const DATABASE_TIME_LIMIT: Duration = Duration::from_secs(10);

pub struct DeliveryTask {
    pub sender: Arc<Sender>,
    /// Counts the statements that fail.
    pub faults: Counter,
    pub pool: PgPool,
    pub epoch: Epoch,
    pub clock: Arc<Clock>,
    pub head: Head,
}

/// What is written down when the task is done.
enum Record {
    Attempt { target: Option<String>, was_disabled: bool, outcome: Outcome, next: Next },
    Expired,
    Orphaned,
}

impl DeliveryTask {
    /// A record that cannot be written is tried until it can, so that nothing is sent twice for it.
    pub async fn run(self, endpoint: Option<Endpoint>) {
        let record = match self.attempt(endpoint.as_ref()).await {
            Ok(record) => record,
            Err(error) => return self.pause_after(&error.into(), 0).await,
        };
        for failures in 0.. {
            let written = timeout(DATABASE_TIME_LIMIT, self.write(&record)).await;
            match written.unwrap_or_else(|late| Err(late.into())) {
                Ok(()) => return,
                Err(error) => self.pause_after(&error, failures).await,
            }
        }
    }

    async fn attempt(&self, endpoint: Option<&Endpoint>) -> sqlx::Result<Record> {
        let (head, sent_at) = (&self.head, self.clock.now());
        let body: Body = match serde_json::from_str(&head.body) {
            Ok(body) => body,
            Err(error) => {
                let why = format!("the stored message cannot be read: {error}");
                return Ok(self.record(endpoint, Outcome::failed(&why), Next::Failed));
            }
        };
        if body.valid_until().is_some_and(|until| until <= sent_at) {
            return Ok(Record::Expired);
        }
        let outcome = match endpoint {
            None if !subscriptions::exists(&self.pool, &head.endpoint_id).await? => {
                return Ok(Record::Orphaned);
            }
            None => Outcome::failed("its subscription cannot be used"),
            // A cycle can queue a message in the moment in which its endpoint is disabled.
            Some(endpoint) if endpoint.disabled_at.is_some() && body.kind != MessageType::Test => {
                let outcome = Outcome::failed("its endpoint is disabled");
                return Ok(self.record(Some(endpoint), outcome, Next::Failed));
            }
            Some(endpoint) => {
                let mut earlier = Vec::new();
                if endpoint.definition.format == Format::PagerDuty && body.verdict().is_none() {
                    earlier = bodies(self.earlier_of_incident(head, &body).await?);
                }
                let message = OutgoingMessage {
                    id: &head.message_id,
                    body: &head.body,
                    earlier: &earlier,
                    sent_at,
                };
                self.sender.send(endpoint, message).await
            }
        };
        let mut gives_way = false;
        if outcome.is_refusal() {
            let behind = deliveries::behind(&self.pool, head).await.unwrap_or_default();
            gives_way = retry::gives_way(&body, &bodies(behind));
        }
        let next = outcome.next(Progress { gives_way, ..head.progress });
        Ok(self.record(endpoint, outcome, next))
    }

    fn record(&self, endpoint: Option<&Endpoint>, outcome: Outcome, next: Next) -> Record {
        self.log(&outcome, next);
        let was_disabled = endpoint.is_some_and(|endpoint| endpoint.disabled_at.is_some());
        Record::Attempt { target: endpoint.map(Endpoint::target), was_disabled, outcome, next }
    }

    async fn write(&self, record: &Record) -> anyhow::Result<()> {
        let mut transaction = lease::begin_repeatable(&self.pool, self.epoch).await?;
        if self.write_in(&mut transaction, record).await? {
            changes::note_subscribers(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Returns whether the subscriber has lost a message, and so may be owed the present state.
    async fn write_in(&self, connection: &mut PgConnection, record: &Record) -> sqlx::Result<bool> {
        let (head, endpoint) = (&self.head, self.head.endpoint_id.as_str());
        match record {
            Record::Attempt { target, was_disabled, outcome, next } => {
                let target = target.as_deref();
                deliveries::record_attempt(&mut *connection, head, target, outcome, *next).await?;
                if let Some(target) = target.filter(|_| outcome.is_gone()) {
                    let now = self.clock.now();
                    disabled_endpoints::disable(connection, endpoint, target, now).await?;
                    tracing::error!(endpoint, "{endpoint} answered 410 Gone, so it is disabled");
                } else if *was_disabled && *next == Next::Delivered {
                    disabled_endpoints::enable(connection, endpoint).await?;
                    tracing::info!(
                        endpoint,
                        "{endpoint} accepted a message, so it is enabled again"
                    );
                }
                Ok(*was_disabled || *next == Next::Failed)
            }
            Record::Expired => {
                deliveries::supersede(connection, head.id).await?;
                tracing::warn!(
                    endpoint,
                    id = head.message_id,
                    "a warning ran out before it could be sent"
                );
                Ok(true)
            }
            Record::Orphaned => {
                let waiting = deliveries::close_queue(connection, endpoint).await?;
                tracing::warn!(
                    endpoint,
                    "no webhook has the id {endpoint} any more, so its queue is closed; messages dropped: {waiting}"
                );
                Ok(false)
            }
        }
    }

    async fn pause_after(&self, error: &anyhow::Error, failures: usize) {
        let (endpoint, wait) = (self.head.endpoint_id.as_str(), back_off(failures));
        self.faults.inc();
        tracing::error!(
            endpoint,
            "the outbox cannot use the database, trying again in {wait:?}: {error}"
        );
        sleep(wait).await;
    }

    /// The limits' episodes of one outage are one incident.
    async fn earlier_of_incident(&self, head: &Head, body: &Body) -> sqlx::Result<Vec<String>> {
        let episode_id = &body.data.episode_id;
        let episodes = match body.fault_since().zip(episode_id.split_inclusive('-').next()) {
            Some((since, id_prefix)) => {
                Episodes::OfKind { id_prefix, since: since - ONE_OUTAGE_WITHIN }
            }
            None => Episodes::One { id: episode_id },
        };
        deliveries::before(&self.pool, head, episodes).await
    }

    fn log(&self, outcome: &Outcome, next: Next) {
        let (endpoint, id) = (self.head.endpoint_id.as_str(), self.head.message_id.as_str());
        let answer = outcome.answer.as_ref().map(|answer| format!("; it answered {answer:?}"));
        let error = outcome.error().unwrap_or_default() + &answer.unwrap_or_default();
        match next {
            Next::Delivered => tracing::info!(endpoint, id, "delivered a message"),
            Next::RetryIn(wait) => {
                tracing::warn!(endpoint, id, "delivery failed, trying again in {wait:?}: {error}")
            }
            Next::Failed => tracing::error!(endpoint, id, "gave up on a delivery: {error}"),
        }
    }
}

fn bodies(stored: Vec<String>) -> Vec<Body> {
    stored.iter().filter_map(|body| serde_json::from_str(body).ok()).collect()
}
