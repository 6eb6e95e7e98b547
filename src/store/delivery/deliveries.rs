//! The outbox, and the log of attempts. Its times are the database's, never a drill's.

use serde::Deserialize;
use sqlx::{PgExecutor, QueryBuilder, types::Json};

use crate::{
    domain::Time,
    store::page::Page,
    subscribers::{LONGEST_WAIT, Next, Outcome, Progress},
};

/// The oldest pending delivery of an endpoint. Later ones wait behind it, which keeps the order.
#[derive(Debug, sqlx::FromRow)]
pub struct Head {
    pub id: i64,
    pub endpoint_id: String,
    pub message_id: String,
    pub body: String,
    pub due_in_seconds: f64,
    #[sqlx(flatten)]
    pub progress: Progress,
}

#[derive(Debug, sqlx::FromRow)]
pub struct StoredDelivery {
    pub id: i64,
    pub endpoint_id: String,
    pub message_id: String,
    pub message_type: String,
    pub status: String,
    pub queued_at: Time,
    pub next_attempt_at: Time,
    /// A watch, warning or verdict that later messages have overtaken.
    pub overtaken: bool,
    pub attempts: Json<Vec<StoredAttempt>>,
}

#[derive(Debug, Deserialize)]
pub struct StoredAttempt {
    pub attempted_at: Time,
    pub duration_ms: i32,
    pub http_status: Option<u16>,
    pub error: Option<String>,
}

#[derive(Debug, sqlx::FromRow)]
pub struct Backlog {
    pub pending: i64,
    pub oldest_seconds: f64,
    pub failed: i64,
}

/// Up to `limit` heads of endpoints that are not `busy`, the soonest due first. A wait beyond the
/// longest means that the database's clock was set back, and counts as none.
pub async fn heads(
    executor: impl PgExecutor<'_>,
    busy: &[&str],
    limit: usize,
) -> sqlx::Result<Vec<Head>> {
    let sql = "
        SELECT head.*, a.id AS message_id, body FROM (
            SELECT d.id, alert_number, endpoint_id, tries, refusals,
                CASE WHEN wait_seconds BETWEEN 0 AND $3 THEN wait_seconds ELSE 0 END AS due_in_seconds,
                extract(epoch FROM now() - queued_at)::float8 AS age_seconds
            FROM (SELECT DISTINCT ON (endpoint_id) * FROM deliveries WHERE status = 'pending'
                  ORDER BY endpoint_id, coalesce(turn, id)) d
            LEFT JOIN endpoint_waits USING (endpoint_id),
            LATERAL (SELECT date_part('epoch', greatest(next_attempt_at, until) - now()) AS wait_seconds) w
            WHERE endpoint_id <> ALL($1) ORDER BY due_in_seconds, d.id LIMIT $2
        ) head JOIN alerts a ON number = alert_number ORDER BY due_in_seconds, head.id";
    sqlx::query_as(sql)
        .bind(busy)
        .bind(limit as i64)
        .bind(LONGEST_WAIT.as_secs_f64())
        .fetch_all(executor)
        .await
}

/// The bodies that wait behind `head`.
pub async fn behind(executor: impl PgExecutor<'_>, head: &Head) -> sqlx::Result<Vec<String>> {
    let sql = "SELECT body FROM deliveries d JOIN alerts ON number = alert_number
               WHERE status = 'pending' AND endpoint_id = $1 AND d.id <> $2";
    sqlx::query_scalar(sql).bind(&head.endpoint_id).bind(head.id).fetch_all(executor).await
}

/// The episodes whose messages make one incident.
pub enum Episodes<'a> {
    One { id: &'a str },
    OfKind { id_prefix: &'a str, since: Time },
}

/// The bodies of `episodes` that were issued before `head` and may have reached its endpoint.
pub async fn before(
    executor: impl PgExecutor<'_>,
    head: &Head,
    episodes: Episodes<'_>,
) -> sqlx::Result<Vec<String>> {
    let mut query = QueryBuilder::new(
        "SELECT body FROM alerts JOIN deliveries d ON number = alert_number
         WHERE (status <> 'superseded' OR tries > 0)",
    );
    query.push(" AND endpoint_id = ").push_bind(&head.endpoint_id);
    query.push(" AND d.id < ").push_bind(head.id);
    match episodes {
        Episodes::One { id } => query.push(" AND episode_id = ").push_bind(id),
        Episodes::OfKind { id_prefix, since } => {
            query.push(" AND episode_id ^@ ").push_bind(id_prefix);
            query.push(" AND issued_at >= ").push_bind(since)
        }
    };
    query.push(" ORDER BY d.id").build_query_scalar().fetch_all(executor).await
}

/// `target` is where it was sent.
pub async fn record_attempt(
    executor: impl PgExecutor<'_>,
    head: &Head,
    target: Option<&str>,
    outcome: &Outcome,
    next: Next,
) -> sqlx::Result<()> {
    let sql = "
        WITH attempt AS (
            INSERT INTO delivery_attempts (delivery_id, duration_ms, http_status, error)
            VALUES ($1, $2, $3, $4)
        ), wait AS (
            INSERT INTO endpoint_waits SELECT $9, now() + make_interval(secs => $10) WHERE $10 > 0
            ON CONFLICT (endpoint_id) DO UPDATE SET until = excluded.until
        )
        UPDATE deliveries SET tries = tries + 1, refusals = refusals + $5::int,
            status = CASE WHEN status = 'pending' OR $6 = 'delivered' THEN $6 ELSE status END,
            next_attempt_at = now() + make_interval(secs => $7), target = $8
        WHERE id = $1";
    let (status, wait) = match next {
        Next::Delivered => ("delivered", 0.0),
        Next::Failed => ("failed", 0.0),
        Next::RetryIn(wait) => ("pending", wait.as_secs_f64()),
    };
    sqlx::query(sql)
        .bind(head.id)
        .bind(outcome.duration.as_millis() as i32)
        .bind(outcome.status.map(|status| status as i16))
        .bind(outcome.error())
        .bind(outcome.is_refusal())
        .bind(status)
        .bind(wait)
        .bind(target)
        .bind(&head.endpoint_id)
        .bind(outcome.wait_asked().as_secs_f64())
        .execute(executor)
        .await
        .map(drop)
}

pub async fn supersede(executor: impl PgExecutor<'_>, id: i64) -> sqlx::Result<()> {
    let sql = "UPDATE deliveries SET status = 'superseded' WHERE id = $1 AND status = 'pending'";
    sqlx::query(sql).bind(id).execute(executor).await.map(drop)
}

/// Fails all that waits for an endpoint that is gone, and returns how many that is. If one of its
/// id comes back, it has heard nothing.
pub async fn close_queue(executor: impl PgExecutor<'_>, endpoint_id: &str) -> sqlx::Result<i64> {
    let sql = "
        WITH closed AS (
            UPDATE deliveries SET target = '', status = replace(status, 'pending', 'failed')
            WHERE endpoint_id = $1
        )
        SELECT count(*) FROM deliveries WHERE endpoint_id = $1 AND status = 'pending'";
    sqlx::query_scalar(sql).bind(endpoint_id).fetch_one(executor).await
}

/// Ends the waits that an endpoint's old address earned.
pub async fn end_waits(executor: impl PgExecutor<'_>, endpoint_id: &str) -> sqlx::Result<()> {
    let sql = "
        WITH wait AS (DELETE FROM endpoint_waits WHERE endpoint_id = $1)
        UPDATE deliveries SET (tries, refusals, next_attempt_at) = (least(tries, 1), 0, now())
        WHERE endpoint_id = $1 AND status = 'pending'";
    sqlx::query(sql).bind(endpoint_id).execute(executor).await.map(drop)
}

/// Queues a finished delivery again, last in line. False where it is not `delivered` or `failed`.
pub async fn requeue(executor: impl PgExecutor<'_>, id: i64) -> sqlx::Result<bool> {
    let sql = "UPDATE deliveries
               SET (status, tries, refusals, queued_at, next_attempt_at) = ('pending', 0, 0, now(), now()),
                   turn = nextval(pg_get_serial_sequence('deliveries', 'id'))
               WHERE id = $1 AND status IN ('delivered', 'failed')";
    Ok(sqlx::query(sql).bind(id).execute(executor).await?.rows_affected() == 1)
}

#[derive(Debug, Default)]
pub struct DeliveryFilter<'a> {
    pub id: Option<i64>,
    pub message_id: Option<&'a str>,
    pub endpoint_id: Option<&'a str>,
    pub status: Option<&'a str>,
}

pub async fn list(
    executor: impl PgExecutor<'_>,
    filter: &DeliveryFilter<'_>,
    page: Page,
) -> sqlx::Result<Vec<StoredDelivery>> {
    let sql = format!(
        "SELECT d.id, endpoint_id, a.id AS message_id, type AS message_type, status, queued_at,
             next_attempt_at,
             type IN ('watch.issued', 'warning.issued', 'go.changed') AND EXISTS (
                 SELECT FROM alerts later WHERE later.episode_id = a.episode_id
                     AND later.number > a.number AND (NOT later.is_repeat OR later.type = 'go.changed')
             ) AS overtaken,
             (SELECT coalesce(jsonb_agg(t ORDER BY t.id), '[]') FROM (
                 SELECT * FROM delivery_attempts WHERE delivery_id = d.id ORDER BY id DESC LIMIT 100
             ) t) AS attempts
         FROM deliveries d JOIN alerts a ON number = alert_number
         WHERE coalesce(d.id = $1, true) AND coalesce(a.id = $2, true)
             AND coalesce(endpoint_id = $3, true) AND coalesce(status = $4, true)
             AND d.id > $5 AND d.id < $6 AND queued_at >= $7 AND queued_at < $8
         ORDER BY d.id {} LIMIT $9",
        page.direction()
    );
    let (low, high) = page.keys();
    sqlx::query_as(&sql)
        .bind(filter.id)
        .bind(filter.message_id)
        .bind(filter.endpoint_id)
        .bind(filter.status)
        .bind(low)
        .bind(high)
        .bind(page.start)
        .bind(page.end)
        .bind(page.limit)
        .fetch_all(executor)
        .await
}

pub async fn backlog(executor: impl PgExecutor<'_>) -> sqlx::Result<Backlog> {
    let sql = "
        SELECT count(*) AS pending,
            coalesce(extract(epoch FROM now() - min(queued_at)), 0)::float8 AS oldest_seconds,
            (SELECT count(*) FROM deliveries WHERE status = 'failed') AS failed
        FROM deliveries WHERE status = 'pending'";
    sqlx::query_as(sql).fetch_one(executor).await
}
