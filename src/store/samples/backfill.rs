//! History from archives: which stretches are done, and the notice to the leader that more has come.

use sqlx::{PgExecutor, PgTransaction};

use super::{
    merge,
    observations::{Arrival, Rank},
};
use crate::{
    domain::{Time, days},
    sources::feeds::{
        hapi::{Dataset, OMNI},
        parsed::Parsed,
    },
};

/// Stores a stretch of `dataset`, and returns how many values were new.
pub async fn store(
    transaction: &mut PgTransaction<'_>,
    (dataset, stretch): (&Dataset, (Time, Time)),
    parsed: &Parsed,
    now: Time,
) -> sqlx::Result<u64> {
    let is_omni = dataset.id == OMNI.id;
    let source = if is_omni { "omni/hapi" } else { "iswa" };
    // An archive can still add data to a stretch for this long after its end.
    let settles_after = if is_omni { days(90) } else { days(1) };
    let arrival = Arrival { source, rank: Rank::Backfill, received_at: now };
    let stored = merge::merge(transaction, &parsed.samples, arrival).await?;
    // An empty reply may be the server's fault, so that stretch is asked for again.
    let is_complete = !parsed.cut && !parsed.samples.is_empty();
    let (_, end) = stretch;
    if is_complete && end + settles_after <= now {
        mark_done(&mut **transaction, dataset.id, stretch).await?;
    }
    Ok(stored)
}

pub async fn is_done(
    executor: impl PgExecutor<'_>,
    dataset: &str,
    (start, end): (Time, Time),
) -> sqlx::Result<bool> {
    let sql = "SELECT EXISTS (SELECT FROM backfilled WHERE dataset = $1 AND starts_at <= $2 AND ends_at >= $3)";
    sqlx::query_scalar(sql).bind(dataset).bind(start).bind(end).fetch_one(executor).await
}

async fn mark_done(
    executor: impl PgExecutor<'_>,
    dataset: &str,
    (start, end): (Time, Time),
) -> sqlx::Result<()> {
    let sql = "INSERT INTO backfilled (dataset, starts_at, ends_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING";
    sqlx::query(sql).bind(dataset).bind(start).bind(end).execute(executor).await.map(drop)
}

/// Has the leader look for storms in history, and for a daily outlook.
pub async fn notify_leader(executor: impl PgExecutor<'_>) -> sqlx::Result<()> {
    sqlx::query("INSERT INTO history_news DEFAULT VALUES").execute(executor).await.map(drop)
}

pub async fn pending_notices(executor: impl PgExecutor<'_>) -> sqlx::Result<Vec<i64>> {
    sqlx::query_scalar("SELECT id FROM history_news").fetch_all(executor).await
}

pub async fn clear_notices(executor: impl PgExecutor<'_>, ids: &[i64]) -> sqlx::Result<()> {
    sqlx::query("DELETE FROM history_news WHERE id = ANY($1)")
        .bind(ids)
        .execute(executor)
        .await
        .map(drop)
}
