//! The large files that hold an instrument's last day, for the daily outlook.

use chrono::TimeDelta;

use crate::{
    daemon::leader::Leader,
    domain::{Feed, PollKind, WholeDayFiles, hours, instrument_feeds},
    sources::feeds::wind::fetch_whole_day,
    store::{
        feeds::{self, PollReport},
        samples::observations::Rank,
    },
};

/// The solar wind's files are 4 MB.
const FETCHED_EVERY: TimeDelta = hours(3);

pub async fn poll_all(leader: &Leader) -> anyhow::Result<()> {
    for (_, feed) in instrument_feeds() {
        if let PollKind::WholeDay(day) = &feed.poll {
            poll(leader, feed, day).await?;
        }
    }
    Ok(())
}

async fn poll(leader: &Leader, feed: &Feed, day: &WholeDayFiles) -> anyhow::Result<()> {
    let daemon = &leader.daemon;
    let pool = &daemon.pools.background;
    let now = daemon.clock.now();
    let fetched_at = feeds::one(pool, feed.name).await?.and_then(|health| health.last_success_at);
    if fetched_at.is_some_and(|at| (at..at + FETCHED_EVERY).contains(&now)) {
        return Ok(());
    }
    let mut report = PollReport::default();
    match fetch_whole_day(&daemon.fetcher, &daemon.config.feeds.swpc_url, day).await {
        Err(fault) => report.faults.push(format!("{fault:#}")),
        Ok(mut parsed) => {
            leader.vet(feed.name, &mut parsed, &mut report);
            leader.store(pool, &parsed.samples, day.source, Rank::Primary).await?;
            if parsed.cut {
                report.faults.push("a body ends early".into());
            }
            // Each file can freeze alone, so the feed is as old as its oldest file.
            let newest_samples = day.files.iter().filter_map(|file| parsed.newest_of(file.channel));
            report.newest_at = newest_samples.map(|sample| sample.time).min();
            report.answered = true;
        }
    }
    leader.report(pool, feed.name, &mut report).await
}
