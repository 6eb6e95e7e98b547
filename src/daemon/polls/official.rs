//! SWPC's own alerts and S-scale outlook. They change none of our alerts.

use std::sync::Arc;

use chrono::TimeDelta;

use super::swpc_file::read_swpc;
use crate::{
    daemon::term::Term,
    domain::{iso, minutes},
    sources::feeds::{
        self,
        official::{ALERTS_FEED, ALERTS_PATH, SCALES_PATH},
    },
    store::{feeds::PollReport, official},
};

pub const SCALES: &str = "swpc_scales";

/// These stamps are seconds old, so a clock that is a little slow must not reject them.
const CLOCK_SLACK: TimeDelta = minutes(5);

pub async fn poll_alerts(term: Arc<Term>) -> anyhow::Result<()> {
    let pool = &term.daemon.pools.background;
    let mut report = PollReport::default();
    let read = read_swpc(&term, ALERTS_PATH, feeds::official::parse_alerts, &mut report).await;
    if let Some((mut alerts, mut parsed)) = read {
        term.vet(ALERTS_FEED, &mut parsed, &mut report);
        let latest = term.daemon.clock.now() + CLOCK_SLACK;
        report.rejects += alerts.extract_if(.., |alert| alert.issued_at > latest).count();
        report.newest_at = alerts.iter().map(|alert| alert.issued_at).max();
        if parsed.cut {
            report.faults.push(format!("{ALERTS_PATH}: the body is cut short"));
        }
        let mut transaction = term.begin(pool).await?;
        official::add_alerts(&mut *transaction, &alerts).await?;
        transaction.commit().await?;
    }
    term.report(pool, ALERTS_FEED, &report).await?;
    term.news.notify_one();
    Ok(())
}

pub async fn poll_scales(term: Arc<Term>) -> anyhow::Result<()> {
    let pool = &term.daemon.pools.background;
    let mut report = PollReport::default();
    match read_swpc(&term, SCALES_PATH, feeds::official::parse_scales, &mut report).await {
        Some(scales) if scales.issued_at > term.daemon.clock.now() + CLOCK_SLACK => {
            let stamp = iso(scales.issued_at);
            report.faults.push(format!("{SCALES_PATH}: it is stamped in the future, at {stamp}"));
        }
        Some(scales) => {
            report.newest_at = Some(scales.issued_at);
            let mut transaction = term.begin(pool).await?;
            official::replace_scales(&mut *transaction, &scales).await?;
            transaction.commit().await?;
        }
        None => {}
    }
    term.report(pool, SCALES, &report).await
}
