//! Facts other than samples. A revision replaces its record: each outlook keeps the window that it
//! was made from.

use std::collections::BTreeMap;

use serde::{Serialize, de::DeserializeOwned};
use sqlx::{PgExecutor, types::Json};

use crate::{
    domain::{Time, iso},
    history::{Cme, DailyValue, Frame, Known, OfficialChances, RegionDay},
    sources::feeds::{donki, indices, jsoc, sun},
};

pub trait Fact: Serialize + DeserializeOwned + Send + Sync + Unpin + 'static {
    const FEED: &str;

    /// What makes two records versions of the same one.
    fn key(&self) -> String;

    fn time(&self) -> Time;
}

impl Fact for DailyValue {
    const FEED: &str = indices::FEED;

    fn key(&self) -> String {
        format!("{} {:?}", iso(self.day), self.quantity)
    }

    fn time(&self) -> Time {
        self.day
    }
}

impl Fact for Cme {
    const FEED: &str = donki::FEED;

    fn key(&self) -> String {
        self.id.clone()
    }

    fn time(&self) -> Time {
        self.start
    }
}

impl Fact for Frame {
    const FEED: &str = jsoc::FEED;

    fn key(&self) -> String {
        format!("{} {}", iso(self.time), self.harp)
    }

    fn time(&self) -> Time {
        self.time
    }
}

impl Fact for OfficialChances {
    const FEED: &str = sun::CHANCES_FEED;

    fn key(&self) -> String {
        iso(self.day)
    }

    fn time(&self) -> Time {
        self.usually_issued_at()
    }
}

impl Fact for RegionDay {
    const FEED: &str = sun::REGIONS_FEED;

    fn key(&self) -> String {
        format!("{} {}", iso(self.day), self.region)
    }

    fn time(&self) -> Time {
        self.day
    }
}

/// Of two with one key, the later counts.
pub async fn merge<T: Fact>(
    executor: impl PgExecutor<'_>,
    records: &[T],
    received_at: Time,
) -> sqlx::Result<()> {
    let sql = "INSERT INTO outlook_inputs AS stored (feed, received_at, key, observed_at, record)
               SELECT $1, $2, * FROM unnest($3::text[], $4::timestamptz[], $5::jsonb[])
               ON CONFLICT (feed, key) DO UPDATE
               SET received_at = $2, observed_at = excluded.observed_at, record = excluded.record
               WHERE stored.record <> excluded.record";
    let by_key: BTreeMap<String, &T> =
        records.iter().map(|record| (record.key(), record)).collect();
    sqlx::query(sql)
        .bind(T::FEED)
        .bind(received_at)
        .bind(by_key.keys().cloned().collect::<Vec<_>>())
        .bind(by_key.values().map(|record| record.time()).collect::<Vec<_>>())
        .bind(by_key.values().map(|&record| Json(record)).collect::<Vec<_>>())
        .execute(executor)
        .await
        .map(drop)
}

/// The records from `start` to `now`, oldest first.
pub async fn between<T: Fact>(
    executor: impl PgExecutor<'_>,
    (start, now): (Time, Time),
) -> sqlx::Result<Vec<Known<T>>> {
    let sql = "SELECT record, least(received_at, $3) FROM outlook_inputs WHERE feed = $1 AND observed_at BETWEEN $2 AND $3
               ORDER BY observed_at, key";
    let query = sqlx::query_as(sql).bind(T::FEED).bind(start).bind(now);
    let records: Vec<(Json<T>, Time)> = query.fetch_all(executor).await?;
    Ok(records.into_iter().map(|(Json(fact), known_at)| Known { fact, known_at }).collect())
}
