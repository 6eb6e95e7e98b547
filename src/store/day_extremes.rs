//! Keeps each day's lowest and highest value, which is all that a plot of years reads.

use sqlx::{PgConnection, PgExecutor};

use crate::domain::{Channel, Sample, Time, floor_to_day};

/// Takes `sorted` new samples into their days' extremes.
pub async fn widen(connection: &mut PgConnection, sorted: &[Sample]) -> sqlx::Result<()> {
    let sql = "INSERT INTO observation_days AS d (channel, day, low, high)
               SELECT * FROM unnest($1, $2, $3, $4) ON CONFLICT (channel, day)
               DO UPDATE SET low = least(d.low, excluded.low), high = greatest(d.high, excluded.high)";
    let same_day = |a: &Sample, b: &Sample| {
        a.channel == b.channel && a.time.date_naive() == b.time.date_naive()
    };
    let days = || sorted.chunk_by(same_day);
    let extremes = |pick: fn(f64, f64) -> f64| -> Vec<_> {
        days().map(|day| day.iter().map(|sample| sample.value).reduce(pick)).collect()
    };
    let query = sqlx::query(sql)
        .bind(days().map(|day| day[0].channel.name()).collect::<Vec<_>>())
        .bind(days().map(|day| floor_to_day(day[0].time)).collect::<Vec<_>>());
    query.bind(extremes(f64::min)).bind(extremes(f64::max)).execute(connection).await.map(drop)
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
        INSERT INTO observation_days (channel, day, low, high)
        SELECT $1, day, low, high FROM unnest($2::timestamptz[]) AS day, LATERAL (
            SELECT min(value) AS low, max(value) AS high FROM observations
            WHERE channel = $1 AND observed_at >= day AND observed_at < day + interval '24 hours') o
        WHERE low IS NOT NULL
        ON CONFLICT (channel, day) DO UPDATE SET low = excluded.low, high = excluded.high";
    let mut touched: Vec<Time> = times.iter().copied().map(floor_to_day).collect();
    touched.dedup();
    sqlx::query(sql).bind(channel.name()).bind(touched).execute(executor).await.map(drop)
}
