//! Every score of a track record. docs/verification.md defines each.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{
    best_rule::{BesideRule, Rules},
    bootstrap,
    course::CourseScores,
    flux::{self, FluxScores},
    go::GoScores,
    lags,
    probability::ProbabilityScores,
    record::TrackRecord,
    warnings::{self, Event, WarningScores},
};
use crate::domain::{COMING_MINUTES, DAY_STEPS, HORIZON_MINUTES, HOUR_STEPS};

#[derive(Debug, Serialize)]
pub struct Scores {
    pub channel: &'static str,
    pub threshold_pfu: f64,
    pub onsets: usize,
    /// Of observed rows.
    pub days: f64,
    #[serde(rename = "30min")]
    pub at_30: FluxScores,
    #[serde(rename = "60min")]
    pub at_60: FluxScores,
    pub warnings: WarningScores,
    /// Watches and warnings together, where the forecasts say when a watch stood.
    pub watches: Option<WarningScores>,
    /// The rule that needs no model: warn for 2 hours after a row at half the threshold.
    pub rule_5pfu: WarningScores,
    /// The same after a row at the threshold itself.
    pub rule_observed: WarningScores,
    pub storm_60: Option<ProbabilityScores>,
    pub storm_180: Option<ProbabilityScores>,
    /// 95% bootstrap intervals, by the score's path, such as `warnings.far`.
    pub intervals: BTreeMap<String, [f64; 2]>,
    /// Every hit, miss and false alarm.
    pub events: Vec<Event>,
    pub storm_360: Option<ProbabilityScores>,
    pub warnings_baseline: BesideRule,
    pub watches_baseline: Option<BesideRule>,
    /// By name, such as `storm_1440`. Empty unless the record is continuous.
    pub coming: BTreeMap<String, ProbabilityScores>,
    pub course: Option<CourseScores>,
    pub go: GoScores,
}

impl Scores {
    /// `rules` are of the same rows as `record`.
    pub fn of(record: &TrackRecord, rules: &Rules) -> Self {
        let threshold = record.limit.threshold_pfu;
        let warned = record.warned();
        let watched =
            record.said.iter().zip(&warned).map(|(said, &warned)| said.watch.unwrap_or(warned));
        let has_watches = record.said.iter().any(|said| said.watch.is_some());
        let events = warnings::events(record, &warned);
        let weekly = HORIZON_MINUTES.map(|minutes| (minutes, flux::tally_by_week(record, minutes)));
        let [at_30, at_60] = weekly.each_ref().map(|(minutes, weeks)| {
            FluxScores::of(&weeks.values().sum(), lags::of(record, *minutes))
        });
        let warnings = WarningScores::of(&events, warnings::calm_share(record, &warned));
        let watches =
            has_watches.then(|| WarningScores::of_rows(record, &watched.collect::<Vec<_>>()));
        Self {
            channel: record.limit.channel.name(),
            threshold_pfu: threshold,
            onsets: record.onsets.len(),
            days: record.rows.len() as f64 / DAY_STEPS as f64,
            at_30,
            at_60,
            warnings,
            watches,
            rule_5pfu: WarningScores::of_rows(
                record,
                &record.level_rule(threshold / 2.0, 2 * HOUR_STEPS),
            ),
            rule_observed: WarningScores::of_rows(
                record,
                &record.level_rule(threshold, 2 * HOUR_STEPS),
            ),
            storm_60: ProbabilityScores::of(record, 60),
            storm_180: ProbabilityScores::of(record, 180),
            intervals: bootstrap::intervals(&weekly, &events),
            events,
            storm_360: ProbabilityScores::of(record, 360),
            warnings_baseline: rules.beside(&warnings),
            watches_baseline: watches.map(|own| rules.beside(&own)),
            coming: COMING_MINUTES[1..]
                .iter()
                .filter(|_| record.is_continuous())
                .filter_map(|&own| {
                    Some((format!("storm_{own}"), ProbabilityScores::of(record, own)?))
                })
                .collect(),
            course: CourseScores::of(record),
            go: GoScores::of(record),
        }
    }
}
