//! Keeps each day's lowest and highest value, which is all that a plot of years reads.

use sqlx::{PgConnection, PgExecutor};

use crate::domain::{Channel, Sample, Time, floor_to_day};

/// Takes `sorted` new samples into their days' extremes.
pub async fn add_samples(connection: &mut PgConnection, sorted: &[Sample]) -> sqlx::Result<()> {
    let sql = "INSERT INTO observation_days AS d (channel, day, low, high)
               SELECT * FROM unnest($1, $2, $3, $4) ON CONFLICT (channel, day)
               DO UPDATE SET low = least(d.low, excluded.low), high = greatest(d.high, excluded.high)";
    let same_day = |a: &Sample, b: &Sample| {
        a.channel == b.channel && a.time.date_naive() == b.time.date_naive()
    };
    let mut channels = Vec::new();
    let mut days = Vec::new();
    let mut lows = Vec::new();
    let mut highs = Vec::new();
    for samples in sorted.chunk_by(same_day) {
        channels.push(samples[0].channel.name());
        days.push(floor_to_day(samples[0].time));
        lows.push(samples.iter().map(|sample| sample.value).reduce(f64::min));
        highs.push(samples.iter().map(|sample| sample.value).reduce(f64::max));
    }
    sqlx::query(sql)
        .bind(channels)
        .bind(days)
        .bind(lows)
        .bind(highs)
        .execute(connection)
        .await
        .map(drop)
}

/// The days on which `channel` reached `least`, in order.
pub async fn reaching(
    executor: impl PgExecutor<'_>,
    channel: Channel,
    least: f64,
) -> sqlx::Result<Vec<Time>> {
    let sql = "SELECT day FROM observation_days WHERE channel = $1 AND high >= $2 ORDER BY day";
    sqlx::query_scalar(sql).bind(channel.name()).bind(least).fetch_all(executor).await
}

/// Brings the extremes up to date for the days of `times`, which are sorted.
pub async fn refresh(
    executor: impl PgExecutor<'_>,
    channel: Channel,
    times: &[Time],
) -> sqlx::Result<()> {
    let sql = "
        WITH days AS (
            SELECT day, low, high FROM unnest($2::timestamptz[]) AS day, LATERAL (
                SELECT min(value) AS low, max(value) AS high FROM observations
                WHERE channel = $1 AND observed_at >= day AND observed_at < day + interval '24 hours') o
        ), emptied AS (
            DELETE FROM observation_days WHERE channel = $1 AND day IN (SELECT day FROM days WHERE low IS NULL)
        )
        INSERT INTO observation_days (channel, day, low, high)
        SELECT $1, day, low, high FROM days WHERE low IS NOT NULL
        ON CONFLICT (channel, day) DO UPDATE SET low = excluded.low, high = excluded.high";
    let mut touched: Vec<Time> = times.iter().copied().map(floor_to_day).collect();
    touched.dedup();
    sqlx::query(sql).bind(channel.name()).bind(touched).execute(executor).await.map(drop)
}
