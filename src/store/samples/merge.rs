//! Storing samples. Nearly all are either known or at a new stamp, and those take a short path.

use std::collections::{BTreeMap, HashMap};

use sqlx::{PgConnection, PgTransaction};

use super::{
    day_extremes,
    observations::{Arrival, Rank},
};
use crate::{
    domain::{Channel, Sample, Time, days},
    history::{Choice, Role},
};

/// More values than this for one stamp in one batch are noise.
const MAX_VALUES_PER_STAMP: usize = 4;

/// Postgres counts time from 2000.
const POSTGRES_EPOCH_MICROS: i64 = 946_684_800_000_000;

/// For stamps that already have a value: keeps both, and makes the one of higher rank current.
const REVISE: &str = "
    WITH stored AS (
        SELECT * FROM observations WHERE channel = $1 AND observed_at BETWEEN $8 AND $9
    ), seen AS (
        SELECT observed_at, value, satellite FROM stored WHERE rank >= $5
        UNION ALL
        SELECT observed_at, value, satellite FROM observation_revisions
        WHERE channel = $1 AND observed_at BETWEEN $8 AND $9 AND rank >= $5
    ), news AS (
        SELECT i.*, stored.rank IS NULL OR (stored.rank <= $5 AND $10) OR stored.rank < $5 AS wins
        FROM unnest($2, $3, $4) AS i (observed_at, value, satellite)
        LEFT JOIN stored USING (observed_at)
        WHERE NOT EXISTS (
            SELECT FROM seen WHERE (seen.observed_at, seen.value) = (i.observed_at, i.value)
                AND (i.satellite IS NULL OR i.satellite = seen.satellite))
    ), set_aside AS (
        INSERT INTO observation_revisions
            (channel, observed_at, value, satellite, rank, source, received_at, set_aside_at)
        SELECT $1, observed_at, s.value, s.satellite, s.rank, s.source, s.received_at, $7
        FROM stored s JOIN news USING (observed_at) WHERE wins
        UNION ALL
        SELECT $1, observed_at, value, satellite, $5, $6, $7, $7 FROM news WHERE NOT wins
    )
    INSERT INTO observations (channel, observed_at, value, satellite, rank, source, received_at)
    SELECT $1, observed_at, value, satellite, $5, $6, $7 FROM news WHERE wins
    ON CONFLICT (channel, observed_at) DO UPDATE
    SET (value, satellite, rank, source, received_at) = (excluded.value, excluded.satellite,
        excluded.rank, excluded.source, excluded.received_at)
    WHERE excluded.rank >= observations.rank";

/// The current value of a channel at a stamp.
#[derive(Clone, Copy, PartialEq)]
struct Current {
    value: f64,
    satellite: Option<i16>,
    rank: i16,
}

impl Current {
    fn of(sample: Sample, rank: Rank) -> Self {
        Self { value: sample.value, satellite: sample.satellite, rank: rank as i16 }
    }

    /// Whether storing `sample` at `rank` would change nothing.
    fn already_holds(self, sample: Sample, rank: Rank) -> bool {
        self.value == sample.value && self.satellite == sample.satellite && self.rank >= rank as i16
    }
}

/// Stores what is new, and returns how many current values that added or changed.
///
/// It fails with a unique violation if another writer adds one of its stamps meanwhile. Trying
/// again is safe.
pub async fn merge(
    transaction: &mut PgTransaction<'_>,
    samples: &[Sample],
    arrival: Arrival<'_>,
) -> sqlx::Result<u64> {
    let mut sorted = samples.to_vec();
    sorted.sort_by_key(|sample| (sample.channel, sample.time));
    sorted.dedup();
    let stored = stored_near(transaction, &sorted).await?;

    let mut absent = Vec::new();
    // A stamp's first value goes in one batch and its second in another, so that no batch has a
    // stamp twice.
    let mut conflicting: BTreeMap<(Channel, usize), Vec<Sample>> = BTreeMap::new();
    for same_stamp in sorted.chunk_by(|a, b| (a.channel, a.time) == (b.channel, b.time)) {
        for (repeat, &sample) in same_stamp.iter().enumerate().take(MAX_VALUES_PER_STAMP) {
            match stored.get(&(sample.channel, sample.time)) {
                None if repeat == 0 => absent.push(sample),
                Some(current) if current.already_holds(sample, arrival.rank) => {}
                _ => conflicting.entry((sample.channel, repeat)).or_default().push(sample),
            }
        }
    }

    let mut changed = add(transaction, &absent, arrival).await?;
    for ((channel, repeat), batch) in conflicting {
        changed += revise(transaction, channel, &batch, arrival, repeat == 0).await?;
    }
    Ok(changed)
}

/// Makes the live series what was chosen, whatever the rank of the values that this sets aside.
/// `choices` are in the order of channel and time. Returns the stamps that have changed.
pub async fn store_chosen(
    transaction: &mut PgTransaction<'_>,
    choices: &[Choice],
    now: Time,
) -> sqlx::Result<Vec<(Channel, Time)>> {
    let stamps: Vec<Sample> = choices
        .iter()
        .filter_map(|choice| choice.chosen.or(choice.other))
        .map(|reading| reading.sample)
        .collect();
    let stored = stored_near(transaction, &stamps).await?;
    let mut outdated = Vec::new();
    let mut newly_chosen = Vec::new();
    for (choice, &Sample { channel, time, .. }) in choices.iter().zip(&stamps) {
        let current = stored.get(&(channel, time)).copied();
        let live = current.filter(|current| current.rank >= Rank::Secondary as i16);
        let chosen = choice.chosen.map(|reading| Current::of(reading.sample, reading.role.into()));
        if chosen == live {
            continue;
        }
        if current.is_some() {
            outdated.push((channel, time));
        }
        if let Some(reading) = choice.chosen {
            newly_chosen.push(reading);
        }
    }

    set_aside(transaction, &outdated, now).await?;
    for role in Role::BOTH {
        let of_role = newly_chosen.iter().filter(|reading| reading.role == role);
        let samples: Vec<Sample> = of_role.map(|reading| reading.sample).collect();
        let source = &format!("swpc/{role}");
        add(transaction, &samples, Arrival { source, rank: role.into(), received_at: now }).await?;
    }
    for same_channel in outdated.chunk_by(|(one, _), (other, _)| one == other) {
        let (channel, _) = same_channel[0];
        let times: Vec<Time> = same_channel.iter().map(|&(_, time)| time).collect();
        day_extremes::refresh(&mut **transaction, channel, &times).await?;
    }
    let mut changed = outdated;
    for reading in newly_chosen {
        changed.push((reading.sample.channel, reading.sample.time));
    }
    Ok(changed)
}

async fn set_aside(
    connection: &mut PgConnection,
    stamps: &[(Channel, Time)],
    now: Time,
) -> sqlx::Result<()> {
    if stamps.is_empty() {
        return Ok(());
    }
    let sql = "
        WITH gone AS (
            DELETE FROM observations o USING unnest($1, $2) AS s (name, stamp)
            WHERE channel = name AND observed_at = stamp RETURNING o.*
        )
        INSERT INTO observation_revisions
            (channel, observed_at, value, satellite, rank, source, received_at, set_aside_at)
        SELECT channel, observed_at, value, satellite, rank, source, received_at, $3 FROM gone";
    let (names, times): (Vec<&str>, Vec<Time>) =
        stamps.iter().map(|&(channel, time)| (channel.name(), time)).unzip();
    sqlx::query(sql).bind(names).bind(times).bind(now).execute(connection).await.map(drop)
}

/// The current value at each stamp that the `sorted` samples span.
async fn stored_near(
    connection: &mut PgConnection,
    sorted: &[Sample],
) -> sqlx::Result<HashMap<(Channel, Time), Current>> {
    let sql = "SELECT (r.position - 1)::int, observed_at, value, satellite, rank
               FROM unnest($1, $2, $3) WITH ORDINALITY AS r (name, first, last, position), LATERAL (
                   SELECT * FROM observations
                   WHERE channel = r.name AND observed_at BETWEEN r.first AND r.last OFFSET 0) o";
    let runs: Vec<&[Sample]> =
        sorted.chunk_by(|a, b| a.channel == b.channel && b.time - a.time < days(1)).collect();
    let query = sqlx::query_as(sql)
        .bind(runs.iter().map(|run| run[0].channel.name()).collect::<Vec<_>>())
        .bind(runs.iter().map(|run| run[0].time).collect::<Vec<_>>())
        .bind(runs.iter().map(|run| run[run.len() - 1].time).collect::<Vec<_>>());
    let rows: Vec<(i32, Time, f64, Option<i16>, i16)> = query.fetch_all(connection).await?;
    let mut stored = HashMap::with_capacity(rows.len());
    for (run, time, value, satellite, rank) in rows {
        let channel = runs[run as usize][0].channel;
        stored.insert((channel, time), Current { value, satellite, rank });
    }
    Ok(stored)
}

async fn add(
    connection: &mut PgConnection,
    sorted: &[Sample],
    arrival: Arrival<'_>,
) -> sqlx::Result<u64> {
    if sorted.is_empty() {
        return Ok(0);
    }
    let sql =
        "COPY observations (observed_at, received_at, value, satellite, rank, channel, source)
               FROM STDIN (FORMAT binary)";
    let mut copy = connection.copy_in_raw(sql).await?;
    copy.send(copy_data(sorted, arrival)).await?;
    let added = copy.finish().await?;
    day_extremes::add_samples(connection, sorted).await?;
    Ok(added)
}

/// Postgres's binary COPY format: each row is a count of fields, and each field a length and bytes.
pub fn copy_data(samples: &[Sample], arrival: Arrival) -> Vec<u8> {
    let stamp = |time: Time| (time.timestamp_micros() - POSTGRES_EPOCH_MICROS).to_be_bytes();
    let received_at = stamp(arrival.received_at);
    let rank = (arrival.rank as i16).to_be_bytes();
    let mut data = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0".to_vec();
    for sample in samples {
        let satellite = sample.satellite.map(i16::to_be_bytes);
        let fields: [Option<&[u8]>; 7] = [
            Some(&stamp(sample.time)),
            Some(&received_at),
            Some(&sample.value.to_be_bytes()),
            satellite.as_ref().map(|bytes| &bytes[..]),
            Some(&rank),
            Some(sample.channel.name().as_bytes()),
            Some(arrival.source.as_bytes()),
        ];
        data.extend((fields.len() as i16).to_be_bytes());
        for field in fields {
            data.extend(field.map_or(-1, |bytes| bytes.len() as i32).to_be_bytes());
            data.extend(field.unwrap_or_default());
        }
    }
    data.extend((-1i16).to_be_bytes());
    data
}

/// `batch` is sorted. A stored value of the same rank stays current unless `may_replace`.
async fn revise(
    connection: &mut PgConnection,
    channel: Channel,
    batch: &[Sample],
    arrival: Arrival<'_>,
    may_replace: bool,
) -> sqlx::Result<u64> {
    let times: Vec<Time> = batch.iter().map(|sample| sample.time).collect();
    let query = sqlx::query(REVISE)
        .bind(channel.name())
        .bind(&times)
        .bind(batch.iter().map(|sample| sample.value).collect::<Vec<_>>())
        .bind(batch.iter().map(|sample| sample.satellite).collect::<Vec<_>>())
        .bind(arrival.rank as i16)
        .bind(arrival.source)
        .bind(arrival.received_at)
        .bind(times.first())
        .bind(times.last())
        .bind(may_replace);
    // The query is planned afresh each time: the best join for one row is the worst for a week.
    let plan_afresh = sqlx::query("SET LOCAL plan_cache_mode = force_custom_plan");
    plan_afresh.execute(&mut *connection).await?;
    let changed = query.execute(&mut *connection).await?.rows_affected();
    if changed > 0 {
        day_extremes::refresh(connection, channel, &times).await?;
    }
    Ok(changed)
}
