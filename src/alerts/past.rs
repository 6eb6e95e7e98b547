//! The storms in rows that were never live, by the same rules as the daemon's own.

use super::{
    message_type::MessageType,
    storm::{Beginning, StormSummary},
    tracker::Tracker,
    trigger::Tuning,
};
use crate::domain::{DAY_STEPS, Limit, Row, STALE_AFTER, Slot, Time};

/// History comes in slices. One that ends in a storm must not run into another that begins in one.
const LONGEST_HOLE_STEPS: i64 = 2 * DAY_STEPS;

/// A storm that outlasts the rows ends with them, as uncertain.
pub fn storms_in(rows: &[Row], limit: Limit) -> Vec<StormSummary> {
    let (mut storms, tuning) = (Vec::new(), Tuning::default());
    for slice in rows.chunk_by(|a, b| b.slot - a.slot <= LONGEST_HOLE_STEPS) {
        let mut tracker = Tracker::new(limit);
        let alerts = slice.iter().flat_map(|&row| tracker.step(row, None, &tuning));
        let ends = alerts.filter(|alert| alert.gist.kind == MessageType::StormEnded);
        storms.extend(ends.filter_map(|alert| alert.storm));
        let cut = |storm| StormSummary { is_over: true, end_uncertain: true, ..storm };
        storms.extend(tracker.storm().map(cut));
    }
    storms
}

/// What `earlier` rows show of a storm that was already under way at `start`. `None` unless they
/// lead up to it.
pub fn beginning_before(earlier: &[Row], limit: Limit, start: Time) -> Option<Beginning> {
    let slice = earlier.chunk_by(|a, b| b.slot - a.slot <= LONGEST_HOLE_STEPS).next_back()?;
    let gap = start - slice.last()?.time();
    let mut tracker = Tracker::new(limit);
    for &row in slice {
        tracker.step(row, None, &Tuning::default());
    }
    match tracker.episode.and_then(|episode| episode.storm) {
        _ if gap > STALE_AFTER => None,
        Some(storm) => Some(storm.as_beginning(Slot::of(start))),
        None => Some(Beginning {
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
            storms.iter().map(|own| (own.peak_pfu, own.end(), own.end_uncertain)).collect();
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
