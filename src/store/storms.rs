use sqlx::{PgConnection, PgExecutor};

use super::page::Page;
use crate::{
    alerts::{StormSummary, episode_id},
    domain::{Limit, Time},
};

#[derive(Debug, sqlx::FromRow)]
pub struct StoredStorm {
    pub episode_id: String,
    pub channel: String,
    pub threshold_pfu: f64,
    pub started_at: Time,
    pub ended_at: Option<Time>,
    pub end_uncertain: bool,
    pub peak_pfu: f64,
    pub peak_at: Time,
    pub peak_level: Option<String>,
    pub fluence: f64,
    pub missing_minutes: i64,
    /// When the warning that led into the storm was announced.
    pub warned_at: Option<Time>,
    pub found_in_history: bool,
}

const SELECT: &str = "
    SELECT s.*, (
        SELECT min(issued_at) FROM alerts a
        WHERE a.episode_id = s.episode_id AND type = 'warning.issued' AND announced
            AND NOT is_repeat AND NOT EXISTS (
                SELECT FROM alerts earlier WHERE earlier.episode_id = s.episode_id
                    AND earlier.type LIKE 'storm.%' AND earlier.number < a.number)
    ) AS warned_at FROM (
        SELECT *, false AS found_in_history FROM storms
        UNION ALL
        SELECT *, true FROM past_storms p WHERE NOT EXISTS (
            SELECT FROM storms live WHERE (live.channel, live.threshold_pfu) = (p.channel, p.threshold_pfu)
                AND live.started_at <= p.ended_at AND coalesce(live.ended_at >= p.started_at, true))
    ) s";

pub async fn save(
    executor: impl PgExecutor<'_>,
    episode_id: &str,
    limit: Limit,
    storm: &StormSummary,
) -> sqlx::Result<()> {
    save_in(executor, "storms", episode_id, limit, storm).await
}

/// Replaces what was found in history for `limit`.
pub async fn replace_past(
    connection: &mut PgConnection,
    limit: Limit,
    found: &[StormSummary],
) -> sqlx::Result<()> {
    let query = sqlx::query("DELETE FROM past_storms WHERE channel = $1 AND threshold_pfu = $2");
    query.bind(limit.channel.name()).bind(limit.threshold_pfu).execute(&mut *connection).await?;
    for storm in found {
        save_in(
            &mut *connection,
            "past_storms",
            &episode_id("past-", limit, storm.start),
            limit,
            storm,
        )
        .await?;
    }
    Ok(())
}

async fn save_in(
    executor: impl PgExecutor<'_>,
    table: &str,
    episode_id: &str,
    limit: Limit,
    storm: &StormSummary,
) -> sqlx::Result<()> {
    let sql = &format!("
        INSERT INTO {table} (episode_id, channel, threshold_pfu, started_at, ended_at, end_uncertain,
            peak_pfu, peak_at, peak_level, fluence, missing_minutes)
        VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
        ON CONFLICT (episode_id) DO UPDATE
        SET (started_at, ended_at, end_uncertain, peak_pfu, peak_at, peak_level, fluence,
            missing_minutes) = ($4, $5, $6, $7, $8, $9, $10, $11)");
    let query =
        sqlx::query(sql).bind(episode_id).bind(limit.channel.name()).bind(limit.threshold_pfu);
    let query = query.bind(storm.start).bind(storm.end()).bind(storm.end_uncertain);
    let query = query.bind(storm.peak_pfu).bind(storm.peak_time);
    let query = query.bind(limit.level_of(storm.peak_rung).map(|level| level.to_string()));
    query.bind(storm.fluence).bind(storm.missing_minutes).execute(executor).await.map(drop)
}

pub async fn remove(executor: impl PgExecutor<'_>, episode_id: &str) -> sqlx::Result<()> {
    let query = sqlx::query("DELETE FROM storms WHERE episode_id = $1");
    query.bind(episode_id).execute(executor).await.map(drop)
}

/// The storms that overlap the page's span, by their start.
pub async fn list(
    executor: impl PgExecutor<'_>,
    limit: Limit,
    page: Page,
) -> sqlx::Result<Vec<StoredStorm>> {
    let sql = format!(
        "{SELECT} WHERE channel = $1 AND threshold_pfu = $2
             AND started_at < $4 AND coalesce(ended_at >= $3, true)
             AND extract(epoch FROM started_at) * 1e6 > $5 AND extract(epoch FROM started_at) * 1e6 < $6
         ORDER BY started_at {} LIMIT $7",
        page.direction()
    );
    let (low, high) = page.keys();
    let query = sqlx::query_as(&sql).bind(limit.channel.name()).bind(limit.threshold_pfu);
    query
        .bind(page.start)
        .bind(page.end)
        .bind(low)
        .bind(high)
        .bind(page.limit)
        .fetch_all(executor)
        .await
}

pub async fn by_id(
    executor: impl PgExecutor<'_>,
    episode_id: &str,
) -> sqlx::Result<Option<StoredStorm>> {
    sqlx::query_as(&format!("{SELECT} WHERE episode_id = $1"))
        .bind(episode_id)
        .fetch_optional(executor)
        .await
}
