//! Tells the receivers that the database is away, or cannot write. With no outbox to use,
//! it does so from memory, and a restart forgets what was not delivered.

use std::{collections::HashMap, sync::Arc, time::Duration};

use tokio::{sync::mpsc, task::JoinSet, time::Instant};

use super::state::Daemon;
use crate::{
    alerts::{Alert, Detail, MessageType, episode_id},
    domain::Limit,
    subscribers::{Next, OutgoingMessage, Progress},
    wire::Message,
};

/// A database that flaps while a receiver is down must not fill the memory.
const MAX_WAITING: usize = 64;

pub async fn announce(daemon: Arc<Daemon>) {
    let mut senders = JoinSet::new();
    let mut queues = HashMap::new();
    let mut tell = |kind, since, reason| {
        let id = episode_id("database-", Limit::STORM, since);
        let alert =
            Alert::without_reading(kind, Limit::STORM, id, Detail::Health { since, reason });
        let message = Message::of(&alert, daemon.clock.now(), daemon.mode);
        message.log();
        for endpoint in daemon
            .outbox
            .endpoints
            .remembered(|endpoint| endpoint.interest.wants(&message.header, since))
        {
            let queue = queues.entry(endpoint.id.clone()).or_insert_with(|| {
                let (queue, messages) = mpsc::channel(MAX_WAITING);
                senders.spawn(send_in_order(Arc::clone(&daemon), endpoint.id.clone(), messages));
                queue
            });
            let _ = queue.try_send(message.clone());
        }
    };

    let patience = Duration::from_secs(daemon.config.database.outage_notice_seconds);
    let mut faults = daemon.liveness.database_faults.subscribe();
    loop {
        let _ = faults.wait_for(|faults| !faults.is_empty()).await;
        let since = daemon.clock.now();
        if tokio::time::timeout(patience, faults.wait_for(|faults| faults.is_empty())).await.is_ok()
        {
            continue;
        }
        tell(MessageType::DatabaseLost, since, daemon.liveness.database_fault());
        let _ = faults.wait_for(|faults| faults.is_empty()).await;
        tell(MessageType::DatabaseRestored, since, None);
    }
}

async fn send_in_order(
    daemon: Arc<Daemon>,
    endpoint_id: String,
    mut messages: mpsc::Receiver<Message>,
) {
    let current = || {
        daemon.outbox.endpoints.remembered(|endpoint| endpoint.id == endpoint_id).into_iter().next()
    };
    while let Some(Message { id, body, .. }) = &messages.recv().await {
        let began = Instant::now();
        let mut progress = Progress::default();
        while let Some(endpoint) = current() {
            let message = OutgoingMessage { id, body, earlier: &[], sent_at: daemon.clock.now() };
            let outcome = daemon.outbox.sender.send(&endpoint, message).await;
            let Next::RetryIn(wait) = outcome.next(progress) else { break };
            tokio::time::sleep(wait).await;
            progress.tries += 1;
            progress.refusals += i32::from(outcome.is_refusal());
            progress.age_seconds = began.elapsed().as_secs_f64();
        }
    }
}
