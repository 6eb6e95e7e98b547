//! What follows when history is added: its storms are listed, and the daily outlook is tried again.

use std::time::Duration;

use super::{cycle::beginnings, leader::Leader, outlooks::issue_for_source};
use crate::{
    alerts::{NEAR_SHARE, storms_in},
    domain::{Limit, STALE_AFTER, days},
    history::{Grid, Source},
    store::{
        alerting::{changes, states, storms},
        samples::{
            backfill, day_extremes,
            observations::{self, Rank},
        },
    },
};

const LOOK_EVERY: Duration = Duration::from_secs(2);
const PAUSE_AFTER_FAULT: Duration = Duration::from_secs(60);

pub async fn follow(leader: &Leader) {
    let mut searched = Vec::new();
    loop {
        tokio::time::sleep(LOOK_EVERY).await;
        if let Err(error) = catch_up(leader, &mut searched).await {
            tracing::error!("the search of history failed: {error:#}");
            tokio::time::sleep(PAUSE_AFTER_FAULT).await;
        }
    }
}

/// `searched` are the limits whose storms are up to date.
async fn catch_up(leader: &Leader, searched: &mut Vec<Limit>) -> anyhow::Result<()> {
    let pool = &leader.daemon.pools.background;
    let news = backfill::pending_notices(pool).await?;
    if !news.is_empty() {
        issue_for_source(leader, Source::Days, None).await?;
        searched.clear();
    }
    for tracker in states::trackers(pool).await? {
        if !searched.contains(&tracker.limit) {
            search(leader, tracker.limit).await?;
            searched.push(tracker.limit);
        }
    }
    if !news.is_empty() {
        backfill::clear_notices(pool, &news).await?;
        // The open storm is the cycle's to mend.
        changes::note_subscribers(pool).await?;
        leader.news.notify_one();
    }
    Ok(())
}

/// Reads only the days that come near the limit, each with the next, in which its storm may end.
async fn search(leader: &Leader, limit: Limit) -> anyhow::Result<()> {
    let pool = &leader.daemon.pools.background;
    let high_days =
        day_extremes::reaching(pool, limit.channel, NEAR_SHARE * limit.threshold_pfu).await?;
    let mut found = Vec::new();
    for run in high_days.chunk_by(|&a, &b| b - a <= days(2)) {
        // From a little earlier, which shows whether a storm at midnight began then.
        let span = (run[0] - STALE_AFTER, run[run.len() - 1] + days(2));
        let grid =
            Grid::new(observations::between(pool, &[limit.channel], span, Rank::Backfill).await?);
        found.extend(storms_in(grid.rows(limit.channel), limit));
    }
    // A storm of live rows that have yet to be judged is the cycle's to tell.
    if let Some(last) = found.last() {
        let span = (last.start, leader.daemon.clock.now());
        let is_live = observations::newest_live(pool, limit.channel, span).await?.is_some();
        found.pop_if(|last| last.end_uncertain && is_live && span.1 - last.last_high < days(1));
    }
    let mut transaction = leader.begin(pool).await?;
    storms::replace_past(&mut transaction, limit, &found).await?;
    beginnings::fill_in_starts_of_ended(&mut transaction, limit).await?;
    transaction.commit().await?;
    leader.daemon.note_change();
    Ok(())
}
