//! Alerts, each stored with its deliveries.

use sqlx::{PgConnection, PgExecutor};

use crate::{
    alerts::{AlertHeader, MessageType},
    domain::{Limit, Time},
    store::page::Page,
    wire::Message,
};

#[derive(Debug, sqlx::FromRow)]
pub struct StoredAlert {
    /// Grows in the order of issue.
    pub number: i64,
    pub id: String,
    pub announced: bool,
    pub is_repeat: bool,
    pub body: String,
}

#[derive(Debug, Default)]
pub struct AlertFilter {
    /// `None` for every limit.
    pub limit: Option<Limit>,
    pub types: Vec<MessageType>,
    pub episode_id: Option<String>,
    pub with_repeats: bool,
}

/// Who gets a message.
#[derive(Clone, Copy)]
pub enum Audience<'a> {
    /// It is old news, and only stored.
    Nobody,
    /// It is announced, and these endpoints want it.
    All(&'a [&'a str]),
    /// These endpoints lack what the others have heard.
    Only(&'a [&'a str]),
}

/// Stores `message` and queues it for its audience.
pub async fn insert(
    connection: &mut PgConnection,
    message: &Message,
    audience: Audience<'_>,
) -> sqlx::Result<()> {
    let sql = "
        WITH alert AS (
            INSERT INTO alerts (id, type, channel, threshold_pfu, episode_id, level, data_time,
                issued_at, announced, body, step_pfu, is_repeat)
            VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9::text[] IS NOT NULL, $10, $11, $12)
            RETURNING number
        )
        INSERT INTO deliveries (alert_number, endpoint_id) SELECT number, unnest($9) FROM alert";
    let recipients = match audience {
        Audience::Nobody => None,
        Audience::All(endpoints) | Audience::Only(endpoints) => Some(endpoints),
    };
    let AlertHeader { kind, limit, rung, .. } = message.header;
    sqlx::query(sql)
        .bind(&message.id)
        .bind(kind.name())
        .bind(limit.channel.name())
        .bind(limit.threshold_pfu)
        .bind(&message.episode_id)
        .bind(message.level.map(|level| level.to_string()))
        .bind(message.data_time)
        .bind(message.issued_at)
        .bind(recipients)
        .bind(&message.body)
        .bind(limit.pfu_at(rung))
        .bind(matches!(audience, Audience::Only(_)))
        .execute(connection)
        .await
        .map(drop)
}

/// Withdraws the undelivered `types` of an episode, up to a step, from `endpoints` or from all.
pub async fn supersede(
    executor: impl PgExecutor<'_>,
    episode_id: &str,
    (types, step_pfu): (&[MessageType], Option<f64>),
    endpoints: Option<&[&str]>,
) -> sqlx::Result<()> {
    let sql = "UPDATE deliveries SET status = 'superseded' FROM alerts
               WHERE number = alert_number AND status = 'pending' AND episode_id = $1
                   AND type = ANY($2) AND coalesce(step_pfu <= $3, true)
                   AND coalesce(endpoint_id = ANY($4), true)";
    sqlx::query(sql)
        .bind(episode_id)
        .bind(type_names(types))
        .bind(step_pfu)
        .bind(endpoints)
        .execute(executor)
        .await
        .map(drop)
}

/// The newest row that raised an alert for `limit`.
pub async fn newest_data_time(
    executor: impl PgExecutor<'_>,
    limit: Limit,
) -> sqlx::Result<Option<Time>> {
    let sql = "SELECT max(data_time) FROM alerts WHERE channel = $1 AND threshold_pfu = $2
               AND type IN ('storm.ended', 'warning.cancelled', 'watch.cancelled')";
    sqlx::query_scalar(sql)
        .bind(limit.channel.name())
        .bind(limit.threshold_pfu)
        .fetch_one(executor)
        .await
}

/// The alerts whose data time, or else issue time, lies in the page's span, in the order of issue.
pub async fn list(
    executor: impl PgExecutor<'_>,
    filter: &AlertFilter,
    page: Page,
) -> sqlx::Result<Vec<StoredAlert>> {
    let sql = format!(
        "SELECT number, id, announced, is_repeat, body FROM alerts
         WHERE coalesce((channel, threshold_pfu) = ($1, $2), true) AND type = ANY($3)
             AND coalesce(episode_id = $4, true) AND number > $5 AND number < $6
             AND ($10 OR NOT is_repeat)
             AND coalesce(data_time, issued_at) >= $7 AND coalesce(data_time, issued_at) < $8
         ORDER BY number {} LIMIT $9",
        page.direction()
    );
    let (low, high) = page.keys();
    let (channel, threshold) = filter.limit.map(|l| (l.channel.name(), l.threshold_pfu)).unzip();
    sqlx::query_as(&sql)
        .bind(channel)
        .bind(threshold)
        .bind(type_names(&filter.types))
        .bind(&filter.episode_id)
        .bind(low)
        .bind(high)
        .bind(page.start)
        .bind(page.end)
        .bind(page.limit)
        .bind(filter.with_repeats)
        .fetch_all(executor)
        .await
}

fn type_names(types: &[MessageType]) -> Vec<&'static str> {
    types.iter().map(|kind| kind.name()).collect()
}
