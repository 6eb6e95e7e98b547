//! The storms in rows that were never live, by the same rules as the daemon's own.

use super::{message_type::MessageType, storm::StormSummary, tracker::Tracker, trigger::Tuning};
use crate::domain::{DAY_STEPS, Limit, Row};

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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{Slot, row_time};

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
}
