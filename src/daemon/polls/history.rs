//! The weeks of GOES that the daily outlook looks back on, from iSWA. SWPC keeps only one.

use std::sync::Arc;

use anyhow::ensure;
use chrono::TimeDelta;

use crate::{
    daemon::term::Term,
    domain::{Channel, STEP, Time, days, floor_to_day, iso, spans},
    products::WINDOW_DAYS,
    sources::feeds::{
        goes::{LONGEST_FILE, PROTON_FEED},
        hapi::{Dataset, ISWA_PROTONS, ISWA_XRAYS},
    },
    store::{
        backfill,
        feeds::{self, PollReport},
        observations,
    },
};

pub const FEED: &str = "history";

/// Small, so that the progress moves and no write is long.
const PIECE: TimeDelta = days(3);
/// A piece with this share of its rows is not asked for. Eclipses take a twentieth of the X-rays.
const ENOUGH: f64 = 0.9;

fn first_day(now: Time) -> Time {
    floor_to_day(now) - days(WINDOW_DAYS)
}

/// How many of the days that only the archive has are fetched, and of how many.
pub fn progress(covered_until: Option<Time>, now: Time) -> (i64, i64) {
    let needed = (now - LONGEST_FILE - first_day(now)).num_days();
    (covered_until.map_or(0, |until| (until - first_day(now)).num_days().clamp(0, needed)), needed)
}

/// Looks again each week, so that downtime longer than SWPC's files is filled too.
pub async fn poll(term: Arc<Term>) -> anyhow::Result<()> {
    let (daemon, pool) = (&term.daemon, &term.daemon.pools.background);
    // The present comes first, and it brings the last week.
    let mut changes = daemon.changes.subscribe();
    while feeds::one(pool, PROTON_FEED.feed).await?.is_none() {
        changes.changed().await?;
    }
    let (now, known) = (daemon.clock.now(), feeds::one(pool, FEED).await?);
    let covered = known.as_ref().and_then(|feed| feed.covered_until);
    if covered.is_some_and(|until| now - until < LONGEST_FILE - days(1)) {
        return Ok(());
    }
    if known.is_none() {
        term.report(pool, FEED, &mut PollReport::default()).await?;
    }
    let mut stored = 0;
    for piece in spans(covered.into_iter().fold(first_day(now), Ord::max), floor_to_day(now), PIECE)
    {
        let mut report = PollReport::default();
        for (dataset, key) in [(&ISWA_PROTONS, Channel::P10), (&ISWA_XRAYS, Channel::Xl)] {
            match fill(&term, (dataset, key), piece, &mut report).await {
                Ok(new) => stored += new,
                Err(fault) => report.faults.push(format!("{fault:#}")),
            }
        }
        report.answered = report.faults.is_empty();
        report.covered_until = report.answered.then_some(piece.1);
        term.report(pool, FEED, &mut report).await?;
        if !report.answered {
            break;
        }
    }
    if stored > 0 {
        tracing::info!("stored {stored} values of the last {WINDOW_DAYS} days from iSWA");
        backfill::announce(pool).await?;
    }
    Ok(())
}

async fn fill(
    term: &Term,
    (dataset, key): (&Dataset, Channel),
    piece: (Time, Time),
    report: &mut PollReport,
) -> anyhow::Result<u64> {
    let (daemon, pool) = (&term.daemon, &term.daemon.pools.background);
    let (_, rows) = observations::sum_of_rows(pool, key, piece).await?;
    if STEP.as_seconds_f64() * rows as f64 >= ENOUGH * (piece.1 - piece.0).as_seconds_f64() {
        return Ok(0);
    }
    let (fetcher, server) = (&daemon.fetcher, &daemon.config.feeds.iswa_url);
    let info = dataset.info(fetcher, server).await?;
    let mut parsed = dataset.data(fetcher, server, &info, piece).await?;
    term.vet(FEED, &mut parsed, report);
    let mut transaction = term.begin(pool).await?;
    let stored =
        backfill::store(&mut transaction, (dataset, piece), &parsed, daemon.clock.now()).await?;
    transaction.commit().await?;
    ensure!(!parsed.cut, "{}: the reply from {} ends early", dataset.id, iso(piece.0));
    Ok(stored)
}
