//! The windows on which go or no-go is scored, and a forecast's chances for them.

use std::ops::Range;

use crate::domain::{Estimates, HOUR_STEPS, Limit, Prospect, Row, storm_is_rising};

pub const WINDOW_HOURS: i64 = 4;
/// When the windows start: the first four within the course's day, and the others after it.
pub const START_HOURS: [i64; 7] = [0, 6, 12, 20, 32, 44, 68];
pub const WITHIN_DAY: Range<usize> = 0..4;
pub const LATER: Range<usize> = 4..7;
/// The limit itself, and the steps above it.
const RUNGS: usize = 3;

/// By window and by rung.
pub type WindowChances = [[Option<f64>; RUNGS]; START_HOURS.len()];

/// `None` unless `base` is on the hour. `p10` are the rows above 10 MeV around it.
pub fn window_chances(
    estimates: &Estimates,
    storms: &Estimates,
    limit: Limit,
    base: Row,
    p10: &[Row],
) -> Option<WindowChances> {
    if base.slot.period(HOUR_STEPS) == (base.slot - 1).period(HOUR_STEPS) {
        return None;
    }
    let p10 = &p10[..p10.partition_point(|row| row.slot <= base.slot)];
    let is_in_storm = p10.last().is_some_and(|row| row.value >= Limit::STORM.threshold_pfu);
    let prospect = Prospect {
        base_pfu: base.value,
        estimates,
        storms,
        new_storms: if is_in_storm { &[] } else { &[storms] },
        storm_is_rising: storm_is_rising(p10),
    };
    let mut chances = WindowChances::default();
    for (of_window, start) in chances.iter_mut().zip(START_HOURS) {
        for (chance, threshold_pfu) in of_window.iter_mut().zip(limit.rungs()) {
            let window = (60 * start, 60 * (start + WINDOW_HOURS));
            *chance = prospect.chance(Limit { threshold_pfu, ..limit }, window).ok();
        }
    }
    Some(chances)
}
