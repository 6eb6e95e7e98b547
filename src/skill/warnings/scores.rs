//! The scores that follow from hits, misses and false alarms.

use serde::Serialize;

use super::events::{self, Event, Outcome};
use crate::skill::{
    record::TrackRecord,
    statistics::{mean, quantile, ratio},
};

/// Lead beyond this counts for no more, so that one slow storm cannot carry the mean.
const LEAD_CAP_MINUTES: f64 = 180.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct WarningScores {
    pub hits: usize,
    pub misses: usize,
    pub false_alarms: usize,
    /// Probability of detection: hits over onsets, from 0 to 1 (best).
    pub pod: Option<f64>,
    /// False alarm ratio: false alarms over hits and false alarms, from 0 (best) to 1. The
    /// false alarm *rate* divides by quiet periods instead.
    pub far: Option<f64>,
    /// Hits with 30 minutes of lead or more, over onsets.
    pub pod_30min: Option<f64>,
    /// Over all onsets, with 0 for a miss.
    pub median_lead_min: Option<f64>,
    /// The share of calm rows under a warning.
    pub calm_time_warned: Option<f64>,
    /// Onsets warned of before the first row at the threshold, after the feed's delay.
    pub first_row_hits: usize,
    pub first_row_median_lead_min: Option<f64>,
    /// The mean lead over all onsets, with each capped at 3 hours. It is steadier than the median.
    pub capped_lead_min: Option<f64>,
}

/// A forecaster's events, with the scores that follow from them.
pub struct ScoredWarnings {
    pub events: Vec<Event>,
    pub scores: WarningScores,
}

impl ScoredWarnings {
    /// `warned` says for each of the record's rows whether a warning stood.
    pub fn of(record: &TrackRecord, warned: &[bool]) -> Self {
        let events = events::find(record, warned);
        let calm_time_warned = calm_time_warned(record, warned);
        let scores = WarningScores { calm_time_warned, ..WarningScores::of_events(&events) };
        Self { events, scores }
    }
}

impl WarningScores {
    /// Events do not tell how long the warnings stood, so `calm_time_warned` is `None`.
    pub fn of_events(events: &[Event]) -> Self {
        let count = |outcome| events.iter().filter(|event| event.outcome == outcome).count();
        let hits = count(Outcome::Hit);
        let misses = count(Outcome::Miss);
        let false_alarms = count(Outcome::FalseAlarm);
        let leads = || events.iter().filter_map(|event| event.lead_min);
        let first_row_leads = || events.iter().filter_map(|event| event.first_row_lead_min);
        Self {
            hits,
            misses,
            false_alarms,
            pod: ratio(hits as f64, (hits + misses) as f64),
            far: ratio(false_alarms as f64, (hits + false_alarms) as f64),
            pod_30min: mean(leads().map(|lead| f64::from(lead >= 30.0))),
            median_lead_min: quantile(leads(), 0.5),
            calm_time_warned: None,
            first_row_hits: first_row_leads().filter(|&lead| lead > 0.0).count(),
            first_row_median_lead_min: quantile(first_row_leads(), 0.5),
            capped_lead_min: mean(leads().map(|lead| lead.min(LEAD_CAP_MINUTES))),
        }
    }
}

fn calm_time_warned(record: &TrackRecord, warned: &[bool]) -> Option<f64> {
    let mut calm_rows = 0.0;
    let mut warned_rows = 0.0;
    for (&is_calm, &is_warned) in record.calm.iter().zip(warned) {
        if is_calm {
            calm_rows += 1.0;
            warned_rows += f64::from(is_warned);
        }
    }
    ratio(warned_rows, calm_rows)
}
