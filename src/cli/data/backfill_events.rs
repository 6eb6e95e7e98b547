//! `sepcast backfill --product`: fetches what a model looks back on. It issues and sends nothing.

use std::time::Duration;

use anyhow::Context;
use sqlx::PgPool;

use crate::{
    cli::{input::report_rejects, run::ConfigArg},
    clock::Clock,
    config::Config,
    domain::{Time, days, floor_to_day},
    history::{History, Source},
    products::{WINDOW_DAYS, window_until},
    sources::feeds::{donki, fetch::Fetcher, indices, jsoc, records::Records, sun, wind},
    store::{
        facts::{
            events::{self, Fact},
            history::add_facts,
        },
        postgres::database::{Database, Plans},
        samples::{
            backfill::notify_leader,
            merge,
            observations::{Arrival, Rank},
        },
    },
};

const STATEMENT_TIME_LIMIT: Duration = Duration::from_secs(120);

pub async fn run(source: Source, origin: ConfigArg) -> anyhow::Result<()> {
    let config = origin.load()?;
    let database = origin.open_database(&config).await?;
    database.claim(config.clock.is_some()).await?;
    let now = Clock::configured(config.clock).now();
    let (fetcher, feeds) = (&Fetcher::new(&config.feeds)?, &config.feeds);
    let pool = &database.pool(1, STATEMENT_TIME_LIMIT, Plans::AsNeeded);
    match source {
        Source::Samples | Source::Days => {
            backfill(&config, &database, (now - days(WINDOW_DAYS), now)).await?;
            Ok(notify_leader(pool).await?)
        }
        Source::Activity => {
            store(pool, sun::fetch_chances(fetcher, &feeds.swpc_url).await, now).await
        }
        Source::Cmes => store(pool, donki::fetch(fetcher, &feeds.donki_url, now).await, now).await,
        Source::Frames => {
            let span = (now - jsoc::LOOKBACK, now);
            store(pool, jsoc::fetch(fetcher, &feeds.jsoc_url, span).await, now).await
        }
    }
}

/// Adds what the daily outlook needs beyond GOES and OMNI, if `span` reaches into its window.
/// The other outlooks look back so little that the daemon's first poll gets it all.
pub async fn backfill(
    config: &Config,
    database: &Database,
    span: (Time, Time),
) -> anyhow::Result<()> {
    let now = Clock::configured(config.clock).now();
    if span.1 <= now - days(WINDOW_DAYS) {
        return Ok(());
    }
    let (fetcher, server) = (&Fetcher::new(&config.feeds)?, &config.feeds.swpc_url);
    let pool = &database.pool(1, STATEMENT_TIME_LIMIT, Plans::AsNeeded);
    store(pool, indices::fetch(fetcher, server).await, now).await?;
    if let Err(fault) = fill_wind(pool, fetcher, server, now).await {
        eprintln!("{}: {fault:#}; the daily outlook can do without it", wind::FEED);
    }
    let mut history = History::default();
    add_facts(&mut history, pool, Source::Days, now).await?;
    match window_until(floor_to_day(now), history.as_of(now)) {
        Ok(_) => eprintln!("the daily outlook has enough history"),
        Err(lack) => eprintln!("there can be no daily outlook yet: {lack}"),
    }
    Ok(())
}

async fn store<T: Fact>(
    pool: &PgPool,
    fetched: anyhow::Result<Records<T>>,
    now: Time,
) -> anyhow::Result<()> {
    let mut records = fetched.context(T::FEED)?;
    records.reject_after(now, T::time);
    report_rejects(T::FEED.as_ref(), &records.faults);
    events::merge(pool, &records.items, now).await?;
    eprintln!("{}: stored {} records", T::FEED, records.items.len());
    Ok(())
}

async fn fill_wind(
    pool: &PgPool,
    fetcher: &Fetcher,
    server: &str,
    now: Time,
) -> anyhow::Result<()> {
    let mut parsed = wind::fetch(fetcher, server).await?;
    parsed.reject_after(now);
    let arrival = Arrival { source: wind::SOURCE, rank: Rank::Backfill, received_at: now };
    let mut transaction = pool.begin().await?;
    merge::merge(&mut transaction, &parsed.samples, arrival).await?;
    transaction.commit().await?;
    Ok(())
}
