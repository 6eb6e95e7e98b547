//! Stores a cycle's alerts, and queues those that are news.

use sqlx::PgConnection;

use super::evidence::add_evidence;
use crate::{
    alerts::Alert,
    domain::{STEP, Time, is_stale},
    notify::queue,
    store::alerting::alerts::{self, Audience},
    subscribers::Endpoint,
    wire::{Message, Mode},
};

/// `by_limit` has each limit's alerts in their order, each with whether it is announced. Returns
/// the messages that were.
pub async fn store(
    connection: &mut PgConnection,
    by_limit: Vec<Vec<(Alert, bool)>>,
    endpoints: &[Endpoint],
    mode: Mode,
    now: Time,
) -> sqlx::Result<Vec<Message>> {
    let mut all = old_news_first(by_limit);
    for (alert, is_announced) in &mut all {
        let is_old = alert.row.is_some_and(|row| is_stale(row.time(), now));
        alert.context.found_at = (is_old && !*is_announced).then_some(now);
    }
    add_evidence(connection, all.iter_mut().map(|(alert, _)| alert).collect(), now).await?;

    let mut announced = Vec::new();
    for (alert, is_announced) in &all {
        // One that is found afterwards is dated when its row was complete.
        let own_time = alert.context.found_at.and(alert.row).map(|row| row.time() + STEP);
        let message = Message::of(alert, own_time.unwrap_or(now), mode);
        if *is_announced {
            queue::announce(connection, &message, endpoints).await?;
            announced.push(message);
        } else {
            alerts::insert(connection, &message, Audience::Nobody).await?;
        }
    }
    Ok(announced)
}

/// Keeps each limit's order, and puts every limit's old news, by its time, before the present's.
fn old_news_first(by_limit: Vec<Vec<(Alert, bool)>>) -> Vec<(Alert, bool)> {
    let mut timed = Vec::new();
    for alerts in by_limit {
        // Backwards, so that an alert never sorts later than one that followed it.
        let first = timed.len();
        let mut sort_time = Time::MAX_UTC;
        for (alert, is_announced) in alerts.into_iter().rev() {
            if !is_announced && let Some(row) = alert.row {
                sort_time = sort_time.min(row.time());
            }
            timed.push((sort_time, (alert, is_announced)));
        }
        timed[first..].reverse();
    }
    timed.sort_by_key(|&(sort_time, _)| sort_time);
    timed.into_iter().map(|(_, alert)| alert).collect()
}
