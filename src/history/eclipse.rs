//! Finds the X-ray minutes that the Earth's limb dims around an eclipse.
//!
//! Left in, the climb out of an eclipse looks like a flare of a hundred times the background.
//! Both rules look only backwards, so a live window equals a hindcast's.

use chrono::TimeDelta;

use crate::domain::{Time, minutes};

/// How much earlier data the rules need to see.
pub const LOOKBACK: TimeDelta = minutes(40);

const ECLIPSE_GAP: TimeDelta = minutes(20);
const RECOVERY: TimeDelta = minutes(4);

/// The dimmed stamps of `long_band`, which is sorted by time.
pub fn dimmed(long_band: &[(Time, f64)]) -> Vec<Time> {
    let mut resumed_at = None;
    let mut found = Vec::new();
    for (index, &(time, value)) in long_band.iter().enumerate() {
        let earlier = &long_band[..index];
        if earlier.last().is_none_or(|&(previous, _)| time - previous >= ECLIPSE_GAP) {
            resumed_at = Some(time);
        }
        let recovering = resumed_at.is_some_and(|resumed| time - resumed < RECOVERY);
        if recovering || falls_below_the_sun(earlier, time, value) {
            found.push(time);
        }
    }
    found
}

/// No flare decays to half of the last half hour's lowest value within five minutes.
fn falls_below_the_sun(earlier: &[(Time, f64)], time: Time, value: f64) -> bool {
    // Only 1-minute data has this many; 5-minute means are too coarse to judge.
    const ENOUGH: usize = 20;
    let from = time - minutes(35);
    if earlier.iter().nth_back(ENOUGH - 1).is_none_or(|(stamp, _)| *stamp < from) {
        return false;
    }
    let until = time - minutes(5);
    let recent = earlier.iter().rev().take_while(|(stamp, _)| *stamp >= from);
    let before = recent.filter(|(stamp, _)| *stamp <= until);
    before.clone().all(|(_, own)| value < 0.5 * own) && before.count() >= ENOUGH
}
