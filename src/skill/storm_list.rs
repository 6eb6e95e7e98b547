//! The daemon's storm detection against somebody else's list of storms, such as NOAA's.

use serde::Serialize;

use super::record::TrackRecord;
use crate::{
    alerts::{Tracker, Tuning},
    domain::{DAY_STEPS, HOUR_STEPS, Slot, Time, all_time},
};

/// Starts further apart than this belong to different storms.
const SAME_STORM: i64 = DAY_STEPS;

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

/// Every listed storm within the record's span, and every detected one within the list's.
pub fn compare(record: &TrackRecord, listed: &[Time]) -> Vec<ListedStorm> {
    let detected = detect(record);
    let mut listed: Vec<Slot> = listed.iter().copied().map(Slot::of).collect();
    listed.sort_unstable();
    let (Some(first), Some(last)) = (record.rows.first(), record.rows.last()) else {
        return Vec::new();
    };
    let distance = |listed: Slot, storm: usize| (detected[storm].0 - listed).abs();
    let nearest_storm = |listed| (0..detected.len()).min_by_key(|&storm| distance(listed, storm));
    let nearest_entry =
        |storm| (0..listed.len()).min_by_key(|&entry| distance(listed[entry], storm));

    let (mut comparisons, mut matched) = (Vec::new(), Vec::new());
    for (entry, &slot) in
        listed.iter().enumerate().filter(|(_, slot)| (first.slot..=last.slot).contains(slot))
    {
        let storm = nearest_storm(slot)
            .filter(|&s| distance(slot, s) <= SAME_STORM && nearest_entry(s) == Some(entry));
        let start = storm.map(|storm| detected[storm].0);
        let verdict = match start {
            Some(start) => why_starts_differ(record, slot, start),
            None if entry > 0 && slot - listed[entry - 1] <= HOUR_STEPS => Agreement::ListedTwice,
            None if detected.iter().any(|&(start, end)| (start..=end).contains(&slot)) => {
                Agreement::WithinAnEarlierStorm
            }
            None if record.between(slot, slot + 2).len() < 3 => Agreement::NoData,
            None => Agreement::NeverSustained,
        };
        matched.extend(storm);
        comparisons.push(ListedStorm {
            listed: Some(slot.start()),
            detected: start.map(Slot::start),
            verdict,
        });
    }
    let covered = |start: Slot| {
        listed.first().zip(listed.last()).is_some_and(|(a, b)| (*a..=*b).contains(&start))
    };
    for (storm, &(start, _)) in
        detected.iter().enumerate().filter(|(storm, _)| !matched.contains(storm))
    {
        let is_return = storm > 0 && start - detected[storm - 1].1 <= DAY_STEPS;
        let verdict = if is_return { Agreement::UnlistedReturn } else { Agreement::Unlisted };
        comparisons.extend(covered(start).then_some(ListedStorm {
            listed: None,
            detected: Some(start.start()),
            verdict,
        }));
    }
    comparisons.sort_by_key(|comparison| comparison.listed.or(comparison.detected));
    comparisons
}

/// The first and last slot of each storm, by the daemon's own rules.
fn detect(record: &TrackRecord) -> Vec<(Slot, Slot)> {
    let mut tracker = Tracker::new(record.limit);
    let alerts = record.rows.iter().flat_map(|&row| tracker.step(row, None, &Tuning::default()));
    let ended = alerts
        .filter_map(|alert| Some((Slot::of(alert.storm?.start), Slot::of(alert.storm?.end()?))));
    let mut storms: Vec<_> = ended.collect();
    storms.extend(tracker.storm().map(|open| (Slot::of(open.start), Slot::of(all_time().1))));
    storms
}

fn why_starts_differ(record: &TrackRecord, listed: Slot, detected: Slot) -> Agreement {
    let (from, to) = (listed.min(detected) - 1, listed.max(detected));
    let touched = record
        .index_of(listed)
        .is_some_and(|index| record.rows[index].value >= record.limit.threshold_pfu);
    if listed == detected {
        Agreement::Same
    } else if listed < detected && touched {
        Agreement::ListedAtFirstTouch
    } else if record.between(from, to).len() as i64 <= to - from {
        Agreement::CrossedInAGap
    } else {
        Agreement::OtherInstrumentOrRule
    }
}
