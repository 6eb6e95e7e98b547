//! OMNI over HAPI. It is weeks behind, so most polls end at `info`.

use std::sync::Arc;

use crate::{
    daemon::term::Term,
    domain::{Time, days, floor_to_day, spans},
    sources::feeds::{
        hapi::{MAX_REQUEST_DAYS, OMNI, OMNI_FEED},
        parsed::Parsed,
    },
    store::{
        feeds::{self, FeedHealth, PollReport},
        observations::Rank,
    },
};

pub async fn poll(term: Arc<Term>) -> anyhow::Result<()> {
    let pool = &term.daemon.pools.background;
    let mut report = PollReport::default();
    match fetch_more(&term, feeds::one(pool, OMNI_FEED).await?).await {
        Err(fault) => report.faults.push(format!("{fault:#}")),
        Ok(None) => report.answered = true,
        Ok(Some((mut parsed, covered_until))) => {
            term.vet(OMNI_FEED, &mut parsed, &mut report);
            term.store(pool, &parsed.samples, "omni/hapi", Rank::Primary).await?;
            report.newest_at = parsed.samples.iter().map(|sample| sample.time).max();
            (report.answered, report.covered_until) = (true, Some(covered_until));
        }
    }
    term.report(pool, OMNI_FEED, &mut report).await
}

/// The next stretch of data and its end, if the archive has grown.
async fn fetch_more(
    term: &Term,
    known: Option<FeedHealth>,
) -> anyhow::Result<Option<(Parsed, Time)>> {
    let daemon = &term.daemon;
    let (fetcher, server) = (&daemon.fetcher, &daemon.config.feeds.omni_url);
    let info = OMNI.info(fetcher, server).await?;
    // A year's file is padded with fill, so its stated end can lie in the future.
    let now = daemon.clock.now();
    let stop = if info.stop > now { floor_to_day(now) } else { info.stop };
    let (covered, newest) = known.map_or((None, None), |feed| (feed.covered_until, feed.newest_at));
    if covered.is_some_and(|covered| covered >= stop) {
        return Ok(None);
    }
    // The last stretch may have ended in fill that has since become data.
    let longest = days(MAX_REQUEST_DAYS);
    let start = match covered {
        Some(covered) => newest.unwrap_or(covered - longest).clamp(covered - longest * 2, covered),
        None => stop - longest * 2,
    };
    let (mut all, end) = (Parsed::default(), stop.min(start + longest * 3));
    for span in spans(start.max(info.start.unwrap_or(start)), end, longest) {
        all.append(OMNI.data(fetcher, server, &info, span).await?);
    }
    anyhow::ensure!(!all.cut, "the reply ends early");
    Ok(Some((all, end)))
}
