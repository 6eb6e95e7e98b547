//! Samples: one current value per channel and stamp, and every other value that was seen.

use sqlx::PgExecutor;

use crate::{
    domain::{Channel, Sample, Time},
    history::Role,
    store::page::Page,
};

/// A value replaces one of its own rank or lower, and is otherwise kept as a revision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Backfill = 0,
    Import = 1,
    /// From here up a sample is live, and steps the alert rules.
    Secondary = 2,
    Primary = 3,
}

impl From<Role> for Rank {
    fn from(role: Role) -> Self {
        if role == Role::Primary { Rank::Primary } else { Rank::Secondary }
    }
}

/// How a batch of samples arrived.
#[derive(Clone, Copy, Debug)]
pub struct Arrival<'a> {
    pub source: &'a str,
    pub rank: Rank,
    pub received_at: Time,
}

#[derive(Debug, sqlx::FromRow)]
pub struct Observation {
    pub observed_at: Time,
    pub value: f64,
    pub satellite: Option<i16>,
    pub source: String,
    pub received_at: Time,
}

/// The current samples from `start` up to but not including `end`, of `least` rank or above.
pub async fn between(
    executor: impl PgExecutor<'_>,
    channels: &[Channel],
    (start, end): (Time, Time),
    least: Rank,
) -> sqlx::Result<Vec<Sample>> {
    let spans: Vec<_> = channels.iter().map(|&channel| (channel, start)).collect();
    Ok(since_each(executor, &spans, end, least).await?.concat())
}

/// The same for channels that each have their own start, with a list for each.
pub async fn since_each(
    executor: impl PgExecutor<'_>,
    starts: &[(Channel, Time)],
    end: Time,
    least: Rank,
) -> sqlx::Result<Vec<Vec<Sample>>> {
    // As arrays, since the driver spends more on a row than on its values.
    let sql = "SELECT times, numbers, satellites
               FROM unnest($1, $2) WITH ORDINALITY AS c (name, start, position), LATERAL (
                   SELECT coalesce(array_agg(observed_at), '{}') AS times,
                       coalesce(array_agg(value), '{}') AS numbers,
                       coalesce(array_agg(satellite), '{}') AS satellites
                   FROM observations
                   WHERE channel = c.name AND observed_at >= c.start AND observed_at < $3 AND rank >= $4) o
               ORDER BY position";
    let (names, times): (Vec<&str>, Vec<Time>) =
        starts.iter().map(|&(channel, start)| (channel.name(), start)).unzip();
    let query = sqlx::query_as(sql).bind(names).bind(times).bind(end).bind(least as i16);
    let lists: Vec<Columns> = query.fetch_all(executor).await?;
    let mut samples = Vec::new();
    for (&(channel, _), columns) in starts.iter().zip(lists) {
        samples.push(columns.into_samples(channel));
    }
    Ok(samples)
}

#[derive(sqlx::FromRow)]
struct Columns {
    times: Vec<Time>,
    numbers: Vec<f64>,
    satellites: Vec<Option<i16>>,
}

impl Columns {
    fn into_samples(self, channel: Channel) -> Vec<Sample> {
        let rows = self.times.into_iter().zip(self.numbers).zip(self.satellites);
        let mut samples: Vec<Sample> = rows
            .map(|((time, value), satellite)| Sample { channel, time, value, satellite })
            .collect();
        samples.sort_by_key(|sample| sample.time);
        samples
    }
}

/// The newest live stamp from `start` to `end`.
pub async fn newest_live(
    executor: impl PgExecutor<'_>,
    channel: Channel,
    (start, end): (Time, Time),
) -> sqlx::Result<Option<Time>> {
    let sql = "SELECT max(observed_at) FROM observations
               WHERE channel = $1 AND observed_at BETWEEN $2 AND $3 AND rank >= $4";
    sqlx::query_scalar(sql)
        .bind(channel.name())
        .bind(start)
        .bind(end)
        .bind(Rank::Secondary as i16)
        .fetch_one(executor)
        .await
}

pub async fn list(
    executor: impl PgExecutor<'_>,
    channel: Channel,
    page: Page,
) -> sqlx::Result<Vec<Observation>> {
    let sql = format!(
        "SELECT observed_at, value, satellite, source, received_at FROM observations
         WHERE channel = $1 AND observed_at >= $2 AND observed_at < $3
         ORDER BY observed_at {} LIMIT $4",
        page.direction()
    );
    let (start, end) = page.times();
    sqlx::query_as(&sql)
        .bind(channel.name())
        .bind(start)
        .bind(end)
        .bind(page.limit)
        .fetch_all(executor)
        .await
}

/// The sum of a channel's 5-minute means from `start` up to `end`, and how many there are.
pub async fn sum_of_rows(
    executor: impl PgExecutor<'_>,
    channel: Channel,
    (start, end): (Time, Time),
) -> sqlx::Result<(f64, i64)> {
    let sql = "SELECT coalesce(sum(mean), 0), count(*) FROM (
                   SELECT avg(value) AS mean FROM observations
                   WHERE channel = $1 AND observed_at >= $2 AND observed_at < $3
                   GROUP BY date_bin('5 minutes', observed_at, $2)) means";
    sqlx::query_as(sql).bind(channel.name()).bind(start).bind(end).fetch_one(executor).await
}

/// The stamp and value of a channel's highest sample from `start` up to `end`, and how many there are.
pub async fn highest(
    executor: impl PgExecutor<'_>,
    channel: Channel,
    (start, end): (Time, Time),
) -> sqlx::Result<(Option<(Time, f64)>, i64)> {
    let sql = "SELECT observed_at, value, count(*) OVER () FROM observations
               WHERE channel = $1 AND observed_at >= $2 AND observed_at < $3
               ORDER BY value DESC, observed_at LIMIT 1";
    let query = sqlx::query_as(sql).bind(channel.name()).bind(start).bind(end);
    Ok(match query.fetch_optional(executor).await? {
        Some((time, value, count)) => (Some((time, value)), count),
        None => (None, 0),
    })
}
