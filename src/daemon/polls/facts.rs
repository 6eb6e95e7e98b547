//! The feeds that the outlooks read.

use chrono::TimeDelta;

use crate::{
    daemon::term::Term,
    domain::{Channel, hours},
    history::Source,
    sources::feeds::{donki, indices, jsoc, records::Records, sun, wind},
    store::{
        events::{self, Fact},
        feeds::{self, PollReport},
        observations::Rank,
    },
};

/// The wind files are 4 MB, and hold a day.
const WIND_EVERY: TimeDelta = hours(3);
/// Regions are processed at different speeds, so the last hours are asked for again.
const FRAME_OVERLAP: TimeDelta = hours(3);

/// Returns the feed's fault, where that leaves its products behind. An `Err` is the database's.
pub async fn poll_source(term: &Term, source: Source) -> anyhow::Result<Option<String>> {
    let daemon = &term.daemon;
    let (fetcher, urls, now) = (&daemon.fetcher, &daemon.config.feeds, daemon.clock.now());
    match source {
        Source::Samples => Ok(None),
        // The daily outlook names the inputs that it lacks, and goes on without them.
        Source::Days => {
            let indices =
                async { ingest(term, indices::fetch(fetcher, &urls.swpc_url).await).await };
            let (indices, wind) = tokio::join!(indices, poll_wind(term));
            indices.and(wind).map(|()| None)
        }
        Source::Activity => {
            ingest(term, sun::fetch_chances(fetcher, &urls.swpc_url).await).await.map(|_| None)
        }
        Source::Cmes => ingest(term, donki::fetch(fetcher, &urls.donki_url, now).await).await,
        Source::Frames => {
            // The region outlook goes on without them.
            ingest(term, sun::fetch_regions(fetcher, &urls.swpc_url).await).await?;
            let newest = feeds::one(&daemon.pools.background, jsoc::FEED)
                .await?
                .and_then(|feed| feed.newest_at);
            let start = newest.map(|newest| newest.min(now) - FRAME_OVERLAP);
            let span = (start.into_iter().fold(now - jsoc::LOOKBACK, Ord::max), now);
            ingest(term, jsoc::fetch(fetcher, &urls.jsoc_url, span).await).await
        }
    }
}

/// Stores what a feed gave, and records its health. Returns what was wrong with it, if anything.
async fn ingest<T: Fact>(
    term: &Term,
    fetched: anyhow::Result<Records<T>>,
) -> anyhow::Result<Option<String>> {
    let (pool, now) = (&term.daemon.pools.background, term.daemon.clock.now());
    let mut report = PollReport::default();
    match fetched {
        Err(fault) => report.faults.push(format!("{fault:#}")),
        Ok(mut records) => {
            records.reject_after(now, T::time);
            term.vet(T::FEED, &mut records.faults, &mut report);
            report.faults.extend(records.faults.cut.then(|| "the body ends early".into()));
            report.newest_at = records.items.iter().map(T::time).max();
            report.answered = true;
            let mut transaction = term.begin(pool).await?;
            events::merge(&mut *transaction, &records.items, now).await?;
            transaction.commit().await?;
        }
    }
    term.report(pool, T::FEED, &mut report).await?;
    Ok(report.faults.first().map(|fault| format!("{}: {fault}", T::FEED)))
}

async fn poll_wind(term: &Term) -> anyhow::Result<()> {
    let daemon = &term.daemon;
    let (pool, now) = (&daemon.pools.background, daemon.clock.now());
    let fetched_at = feeds::one(pool, wind::FEED).await?.and_then(|feed| feed.last_success_at);
    if fetched_at.is_some_and(|at| (at..at + WIND_EVERY).contains(&now)) {
        return Ok(());
    }
    let mut report = PollReport::default();
    match wind::fetch(&daemon.fetcher, &daemon.config.feeds.swpc_url).await {
        Err(fault) => report.faults.push(format!("{fault:#}")),
        Ok(mut parsed) => {
            term.vet(wind::FEED, &mut parsed, &mut report);
            term.store(pool, &parsed.samples, wind::SOURCE, Rank::Primary).await?;
            report.faults.extend(parsed.cut.then(|| "a body ends early".into()));
            // The older of its two files, since either can freeze alone.
            let newest_of = |channel| {
                let samples = parsed.samples.iter().filter(|sample| sample.channel == channel);
                samples.map(|sample| sample.time).max()
            };
            report.newest_at =
                [Channel::WindSpeed, Channel::WindBt].into_iter().filter_map(newest_of).min();
            report.answered = true;
        }
    }
    term.report(pool, wind::FEED, &mut report).await
}
