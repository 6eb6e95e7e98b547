//! 95% intervals, by resampling whole weeks: rows within a storm are far from independent.

use std::collections::BTreeMap;

use super::{
    flux::{FluxScores, Tally, WEEK_STEPS},
    statistics::{quantile, resamples},
    warnings::{Event, WarningScores},
};
use crate::domain::Slot;

/// With fewer weeks or events behind it, an interval would only look precise.
const LEAST_CASES: usize = 5;

/// `weekly` has the tallies of each horizon, in minutes, by week.
pub fn intervals(
    weekly: &[(i64, BTreeMap<i64, Tally>)],
    events: &[Event],
) -> BTreeMap<String, [f64; 2]> {
    let weeks: Vec<i64> = weekly.iter().take(1).flat_map(|(_, own)| own.keys().copied()).collect();
    if weeks.len() < LEAST_CASES {
        return BTreeMap::new();
    }
    let mut events_by_week: BTreeMap<i64, Vec<Event>> = BTreeMap::new();
    for &event in events {
        events_by_week.entry(Slot::of(event.time).period(WEEK_STEPS)).or_default().push(event);
    }
    let enough_onsets =
        events.iter().filter(|event| event.lead_min.is_some()).count() >= LEAST_CASES;
    let mut draws: BTreeMap<String, Vec<f64>> = BTreeMap::new();
    for drawn in resamples(&weeks, 10) {
        let mut keep = |group: &str, name: &str, of_onsets: bool, value: Option<f64>| {
            draws
                .entry(format!("{group}.{name}"))
                .or_default()
                .extend(value.filter(|_| enough_onsets || !of_onsets));
        };
        for (minutes, tallies) in weekly {
            let scores =
                FluxScores::of(&drawn.iter().map(|week| &tallies[week]).sum(), Default::default());
            let group = format!("{minutes}min");
            keep(&group, "rise_ratio", true, scores.rise_ratio);
            keep(&group, "active_ratio", false, scores.active_ratio);
            keep(&group, "all_ratio", false, scores.all_ratio);
            keep(&group, "band_score_rise", true, scores.band_score_rise);
            keep(&group, "band_coverage", false, scores.band_coverage);
            keep(&group, "band_coverage_rise", true, scores.band_coverage_rise);
        }
        let events: Vec<Event> =
            drawn.iter().filter_map(|week| events_by_week.get(week)).flatten().copied().collect();
        let scores = WarningScores::of(&events, None);
        keep("warnings", "pod", true, scores.pod);
        keep("warnings", "far", true, scores.far);
        keep("warnings", "pod_30min", true, scores.pod_30min);
        keep("warnings", "capped_lead_min", true, scores.capped_lead_min);
        keep("warnings", "median_lead_min", true, scores.median_lead_min);
    }
    let interval = |values: Vec<f64>| {
        Some([quantile(values.iter().copied(), 0.025)?, quantile(values, 0.975)?])
    };
    draws.into_iter().filter_map(|(name, values)| Some((name, interval(values)?))).collect()
}
