//! Finds the storms in imported rows, by the same rules as in live ones.

use super::{
    message::message_type::MessageType,
    rules::{
        storm_summary::{StormBeginning, StormSummary},
        trigger::Tuning,
    },
    tracker::Tracker,
};
use crate::domain::{DAY_STEPS, Limit, Row, STALE_AFTER, Slot, Time};

/// History comes in slices. One that ends in a storm must not run into another that begins in one.
const LONGEST_HOLE_STEPS: i64 = 2 * DAY_STEPS;

fn is_same_slice(earlier: &Row, later: &Row) -> bool {
    later.slot - earlier.slot <= LONGEST_HOLE_STEPS
}

/// A storm that outlasts the rows ends with them, and its end is marked uncertain.
pub fn storms_in(rows: &[Row], limit: Limit) -> Vec<StormSummary> {
    let tuning = Tuning::default();
    let mut storms = Vec::new();
    for slice in rows.chunk_by(is_same_slice) {
        let mut tracker = Tracker::new(limit);
        for &row in slice {
            for alert in tracker.step(row, None, &tuning) {
                if alert.header.kind == MessageType::StormEnded {
                    storms.extend(alert.storm);
                }
            }
        }
        if let Some(open) = tracker.storm() {
            storms.push(StormSummary { is_over: true, end_uncertain: true, ..open });
        }
    }
    storms
}

/// What `earlier` rows show of a storm that was already under way at `start`. Returns `None` unless
/// they lead up to it.
pub fn beginning_before(earlier: &[Row], limit: Limit, start: Time) -> Option<StormBeginning> {
    let last_slice = earlier.chunk_by(is_same_slice).next_back()?;
    if start - last_slice.last()?.time() > STALE_AFTER {
        return None;
    }
    let mut tracker = Tracker::new(limit);
    for &row in last_slice {
        tracker.step(row, None, &Tuning::default());
    }
    match tracker.episode.and_then(|episode| episode.storm) {
        Some(storm) => Some(storm.as_beginning(Slot::of(start))),
        None => Some(StormBeginning {
            start,
            start_uncertain: false,
            peak: None,
            fluence: 0.0,
            missing_minutes: 0,
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{row_time, timeline};

    #[test]
    fn slices_far_apart_hold_a_storm_each() {
        let run = |first: i64, count: i64, value| {
            (first..first + count).map(move |step| Row { slot: Slot::of(row_time(step)), value })
        };
        let rows: Vec<Row> =
            run(0, 5, 20.0).chain(run(9_000, 4, 300.0)).chain(run(9_004, 30, 1.0)).collect();
        let storms = storms_in(&rows, Limit::STORM);
        let found: Vec<_> =
            storms.iter().map(|storm| (storm.peak_pfu, storm.end(), storm.end_uncertain)).collect();
        assert_eq!(found, [(20.0, Some(row_time(4)), true), (300.0, Some(row_time(9_003)), false)]);
    }

    #[test]
    fn a_storm_that_is_cut_anywhere_is_whole_again_with_its_beginning() {
        let rows = timeline("2 20 30 _ 400 500 300 60 50 _ 40 30 20 15 2*24");
        let whole = storms_in(&rows, Limit::STORM)[0];
        assert!(!whole.start_uncertain);
        for cut in [1, 4, 6, 8] {
            let mut storm = storms_in(&rows[cut..], Limit::STORM)[0];
            assert!(storm.start_uncertain && storm.start == rows[cut].time());
            storm.prepend(&beginning_before(&rows[..cut], Limit::STORM, storm.start).unwrap());
            let figures = |storm: StormSummary| {
                (
                    storm.start,
                    storm.start_uncertain,
                    storm.peak_time,
                    storm.fluence,
                    storm.missing_minutes,
                )
            };
            assert_eq!(figures(storm), figures(whole), "{cut}");
        }
        assert_eq!(beginning_before(&rows[..2], Limit::STORM, row_time(9)), None);
    }
}
