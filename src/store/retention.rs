//! Deleting old bulk data. Alerts, storms and deliveries are small, and always kept.

use chrono::TimeDelta;
use sqlx::PgConnection;

use super::samples::observations;
use crate::domain::{Channel, Time, all_time, days, floor_to_day};

const BATCH_ROWS: i64 = 20_000;
/// The satellites' own readings are needed only while the feed can still bring or revise a row.
const READINGS_KEPT: TimeDelta = days(30);
/// Longer than any outlook's model looks back.
const OUTLOOK_INPUTS_KEPT: TimeDelta = days(45);

/// Deletes some of what is older than `kept`, and returns how much. Call it until that is 0.
pub async fn delete_batch(
    connection: &mut PgConnection,
    now: Time,
    kept: Option<TimeDelta>,
) -> sqlx::Result<u64> {
    // Counted from the newest live row, so that a clock that leaps ahead deletes nothing more.
    let span = (all_time().0, now);
    let Some(newest) = observations::newest_live(&mut *connection, Channel::P10, span).await?
    else {
        return Ok(0);
    };
    let old_rows = [
        ("satellite_readings", "channel = ANY($3) AND observed_at < $1", Some(READINGS_KEPT)),
        ("observations", "channel = ANY($3) AND observed_at < $1", kept),
        ("observation_revisions", "channel = ANY($3) AND observed_at < $1", kept),
        ("observation_days", "day < $1", kept),
        ("forecast_days", "day < $1", kept),
        // Their forecasts go with them.
        ("model_runs", "base_time < $1", kept),
        ("delivery_attempts", "attempted_at < $1", kept),
        ("backfilled", "starts_at < $1", kept),
    ];
    let channels: Vec<&str> = Channel::all().iter().map(|channel| channel.name()).collect();
    let mut deleted = 0;
    for (table, is_old, kept) in old_rows {
        let Some(cutoff) = kept.map(|kept| floor_to_day(newest - kept)) else { continue };
        let sql = format!(
            "DELETE FROM {table} WHERE ctid = ANY(ARRAY(SELECT ctid FROM {table} WHERE {is_old} LIMIT $2))"
        );
        let query = sqlx::query(&sql).bind(cutoff).bind(BATCH_ROWS).bind(&channels);
        deleted += query.execute(&mut *connection).await?.rows_affected();
    }
    Ok(deleted)
}

pub async fn delete_outlook_inputs(connection: &mut PgConnection, now: Time) -> sqlx::Result<()> {
    for (table, time) in
        [("outlook_inputs", "observed_at"), ("outlook_levels_reached", "reached_at")]
    {
        // Counted from the newest row, so that a clock that leaps ahead deletes nothing more.
        let sql = format!(
            "DELETE FROM {table} WHERE {time} < least($1, (SELECT max({time}) FROM {table})) - $2"
        );
        sqlx::query(&sql).bind(now).bind(OUTLOOK_INPUTS_KEPT).execute(&mut *connection).await?;
    }
    Ok(())
}
