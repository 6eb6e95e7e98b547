//! An instrument's newest values from SWPC. They are plotted and kept, and raise no alert.

use std::sync::Arc;

use super::swpc_file::read_swpc;
use crate::{
    daemon::leader::Leader,
    domain::{ChannelFile, Feed, LatestFiles},
    sources::feeds::{staleness, swpc},
    store::{feeds::PollReport, samples::observations::Rank},
};

pub async fn poll(leader: Arc<Leader>, feed: &Feed, latest: &LatestFiles) -> anyhow::Result<()> {
    let pool = &leader.daemon.pools.background;
    let mut report = PollReport::default();
    for ChannelFile { path, .. } in latest.files {
        let Some(mut parsed) = read_swpc(&leader, path, swpc::parse, &mut report).await else {
            continue;
        };
        leader.vet(feed.name, &mut parsed, &mut report);
        leader.store(pool, &parsed.samples, latest.source, Rank::Primary).await?;
        let newest = parsed.newest_stamp();
        report.newest_at = report.newest_at.max(newest);
        // Each file can freeze alone.
        if let Some(fault) = staleness::fault(feed.name, newest, leader.daemon.clock.now()) {
            report.faults.push(format!("{path}: {fault}"));
        }
        if parsed.cut {
            report.faults.push(format!("{path}: the body is cut short"));
        }
    }
    leader.report(pool, feed.name, &mut report).await
}
