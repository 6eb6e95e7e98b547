//! `sepcast outlook backfill`: fetches what a model looks back on. It issues and sends nothing.

use std::time::Duration;

use anyhow::Context;
use sqlx::PgPool;

use crate::{
    cli::{input::report_rejects, run::ConfigArg},
    clock::Clock,
    config::Config,
    daemon::outlooks::daily,
    feeds::{
        fetch::Fetcher,
        outlooks::{Records, donki, indices, jsoc, wind},
    },
    science::{
        outlooks::{Product, daily::WINDOW_DAYS},
        time::{Time, days, floor_to_day},
    },
    store::{
        Database, Plans,
        observations::{self, Arrival, Rank},
        outlooks::inputs::{self, Input},
    },
};

const STATEMENT_TIME_LIMIT: Duration = Duration::from_secs(120);

#[derive(clap::Args)]
#[command(after_help = "The daily outlook also needs 27 days of protons, X-rays and OMNI. \
`sepcast backfill` fetches those, and then does this for it.

Example:
  sepcast outlook backfill daily --config config.toml")]
pub struct Args {
    product: Product,
    #[command(flatten)]
    config: ConfigArg,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let config = args.config.load()?;
    let database = Database::open(&config.database).await?;
    database.claim(config.clock.is_some()).await?;
    let now = Clock::configured(config.clock).now();
    let (fetcher, feeds) = (&Fetcher::new(&config.feeds)?, &config.feeds);
    let pool = &database.pool(1, STATEMENT_TIME_LIMIT, Plans::AsNeeded);
    match args.product {
        Product::Daily => backfill(&config, &database, (now - days(WINDOW_DAYS), now)).await,
        Product::Cme => store(pool, donki::fetch(fetcher, &feeds.donki_url, now).await, now).await,
        Product::Flare | Product::Region => {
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
    match daily::window(pool, floor_to_day(now)).await? {
        Ok(_) => eprintln!("the daily outlook has enough history"),
        Err(lack) => eprintln!("there can be no daily outlook yet: {lack}"),
    }
    Ok(())
}

async fn store<T: Input>(
    pool: &PgPool,
    fetched: anyhow::Result<Records<T>>,
    now: Time,
) -> anyhow::Result<()> {
    let mut records = fetched.context(T::FEED)?;
    records.reject_after(now, T::time);
    report_rejects(T::FEED.as_ref(), &records.faults);
    inputs::merge(pool, &records.items, now).await?;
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
    observations::merge(&mut transaction, &parsed.samples, arrival).await?;
    transaction.commit().await?;
    Ok(())
}
