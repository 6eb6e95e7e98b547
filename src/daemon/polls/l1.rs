//! The solar wind at L1, from SWPC. It is plotted and kept, and raises no alert.

use std::sync::Arc;

use super::swpc_file::read_swpc;
use crate::{
    daemon::term::Term,
    sources::feeds::{staleness, swpc, wind::LATEST_FEED},
    store::{feeds::PollReport, observations::Rank},
};

pub async fn poll(term: Arc<Term>) -> anyhow::Result<()> {
    let pool = &term.daemon.pools.background;
    let mut report = PollReport::default();
    for path in swpc::WIND_PATHS {
        let Some(mut parsed) = read_swpc(&term, path, swpc::parse, &mut report).await else {
            continue;
        };
        term.vet(LATEST_FEED, &mut parsed, &mut report);
        term.store(pool, &parsed.samples, "swpc/l1", Rank::Primary).await?;
        let newest = parsed.samples.iter().map(|sample| sample.time).max();
        report.newest_at = report.newest_at.max(newest);
        // Either file can freeze alone.
        let stale = staleness::fault(LATEST_FEED, newest, term.daemon.clock.now());
        report.faults.extend(stale.map(|fault| format!("{path}: {fault}")));
        if parsed.cut {
            report.faults.push(format!("{path}: the body is cut short"));
        }
    }
    term.report(pool, LATEST_FEED, &mut report).await
}
