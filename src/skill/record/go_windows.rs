//! The windows on which go or no-go is scored, and a forecast's chances for them.

use crate::domain::{Estimates, HOUR_STEPS, Limit, Prospect, Row, storm_is_rising};

pub const WINDOW_HOURS: i64 = 4;
/// The hours from the base time to the start of each window.
pub const START_HOURS: [i64; 7] = [0, 6, 12, 20, 32, 44, 68];
/// This many of the windows lie within the course's day.
pub const WINDOWS_WITHIN_DAY: usize = 4;
/// Each window is scored at 1, 10 and 100 times the limit's threshold.
const THRESHOLD_COUNT: usize = 3;

/// By window and by threshold.
pub type WindowChances = [[Option<f64>; THRESHOLD_COUNT]; START_HOURS.len()];

/// `None` unless `base` is on the hour. `p10` are the rows above 10 MeV around it.
pub fn window_chances(
    estimates: &Estimates,
    storms: &Estimates,
    limit: Limit,
    base: Row,
    p10: &[Row],
) -> Option<WindowChances> {
    let is_on_the_hour = base.slot.period(HOUR_STEPS) != (base.slot - 1).period(HOUR_STEPS);
    if !is_on_the_hour {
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
    for (window_chances, start_hours) in chances.iter_mut().zip(START_HOURS) {
        for (chance, threshold_pfu) in window_chances.iter_mut().zip(limit.rungs()) {
            let window = (60 * start_hours, 60 * (start_hours + WINDOW_HOURS));
            *chance = prospect.chance(Limit { threshold_pfu, ..limit }, window).ok();
        }
    }
    Some(chances)
}
