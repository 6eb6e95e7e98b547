//! An instrument's archive over HAPI. OMNI's is weeks behind, so most polls end at `info`.

use std::sync::Arc;

use anyhow::{Context, ensure};

use crate::{
    daemon::leader::Leader,
    domain::{Feed, Instrument, Time, days, floor_to_day, spans},
    sources::feeds::{
        hapi::{Dataset, MAX_REQUEST_DAYS},
        parsed::Parsed,
    },
    store::{
        feeds::{self, FeedHealth, PollReport},
        samples::observations::Rank,
    },
};

/// Data that the archive has gained.
struct Stretch {
    parsed: Parsed,
    end: Time,
}

pub async fn poll(
    leader: Arc<Leader>,
    instrument: &'static Instrument,
    feed: &Feed,
    source: &str,
) -> anyhow::Result<()> {
    let dataset = Dataset::of(instrument).context("the instrument's entry has no archive")?;
    let pool = &leader.daemon.pools.background;
    let mut report = PollReport::default();
    match fetch_more(&leader, dataset, feeds::one(pool, feed.name).await?).await {
        Err(fault) => report.faults.push(format!("{fault:#}")),
        Ok(None) => report.answered = true,
        Ok(Some(Stretch { mut parsed, end })) => {
            leader.vet(feed.name, &mut parsed, &mut report);
            leader.store(pool, &parsed.samples, source, Rank::Primary).await?;
            report.answered = true;
            report.newest_at = parsed.newest_stamp();
            report.covered_until = Some(end);
        }
    }
    leader.report(pool, feed.name, &mut report).await
}

/// `None` where the archive has not grown since the last poll.
async fn fetch_more(
    leader: &Leader,
    dataset: Dataset,
    health: Option<FeedHealth>,
) -> anyhow::Result<Option<Stretch>> {
    let daemon = &leader.daemon;
    let server = dataset.server_url(&daemon.config.feeds);
    let info = dataset.info(&daemon.fetcher, server).await?;
    // A year's file is padded with fill, so its stated end can lie in the future.
    let now = daemon.clock.now();
    let stop = if info.stop > now { floor_to_day(now) } else { info.stop };
    let covered_until = health.as_ref().and_then(|health| health.covered_until);
    let newest = health.and_then(|health| health.newest_at);

    let longest = days(MAX_REQUEST_DAYS);
    let start = match covered_until {
        Some(covered) if covered >= stop => return Ok(None),
        // The last stretch may have ended in fill that has since become data.
        Some(covered) => newest.unwrap_or(covered - longest).clamp(covered - longest * 2, covered),
        None => stop - longest * 2,
    };
    let end = stop.min(start + longest * 3);
    let mut parsed = Parsed::default();
    for span in spans(start.max(info.start.unwrap_or(start)), end, longest) {
        parsed.append(dataset.data(&daemon.fetcher, server, &info, span).await?);
    }
    ensure!(!parsed.cut, "the reply ends early");
    Ok(Some(Stretch { parsed, end }))
}
