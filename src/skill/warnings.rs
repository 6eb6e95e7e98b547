//! Hits, misses and false alarms.

use chrono::{DateTime, Utc};
use serde::Serialize;

use super::{
    record::TrackRecord,
    statistics::{mean, quantile, ratio},
    truth,
};
use crate::domain::{DAY_STEPS, HOUR_STEPS, Slot, Time};

/// A shorter lead is no use to anyone.
const LEAST_LEAD_MINUTES: f64 = 5.0;
/// Lead beyond this counts for no more, so that one slow storm cannot carry the mean.
const LEAD_CAP_MINUTES: f64 = 180.0;
/// A warning may lapse this many steps before the start and still count.
const GRACE_STEPS: i64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Hit,
    Miss,
    FalseAlarm,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Event {
    pub outcome: Outcome,
    /// The storm's start, or the stamp of a false alarm's first row.
    pub time: DateTime<Utc>,
    /// The storm's peak, until a day has passed without it, or the highest flux during a false alarm.
    pub peak_pfu: f64,
    /// To the storm's start; 0 for a miss.
    pub lead_min: Option<f64>,
    /// To the first row at the threshold in the day before the start, less the feed's delay.
    pub first_row_lead_min: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct WarningScores {
    pub hits: usize,
    pub misses: usize,
    pub false_alarms: usize,
    /// Probability of detection: hits over onsets.
    pub pod: Option<f64>,
    /// False alarm ratio: false alarms over hits and false alarms. The false alarm *rate*
    /// divides by quiet periods instead.
    pub far: Option<f64>,
    /// Hits with 30 minutes of lead or more, over onsets.
    pub pod_30min: Option<f64>,
    /// Over all onsets, with 0 for a miss.
    pub median_lead_min: Option<f64>,
    pub calm_time_warned: Option<f64>,
    /// Onsets warned of before the first row at the threshold, after the feed's delay.
    pub first_row_hits: usize,
    pub first_row_median_lead_min: Option<f64>,
    /// The mean lead over all onsets, with each capped at 3 hours. It is steadier than the median.
    pub capped_lead_min: Option<f64>,
}

impl WarningScores {
    /// Of a forecaster that has `warned` at each of the record's rows, or not.
    pub fn of_rows(record: &TrackRecord, warned: &[bool]) -> Self {
        Self::of(&events(record, warned), calm_share(record, warned))
    }

    pub fn of(events: &[Event], calm_time_warned: Option<f64>) -> Self {
        let count = |outcome| events.iter().filter(|event| event.outcome == outcome).count();
        let (hits, misses, false_alarms) =
            (count(Outcome::Hit), count(Outcome::Miss), count(Outcome::FalseAlarm));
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
            calm_time_warned,
            first_row_hits: first_row_leads().filter(|&lead| lead > 0.0).count(),
            first_row_median_lead_min: quantile(first_row_leads(), 0.5),
            capped_lead_min: mean(leads().map(|lead| lead.min(LEAD_CAP_MINUTES))),
        }
    }
}

pub fn calm_share(record: &TrackRecord, warned: &[bool]) -> Option<f64> {
    mean(
        warned
            .iter()
            .zip(&record.calm)
            .filter(|(_, calm)| **calm)
            .map(|(&warned, _)| f64::from(warned)),
    )
}

/// In time order. A warning that a storm follows which is not an onset counts neither way.
pub fn events(record: &TrackRecord, warned: &[bool]) -> Vec<Event> {
    let mut events: Vec<Event> = record.onsets.iter().map(|&onset| missed(record, onset)).collect();
    let scored: Vec<usize> =
        (0..warned.len()).filter(|&index| warned[index] && record.calm[index]).collect();
    let slot = |index: usize| record.rows[index].slot;
    for run in scored.chunk_by(|&a, &b| b == a + 1 && slot(b) - slot(a) <= HOUR_STEPS) {
        let (first, last) = (run[0], run[run.len() - 1]);
        match storm_that_follows(record, first, last) {
            None => events.push(Event {
                outcome: Outcome::FalseAlarm,
                time: slot(first).start(),
                peak_pfu: run.iter().map(|&index| record.rows[index].value).fold(0.0, f64::max),
                lead_min: None,
                first_row_lead_min: None,
            }),
            Some(start) => {
                let lead = minutes_between(record.known_at(first), start.start());
                if let (Ok(onset), true) =
                    (record.onsets.binary_search(&start), lead >= LEAST_LEAD_MINUTES)
                {
                    let first_row_lead =
                        minutes_between(record.known_live_at(first), first_touch(record, start));
                    let event = &mut events[onset];
                    (event.outcome, event.lead_min) = (Outcome::Hit, Some(lead));
                    event.first_row_lead_min = Some(first_row_lead.max(0.0));
                }
            }
        }
    }
    events.sort_by_key(|event| event.time);
    events
}

fn missed(record: &TrackRecord, onset: Slot) -> Event {
    let later = &record.storm_slots[record.storm_slots.partition_point(|&slot| slot < onset)..];
    let storm = later.chunk_by(|&a, &b| b - a <= DAY_STEPS).next().unwrap_or_default();
    let rows = record.between(onset, storm.last().map_or(onset, |&last| last + HOUR_STEPS));
    Event {
        outcome: Outcome::Miss,
        time: onset.start(),
        peak_pfu: record.rows[rows].iter().map(|row| row.value).fold(0.0, f64::max),
        lead_min: Some(0.0),
        first_row_lead_min: Some(0.0),
    }
}

/// The start that bears out the warning on rows `first` to `last`. A gap of up to an hour after
/// the last row does not count against it.
fn storm_that_follows(record: &TrackRecord, first: usize, last: usize) -> Option<Slot> {
    let (raised, ended) = (record.rows[first].slot, record.rows[last].slot);
    let start = raised + truth::steps_to_storm(&record.storm_slots, raised)?;
    let next_row = record.rows.get(last + 1).map_or(ended, |row| row.slot);
    let stood_until = (ended + GRACE_STEPS).max(next_row.min(ended + HOUR_STEPS));
    (start <= stood_until.min(raised + DAY_STEPS)).then_some(start)
}

fn first_touch(record: &TrackRecord, start: Slot) -> Time {
    let mut day = record.rows[record.between(start - DAY_STEPS, start)].iter();
    day.find(|row| row.value >= record.limit.threshold_pfu).map_or(start.start(), |row| row.time())
}

fn minutes_between(from: Time, to: Time) -> f64 {
    (to - from).as_seconds_f64() / 60.0
}
