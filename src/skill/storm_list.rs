//! The daemon's storm detection against somebody else's list of storms, such as NOAA's.

use serde::Serialize;

use super::record::TrackRecord;
use crate::{
    alerts::{Tracker, Tuning},
    domain::{DAY_STEPS, HOUR_STEPS, Slot, Time, all_time},
};

/// Starts further apart than this belong to different storms.
const SAME_STORM_STEPS: i64 = DAY_STEPS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Agreement {
    Same,
    /// The list takes a row at the threshold that no two more followed.
    ListedAtFirstTouch,
    /// Rows are missing between or just before the two starts.
    CrossedInAGap,
    /// The flux was at the threshold here before the list's start, or below it at that start.
    OtherInstrumentOrRule,
    /// The list counts a new surge where the flux never ended the storm before it.
    WithinAnEarlierStorm,
    ListedTwice,
    /// The rows never reach the threshold three times in a row.
    NeverSustained,
    NoData,
    /// The flux returned to the threshold within a day of a storm's end.
    UnlistedReturn,
    Unlisted,
}

#[derive(Debug, PartialEq, Serialize)]
pub struct ListedStorm {
    pub listed: Option<Time>,
    pub detected: Option<Time>,
    pub verdict: Agreement,
}

/// A storm by the daemon's rules. One that is still open lasts for all time.
struct DetectedStorm {
    start: Slot,
    end: Slot,
}

/// Every listed storm within the record's span, and every detected one within the list's.
pub fn compare(record: &TrackRecord, listed: &[Time]) -> Vec<ListedStorm> {
    let (Some(first_row), Some(last_row)) = (record.rows.first(), record.rows.last()) else {
        return Vec::new();
    };
    let detected = detect(record);
    let mut listed: Vec<Slot> = listed.iter().copied().map(Slot::of).collect();
    listed.sort_unstable();

    let mut comparisons = Vec::new();
    let mut matched_starts = Vec::new();
    for (entry, &listed_start) in listed.iter().enumerate() {
        if listed_start < first_row.slot || listed_start > last_row.slot {
            continue;
        }
        let detected_start = matching_start(&listed, entry, &detected);
        let verdict = match detected_start {
            Some(start) => {
                matched_starts.push(start);
                why_starts_differ(record, listed_start, start)
            }
            None => why_undetected(record, &listed, entry, &detected),
        };
        comparisons.push(ListedStorm {
            listed: Some(listed_start.start()),
            detected: detected_start.map(Slot::start),
            verdict,
        });
    }

    let (Some(&first_listed), Some(&last_listed)) = (listed.first(), listed.last()) else {
        return comparisons;
    };
    for (index, storm) in detected.iter().enumerate() {
        let is_within_list = (first_listed..=last_listed).contains(&storm.start);
        if !is_within_list || matched_starts.contains(&storm.start) {
            continue;
        }
        let is_return = index > 0 && storm.start - detected[index - 1].end <= DAY_STEPS;
        comparisons.push(ListedStorm {
            listed: None,
            detected: Some(storm.start.start()),
            verdict: if is_return { Agreement::UnlistedReturn } else { Agreement::Unlisted },
        });
    }
    comparisons.sort_by_key(|comparison| comparison.listed.or(comparison.detected));
    comparisons
}

fn detect(record: &TrackRecord) -> Vec<DetectedStorm> {
    let mut tracker = Tracker::new(record.limit);
    let mut storms = Vec::new();
    for &row in &record.rows {
        for alert in tracker.step(row, None, &Tuning::default()) {
            let Some(storm) = alert.storm else { continue };
            if let Some(end) = storm.end() {
                storms.push(DetectedStorm { start: Slot::of(storm.start), end: Slot::of(end) });
            }
        }
    }
    if let Some(open) = tracker.storm() {
        let (_, end_of_time) = all_time();
        storms.push(DetectedStorm { start: Slot::of(open.start), end: Slot::of(end_of_time) });
    }
    storms
}

/// A detected start matches `listed[entry]` if each is the other's nearest, within a day.
fn matching_start(listed: &[Slot], entry: usize, detected: &[DetectedStorm]) -> Option<Slot> {
    let starts = detected.iter().map(|storm| storm.start);
    let nearest_start = starts.min_by_key(|&start| (start - listed[entry]).abs())?;
    let distance = |index: usize| (nearest_start - listed[index]).abs();
    let nearest_entry = (0..listed.len()).min_by_key(|&index| distance(index))?;
    (nearest_entry == entry && distance(entry) <= SAME_STORM_STEPS).then_some(nearest_start)
}

fn why_undetected(
    record: &TrackRecord,
    listed: &[Slot],
    entry: usize,
    detected: &[DetectedStorm],
) -> Agreement {
    let start = listed[entry];
    if entry > 0 && start - listed[entry - 1] <= HOUR_STEPS {
        Agreement::ListedTwice
    } else if detected.iter().any(|storm| (storm.start..=storm.end).contains(&start)) {
        Agreement::WithinAnEarlierStorm
    } else if record.between(start, start + 2).len() < 3 {
        Agreement::NoData
    } else {
        Agreement::NeverSustained
    }
}

fn why_starts_differ(record: &TrackRecord, listed: Slot, detected: Slot) -> Agreement {
    let from = listed.min(detected) - 1;
    let to = listed.max(detected);
    let has_gap = record.between(from, to).len() as i64 <= to - from;
    let listed_row_is_high = record
        .index_of(listed)
        .is_some_and(|index| record.rows[index].value >= record.limit.threshold_pfu);
    if listed == detected {
        Agreement::Same
    } else if listed < detected && listed_row_is_high {
        Agreement::ListedAtFirstTouch
    } else if has_gap {
        Agreement::CrossedInAGap
    } else {
        Agreement::OtherInstrumentOrRule
    }
}
