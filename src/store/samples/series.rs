//! Observations and forecasts thinned for plots. Each bucket keeps its extremes, so no peak is lost.

use chrono::TimeDelta;
use sqlx::PgExecutor;

use crate::domain::{Channel, Estimates, Time, days, floor_to_day, minutes};

/// Longer spans are read from each day's extremes.
const LONGEST_RAW_SPAN: TimeDelta = days(120);

/// A span, and the width of the buckets that it is cut into.
#[derive(Clone, Copy, Debug)]
pub struct Buckets {
    start: Time,
    end: Time,
    pub width: TimeDelta,
    by_day: bool,
}

impl Buckets {
    /// Cuts a span into about `count` buckets of whole minutes, or of whole days if it is long.
    pub fn over((start, end): (Time, Time), count: u32) -> Self {
        let by_day = end - start > LONGEST_RAW_SPAN;
        let unit = if by_day { days(1) } else { minutes(1) };
        let start = if by_day { floor_to_day(start) } else { start };
        let units_per_bucket =
            (end - start).as_seconds_f64() / unit.as_seconds_f64() / f64::from(count.max(1));
        Self { start, end, width: unit * units_per_bucket.ceil().max(1.0) as i32, by_day }
    }
}

#[derive(Debug, sqlx::FromRow)]
pub struct Extremes {
    /// The bucket's first stamp, or its first day.
    pub time: Time,
    pub low: f64,
    pub high: f64,
}

#[derive(Debug, sqlx::FromRow)]
pub struct HighestForecast {
    pub base_time: Time,
    #[sqlx(json)]
    pub estimates: Estimates,
}

/// The extremes of the buckets that hold any data, oldest first.
pub async fn extremes(
    executor: impl PgExecutor<'_>,
    channel: Channel,
    Buckets { start, end, width, by_day }: Buckets,
) -> sqlx::Result<Vec<Extremes>> {
    let rows = if by_day {
        "SELECT channel, day AS time, low, high FROM observation_days"
    } else {
        "SELECT channel, observed_at AS time, value AS low, value AS high FROM observations"
    };
    let sql = format!(
        "SELECT min(time) AS time, min(low) AS low, max(high) AS high FROM ({rows}) r
         WHERE channel = $1 AND time >= $2 AND time < $3
         GROUP BY date_bin($4, time, 'epoch') ORDER BY 1"
    );
    sqlx::query_as(&sql)
        .bind(channel.name())
        .bind(start)
        .bind(end)
        .bind(width)
        .fetch_all(executor)
        .await
}

/// Each bucket's alerting forecast with the highest flux at 60 minutes. A long span gets none:
/// an hour ahead is less than a pixel there.
pub async fn highest_forecasts(
    executor: impl PgExecutor<'_>,
    channel: Channel,
    Buckets { start, end, width, by_day }: Buckets,
) -> sqlx::Result<Vec<HighestForecast>> {
    if by_day {
        return Ok(Vec::new());
    }
    let sql = r#"
        SELECT DISTINCT ON (date_bin($4, base_time, 'epoch')) base_time, estimates FROM forecasts
        WHERE product = 'protons' AND subject = $1 AND base_time >= $2 AND base_time < $3
            AND revision = 0 AND NOT shadow
        ORDER BY date_bin($4, base_time, 'epoch'),
            jsonb_path_query_first(estimates, '$[*] ? (@.quantity == "flux" && @.minutes == 60).value') DESC"#;
    sqlx::query_as(sql)
        .bind(channel.name())
        .bind(start)
        .bind(end)
        .bind(width)
        .fetch_all(executor)
        .await
}
