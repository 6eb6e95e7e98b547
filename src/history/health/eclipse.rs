//! Finds the X-ray minutes that the Earth's limb dims around an eclipse.
//!
//! If they were kept, the climb out of an eclipse would look like a flare of a hundred times the
//! background. Both rules look only backwards, so a live window equals a hindcast's.

use chrono::TimeDelta;

use crate::{
    domain::{Time, minutes},
    history::timed::Point,
};

/// How much earlier data the rules need to see.
pub const LOOKBACK: TimeDelta = minutes(40);

const ECLIPSE_GAP: TimeDelta = minutes(20);
const RECOVERY: TimeDelta = minutes(4);
/// Only 1-minute data has this many points in half an hour. 5-minute means are too coarse to judge.
const ENOUGH_POINTS: usize = 20;

/// The dimmed stamps of `long_band`, which is sorted by time.
pub fn dimmed(long_band: &[Point]) -> Vec<Time> {
    let mut resumed_at = None;
    let mut stamps = Vec::new();
    for (index, &point) in long_band.iter().enumerate() {
        let earlier = &long_band[..index];
        if earlier.last().is_none_or(|previous| point.time - previous.time >= ECLIPSE_GAP) {
            resumed_at = Some(point.time);
        }
        let is_recovering = resumed_at.is_some_and(|resumed| point.time - resumed < RECOVERY);
        if is_recovering || falls_too_fast(earlier, point) {
            stamps.push(point.time);
        }
    }
    stamps
}

/// No flare decays to half of the last half hour's lowest value within five minutes.
fn falls_too_fast(earlier: &[Point], point: Point) -> bool {
    let start = point.time - minutes(35);
    if earlier.iter().nth_back(ENOUGH_POINTS - 1).is_none_or(|old| old.time < start) {
        return false;
    }
    let end = point.time - minutes(5);
    let mut compared = 0;
    for old in earlier.iter().rev().take_while(|old| old.time >= start) {
        if old.time > end {
            continue;
        }
        if point.value >= 0.5 * old.value {
            return false;
        }
        compared += 1;
    }
    compared >= ENOUGH_POINTS
}
