//! Every score of a track record. docs/verification.md defines each.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{
    course::CourseScores,
    flux::{FluxScores, FluxSums},
    go::GoScores,
    intervals,
    lags::Lags,
    storm_chances,
    weeks::Weeks,
};
use crate::{
    domain::{COMING_MINUTES, DAY_STEPS},
    skill::{
        record::TrackRecord,
        scorer::{ProbabilityScores, Resample},
        warnings::{Event, RuleComparison, Rules, ScoredWarnings, WarningScores},
    },
};

#[derive(Debug, Serialize)]
pub struct Scores {
    pub channel: &'static str,
    pub threshold_pfu: f64,
    pub onsets: usize,
    /// The number of observed rows, in days.
    pub days: f64,
    #[serde(rename = "30min")]
    pub at_30: FluxScores,
    #[serde(rename = "60min")]
    pub at_60: FluxScores,
    pub warnings: WarningScores,
    pub warnings_baseline: RuleComparison,
    /// Watches and warnings together, where the forecasts say when a watch stood.
    pub watches: Option<WarningScores>,
    pub watches_baseline: Option<RuleComparison>,
    pub storm_60: Option<ProbabilityScores>,
    pub storm_180: Option<ProbabilityScores>,
    pub storm_360: Option<ProbabilityScores>,
    /// The chances past 6 hours by name, such as `storm_1440`. They need a continuous record.
    pub coming: BTreeMap<String, ProbabilityScores>,
    pub course: Option<CourseScores>,
    pub go: GoScores,
    /// 95% bootstrap intervals, by the score's path, such as `warnings.far`.
    pub intervals: BTreeMap<String, [f64; 2]>,
    /// Every hit, miss and false alarm.
    pub events: Vec<Event>,
}

impl Scores {
    /// `rules` must have been scored on the same rows as `record`.
    pub fn of(record: &TrackRecord, rules: &Rules) -> Self {
        let weeks = Weeks::of(&record.rows);
        let sums_30 = FluxSums::of(record, &weeks, 30);
        let sums_60 = FluxSums::of(record, &weeks, 60);
        let warnings = ScoredWarnings::of(record, &record.warned());
        let watches = record.watched().map(|watched| ScoredWarnings::of(record, &watched).scores);
        Self {
            channel: record.limit.channel.name(),
            threshold_pfu: record.limit.threshold_pfu,
            onsets: record.onsets.len(),
            days: record.rows.len() as f64 / DAY_STEPS as f64,
            at_30: flux_scores(record, &weeks, &sums_30),
            at_60: flux_scores(record, &weeks, &sums_60),
            warnings: warnings.scores,
            warnings_baseline: rules.compare(&warnings.scores),
            watches,
            watches_baseline: watches.map(|watches| rules.compare(&watches)),
            storm_60: storm_chances::score(record, 60),
            storm_180: storm_chances::score(record, 180),
            storm_360: storm_chances::score(record, 360),
            coming: later_storm_chances(record),
            course: CourseScores::of(record),
            go: GoScores::of(record),
            intervals: intervals::of(&weeks, &[&sums_30, &sums_60], &warnings.events),
            events: warnings.events,
        }
    }
}

fn flux_scores(record: &TrackRecord, weeks: &Weeks, sums: &FluxSums) -> FluxScores {
    FluxScores {
        lags: Lags::of_model(record, sums.horizon_minutes),
        lags_persistence: Lags::of_persistence(record, sums.horizon_minutes),
        ..sums.scores(&Resample::original(weeks.count()))
    }
}

fn later_storm_chances(record: &TrackRecord) -> BTreeMap<String, ProbabilityScores> {
    let mut by_name = BTreeMap::new();
    if !record.is_continuous() {
        return by_name;
    }
    for minutes in COMING_MINUTES.into_iter().filter(|&minutes| minutes > 360) {
        if let Some(scores) = storm_chances::score(record, minutes) {
            by_name.insert(format!("storm_{minutes}"), scores);
        }
    }
    by_name
}
