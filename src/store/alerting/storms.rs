use chrono::TimeDelta;
use sqlx::{PgConnection, PgExecutor};

use crate::{
    alerts::{StormBeginning, StormSummary, episode_id},
    domain::{Limit, Time, hours},
    store::page::Page,
};

/// A storm's three rows, and the feed's delay, take no longer than this.
const FOUND_IN_TIME: TimeDelta = hours(1);

#[derive(Debug, sqlx::FromRow)]
pub struct StoredStorm {
    pub episode_id: String,
    pub channel: String,
    pub threshold_pfu: f64,
    pub started_at: Time,
    pub start_uncertain: bool,
    /// The daemon was following live rows when it began.
    pub watched: bool,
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
    now: Time,
) -> sqlx::Result<()> {
    let is_recent = now - storm.start <= FOUND_IN_TIME;
    save_in(executor, "storms", episode_id, limit, storm, is_recent).await
}

/// The id and start of each.
pub async fn ended_with_uncertain_start(
    executor: impl PgExecutor<'_>,
    limit: Limit,
) -> sqlx::Result<Vec<(String, Time)>> {
    let sql = "SELECT episode_id, started_at FROM storms
               WHERE channel = $1 AND threshold_pfu = $2 AND start_uncertain AND ended_at IS NOT NULL";
    sqlx::query_as(sql)
        .bind(limit.channel.name())
        .bind(limit.threshold_pfu)
        .fetch_all(executor)
        .await
}

/// As [`StormSummary::prepend`] does.
pub async fn prepend(
    executor: impl PgExecutor<'_>,
    episode_id: &str,
    limit: Limit,
    beginning: &StormBeginning,
) -> sqlx::Result<()> {
    let sql = "
        UPDATE storms SET started_at = $2, start_uncertain = $3, fluence = fluence + $4,
            missing_minutes = missing_minutes + $5, peak_pfu = greatest(peak_pfu, $6),
            peak_at = CASE WHEN $6 >= peak_pfu THEN $7 ELSE peak_at END,
            peak_level = greatest(peak_level, $8)
        WHERE episode_id = $1";
    let (peak, rung) = beginning.peak.unzip();
    let level = rung.and_then(|rung| limit.level_of(rung)).map(|level| level.to_string());
    sqlx::query(sql)
        .bind(episode_id)
        .bind(beginning.start)
        .bind(beginning.start_uncertain)
        .bind(beginning.fluence)
        .bind(beginning.missing_minutes)
        .bind(peak.map(|row| row.value))
        .bind(peak.map(|row| row.time()))
        .bind(level)
        .execute(executor)
        .await
        .map(drop)
}

/// Replaces what was found in history for `limit`.
pub async fn replace_past(
    connection: &mut PgConnection,
    limit: Limit,
    found: &[StormSummary],
) -> sqlx::Result<()> {
    sqlx::query("DELETE FROM past_storms WHERE channel = $1 AND threshold_pfu = $2")
        .bind(limit.channel.name())
        .bind(limit.threshold_pfu)
        .execute(&mut *connection)
        .await?;
    for storm in found {
        save_in(
            &mut *connection,
            "past_storms",
            &episode_id("past-", limit, storm.start),
            limit,
            storm,
            false,
        )
        .await?;
    }
    Ok(())
}

/// A new storm was watched if it `is_recent`, and the rows before it came on time.
async fn save_in(
    executor: impl PgExecutor<'_>,
    table: &str,
    episode_id: &str,
    limit: Limit,
    storm: &StormSummary,
    is_recent: bool,
) -> sqlx::Result<()> {
    let sql = &format!("
        INSERT INTO {table} (episode_id, channel, threshold_pfu, started_at, ended_at, end_uncertain,
            peak_pfu, peak_at, peak_level, fluence, missing_minutes, start_uncertain, watched)
        VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13 AND EXISTS (
            SELECT FROM observations WHERE channel = $2 AND received_at <= $4 + interval '15 minutes'
                AND observed_at >= $4 - interval '30 minutes' AND observed_at < $4))
        ON CONFLICT (episode_id) DO UPDATE
        SET (started_at, ended_at, end_uncertain, peak_pfu, peak_at, peak_level, fluence,
            missing_minutes, start_uncertain) = ($4, $5, $6, $7, $8, $9, $10, $11, $12)");
    sqlx::query(sql)
        .bind(episode_id)
        .bind(limit.channel.name())
        .bind(limit.threshold_pfu)
        .bind(storm.start)
        .bind(storm.end())
        .bind(storm.end_uncertain)
        .bind(storm.peak_pfu)
        .bind(storm.peak_time)
        .bind(limit.level_of(storm.peak_rung).map(|level| level.to_string()))
        .bind(storm.fluence)
        .bind(storm.missing_minutes)
        .bind(storm.start_uncertain)
        .bind(is_recent)
        .execute(executor)
        .await
        .map(drop)
}

pub async fn remove(executor: impl PgExecutor<'_>, episode_id: &str) -> sqlx::Result<()> {
    sqlx::query("DELETE FROM storms WHERE episode_id = $1")
        .bind(episode_id)
        .execute(executor)
        .await
        .map(drop)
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
    sqlx::query_as(&sql)
        .bind(limit.channel.name())
        .bind(limit.threshold_pfu)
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
