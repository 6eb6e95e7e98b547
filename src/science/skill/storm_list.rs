//! The daemon's storm detection against somebody else's list of storms, such as NOAA's.

use serde::Serialize;

use super::{DAY, HOUR, Record};
use crate::science::{
    alerts::Tracker,
    prediction::Tuning,
    time::{Time, slot_of, start_of},
};

/// Starts further apart than this belong to different storms.
const SAME_STORM: i64 = DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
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
pub struct Comparison {
    pub listed: Option<Time>,
    pub detected: Option<Time>,
    pub verdict: Verdict,
}

/// Every listed storm within the record's span, and every detected one within the list's.
pub fn compare(record: &Record, listed: &[Time]) -> Vec<Comparison> {
    let detected = detect(record);
    let mut listed: Vec<i64> = listed.iter().copied().map(slot_of).collect();
    listed.sort_unstable();
    let (Some(first), Some(last)) = (record.rows.first(), record.rows.last()) else {
        return Vec::new();
    };
    let distance = |listed: i64, storm: usize| (detected[storm].0 - listed).abs();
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
            None if entry > 0 && slot - listed[entry - 1] <= HOUR => Verdict::ListedTwice,
            None if detected.iter().any(|&(start, end)| (start..=end).contains(&slot)) => {
                Verdict::WithinAnEarlierStorm
            }
            None if record.between(slot, slot + 2).len() < 3 => Verdict::NoData,
            None => Verdict::NeverSustained,
        };
        matched.extend(storm);
        comparisons.push(Comparison {
            listed: Some(start_of(slot)),
            detected: start.map(start_of),
            verdict,
        });
    }
    let covered = |start: i64| {
        listed.first().zip(listed.last()).is_some_and(|(a, b)| (*a..=*b).contains(&start))
    };
    for (storm, &(start, _)) in
        detected.iter().enumerate().filter(|(storm, _)| !matched.contains(storm))
    {
        let is_return = storm > 0 && start - detected[storm - 1].1 <= DAY;
        let verdict = if is_return { Verdict::UnlistedReturn } else { Verdict::Unlisted };
        comparisons.extend(covered(start).then_some(Comparison {
            listed: None,
            detected: Some(start_of(start)),
            verdict,
        }));
    }
    comparisons.sort_by_key(|comparison| comparison.listed.or(comparison.detected));
    comparisons
}

/// The first and last slot of each storm, by the daemon's own rules.
fn detect(record: &Record) -> Vec<(i64, i64)> {
    let mut tracker = Tracker::new(record.limit);
    let alerts = record.rows.iter().flat_map(|&row| tracker.step(row, None, &Tuning::default()));
    let ended = alerts
        .filter_map(|alert| Some((slot_of(alert.storm?.start), slot_of(alert.storm?.end()?))));
    let mut storms: Vec<_> = ended.collect();
    storms.extend(tracker.storm().map(|open| (slot_of(open.start), i64::MAX)));
    storms
}

fn why_starts_differ(record: &Record, listed: i64, detected: i64) -> Verdict {
    let (from, to) = (listed.min(detected) - 1, listed.max(detected));
    let touched = record
        .index_of(listed)
        .is_some_and(|index| record.rows[index].value >= record.limit.threshold_pfu);
    if listed == detected {
        Verdict::Same
    } else if listed < detected && touched {
        Verdict::ListedAtFirstTouch
    } else if record.between(from, to).len() as i64 <= to - from {
        Verdict::CrossedInAGap
    } else {
        Verdict::OtherInstrumentOrRule
    }
}
