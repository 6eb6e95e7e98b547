//! Hits, misses and false alarms.

use chrono::{DateTime, Utc};
use serde::Serialize;

use crate::{
    domain::{DAY_STEPS, HOUR_STEPS, Slot, Time},
    skill::{record::TrackRecord, truth},
};

/// A shorter lead is no use to anyone.
const LEAST_LEAD_MINUTES: f64 = 5.0;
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

/// The events in time order. A warning of a storm that is not an onset counts neither way.
pub fn find(record: &TrackRecord, warned: &[bool]) -> Vec<Event> {
    // Each onset is a miss until a warning turns out to have come before it.
    let mut events: Vec<Event> = record.onsets.iter().map(|&onset| miss(record, onset)).collect();
    for warning in warnings_in_calm(record, warned) {
        let Some(start) = storm_that_follows(record, &warning) else {
            events.push(false_alarm(record, &warning));
            continue;
        };
        let Ok(onset) = record.onsets.binary_search(&start) else { continue };
        let lead = minutes_between(record.known_at(warning.first), start.start());
        if lead >= LEAST_LEAD_MINUTES {
            let known_live_at = record.known_live_at(warning.first);
            let first_row_lead = minutes_between(known_live_at, first_high_row(record, start));
            let event = &mut events[onset];
            event.outcome = Outcome::Hit;
            event.lead_min = Some(lead);
            event.first_row_lead_min = Some(first_row_lead.max(0.0));
        }
    }
    events.sort_by_key(|event| event.time);
    events
}

/// The indices of a warning's first and last row.
struct WarnedRows {
    first: usize,
    last: usize,
}

/// Each run of calm rows under a warning. A gap of over an hour ends a run.
fn warnings_in_calm(record: &TrackRecord, warned: &[bool]) -> Vec<WarnedRows> {
    let mut warnings: Vec<WarnedRows> = Vec::new();
    for (index, row) in record.rows.iter().enumerate() {
        if !warned[index] || !record.calm[index] {
            continue;
        }
        if let Some(warning) = warnings.last_mut()
            && warning.last + 1 == index
            && row.slot - record.rows[warning.last].slot <= HOUR_STEPS
        {
            warning.last = index;
        } else {
            warnings.push(WarnedRows { first: index, last: index });
        }
    }
    warnings
}

fn miss(record: &TrackRecord, onset: Slot) -> Event {
    let later = &record.storm_slots[record.storm_slots.partition_point(|&slot| slot < onset)..];
    let storm = later.chunk_by(|&a, &b| b - a <= DAY_STEPS).next().unwrap_or_default();
    let end = storm.last().map_or(onset, |&last| last + HOUR_STEPS);
    Event {
        outcome: Outcome::Miss,
        time: onset.start(),
        peak_pfu: record.highest_pfu(record.between(onset, end)),
        lead_min: Some(0.0),
        first_row_lead_min: Some(0.0),
    }
}

fn false_alarm(record: &TrackRecord, warning: &WarnedRows) -> Event {
    Event {
        outcome: Outcome::FalseAlarm,
        time: record.rows[warning.first].time(),
        peak_pfu: record.highest_pfu(warning.first..warning.last + 1),
        lead_min: None,
        first_row_lead_min: None,
    }
}

/// The start of the storm that came within a day of the warning, and while it stood. A gap of up
/// to an hour after the warning's last row does not count against it.
fn storm_that_follows(record: &TrackRecord, warning: &WarnedRows) -> Option<Slot> {
    let raised = record.rows[warning.first].slot;
    let ended = record.rows[warning.last].slot;
    let start = raised + truth::steps_to_storm(&record.storm_slots, raised)?;
    let next_row = record.rows.get(warning.last + 1).map_or(ended, |row| row.slot);
    let stood_until = (ended + GRACE_STEPS).max(next_row.min(ended + HOUR_STEPS));
    (start <= stood_until && start <= raised + DAY_STEPS).then_some(start)
}

/// The time of the first row at the threshold in the day up to `start`.
fn first_high_row(record: &TrackRecord, start: Slot) -> Time {
    let day = &record.rows[record.between(start - DAY_STEPS, start)];
    let first = day.iter().find(|row| row.value >= record.limit.threshold_pfu);
    first.map_or(start.start(), |row| row.time())
}

fn minutes_between(from: Time, to: Time) -> f64 {
    (to - from).as_seconds_f64() / 60.0
}
