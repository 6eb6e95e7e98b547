//! The 95% intervals of a track record's scores, from resampling whole weeks.

use std::collections::BTreeMap;

use super::{flux::FluxSums, weeks::Weeks};
use crate::{
    domain::Slot,
    skill::{
        scorer::{Resample, bootstrap},
        warnings::{Event, Outcome, WarningScores},
    },
};

/// With fewer weeks or onsets behind it, an interval would only look precise.
const LEAST_CASES: usize = 5;

/// The intervals by each score's path, such as `warnings.far`.
pub fn of(weeks: &Weeks, horizons: &[&FluxSums], events: &[Event]) -> BTreeMap<String, [f64; 2]> {
    if weeks.count() < LEAST_CASES {
        return BTreeMap::new();
    }
    let onsets = events.iter().filter(|event| event.outcome != Outcome::FalseAlarm).count();
    let has_enough_onsets = onsets >= LEAST_CASES;

    let mut resampled = ResampledScores::default();
    for resample in bootstrap::resamples(weeks.count()) {
        for sums in horizons {
            let group = format!("{}min", sums.horizon_minutes);
            let flux = sums.scores(&resample);
            resampled.add(&group, "active_ratio", flux.active_ratio);
            resampled.add(&group, "all_ratio", flux.all_ratio);
            resampled.add(&group, "band_coverage", flux.band_coverage);
            if has_enough_onsets {
                resampled.add(&group, "rise_ratio", flux.rise_ratio);
                resampled.add(&group, "band_score_rise", flux.band_score_rise);
                resampled.add(&group, "band_coverage_rise", flux.band_coverage_rise);
            }
        }
        if has_enough_onsets {
            let warnings = WarningScores::of_events(&drawn_events(events, weeks, &resample));
            resampled.add("warnings", "pod", warnings.pod);
            resampled.add("warnings", "far", warnings.far);
            resampled.add("warnings", "pod_30min", warnings.pod_30min);
            resampled.add("warnings", "capped_lead_min", warnings.capped_lead_min);
            resampled.add("warnings", "median_lead_min", warnings.median_lead_min);
        }
    }
    resampled.intervals()
}

/// Each event as often as its week was drawn.
fn drawn_events(events: &[Event], weeks: &Weeks, resample: &Resample) -> Vec<Event> {
    let mut drawn = Vec::new();
    for &event in events {
        let copies = resample.copies[weeks.block_of(Slot::of(event.time))];
        drawn.extend(std::iter::repeat_n(event, copies));
    }
    drawn
}

/// By each score's path, its values in the resamples in which it is defined.
#[derive(Default)]
struct ResampledScores(BTreeMap<String, Vec<f64>>);

impl ResampledScores {
    fn add(&mut self, group: &str, name: &str, score: Option<f64>) {
        if let Some(score) = score {
            self.0.entry(format!("{group}.{name}")).or_default().push(score);
        }
    }

    fn intervals(self) -> BTreeMap<String, [f64; 2]> {
        let mut intervals = BTreeMap::new();
        for (path, values) in self.0 {
            if let Some(interval) = bootstrap::interval(&values) {
                intervals.insert(path, interval);
            }
        }
        intervals
    }
}
