//! ACE's electrons, ions and protons, from SWPC. The proton model reads them, and never waits for them.

use std::sync::Arc;

use chrono::TimeDelta;

use super::swpc_file::read_swpc;
use crate::{
    daemon::term::Term,
    domain::{Channel, STEP, days, hours, minutes},
    history::{ACE_STALE_AFTER, Grid, ace, ace_flaw},
    sources::{feeds::swpc, files::swpc_text},
    store::{
        changes::{self, Changed},
        feeds::PollReport,
        observations::{self, Rank},
    },
    text,
};

/// A model holds the last row for this long, and then goes on without ACE.
const LIST_TRIED_AFTER: TimeDelta = minutes(20);

#[derive(Clone, Copy)]
pub struct Instrument {
    pub feed: &'static str,
    channels: &'static [Channel],
    paths: [&'static str; 2],
}

pub const EPAM: Instrument =
    Instrument { feed: "ace_electrons", channels: &Channel::EPAM, paths: swpc::EPAM_PATHS };

pub const SIS: Instrument =
    Instrument { feed: "ace_protons", channels: &Channel::SIS, paths: swpc::SIS_PATHS };

pub async fn poll(
    term: Arc<Term>,
    Instrument { feed, channels, paths: [json, list] }: Instrument,
) -> anyhow::Result<()> {
    let (pool, now, key) = (&term.daemon.pools.background, term.daemon.clock.now(), channels[0]);
    let mut report = PollReport::default();
    let mut parsed = read_swpc(&term, json, swpc::parse, &mut report).await.unwrap_or_default();
    if parsed.cut {
        report.faults.push(format!("{json}: the body is cut short"));
    }
    let age = parsed.samples.iter().map(|sample| now - sample.time).min();
    if age.is_none_or(|age| age > LIST_TRIED_AFTER) {
        if age.is_some_and(|age| age > ACE_STALE_AFTER) {
            report.faults.push(format!("{json}: it is stale, so the two-hour list is read"));
        }
        // While the JSON is only a little late, a failing list is no fault of the feed.
        let is_only_late = age.is_some_and(|age| age <= ACE_STALE_AFTER);
        let report = if is_only_late { &mut PollReport::default() } else { &mut report };
        let parse = |body: &[u8]| swpc_text::parse(&text::decode(body));
        parsed.append(read_swpc(&term, list, parse, report).await.unwrap_or_default());
    }
    term.vet(feed, &mut parsed, &mut report);

    let span = (now - days(1), now);
    let before = observations::newest_live(pool, key, span).await?;
    term.store(pool, &parsed.samples, "swpc/l1", Rank::Primary).await?;
    let stamps = || parsed.samples.iter().map(|sample| sample.time);
    if let Some(first_new) = stamps().filter(|&time| Some(time) > before).min() {
        // A forecast that went without these rows is revised, and a blind daemon looks at them.
        let mut transaction = term.begin(pool).await?;
        changes::note(
            &mut *transaction,
            Changed::Series,
            channels.iter().map(|&own| (own, first_new)).collect(),
        )
        .await?;
        transaction.commit().await?;
    }
    report.newest_at = stamps().max();
    match observations::newest_live(pool, key, span).await? {
        Some(newest) => {
            let (wanted, span) = (
                [key, channels[1], Channel::AceP10, Channel::P10],
                (newest - hours(1) - ace::LOOKBACK, now + STEP),
            );
            let grid =
                Grid::new(observations::between(pool, &wanted, span, Rank::Secondary).await?);
            report.faults.extend(ace_flaw(&grid, key, newest, now));
        }
        None if report.answered => report.faults.push("it has no good row of the last day".into()),
        None => {}
    }
    term.report(pool, feed, &mut report).await
}
