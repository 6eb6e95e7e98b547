//! How reliable the chances of exceeding a limit in a window are.

use std::ops::Range;

use serde::Serialize;

use super::{
    probability::{ChanceCase, ProbabilityScores},
    record::TrackRecord,
    said::Issued,
};
use crate::domain::{HOUR_STEPS, Limit, Prospect, Row, storm_is_rising};

const WINDOW_HOURS: i64 = 4;
/// When the windows start: the first four within the course's day, and the others after it.
const START_HOURS: [i64; 7] = [0, 6, 12, 20, 32, 44, 68];
const WITHIN_DAY: Range<usize> = 0..4;
const LATER: Range<usize> = 4..7;
/// The limit itself, and the steps above it.
const RUNGS: usize = 3;
/// A window is scored only with this many rows, whatever they show.
const ENOUGH_ROWS: usize = 44;

#[derive(Debug, Serialize)]
pub struct GoScores {
    pub course_day: Option<ProbabilityScores>,
    pub course_later: Option<ProbabilityScores>,
    pub quiet: Option<ProbabilityScores>,
}

/// By window and by rung.
pub type WindowChances = [[Option<f64>; RUNGS]; START_HOURS.len()];

/// `None` unless `base` is on the hour. `p10` are the rows above 10 MeV around it.
pub fn window_chances(
    issued: &Issued,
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
        estimates: &issued.estimates,
        storms: &issued.storms,
        new_storms: if is_in_storm { &[] } else { &[&issued.storms] },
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

impl GoScores {
    pub fn of(record: &TrackRecord) -> Self {
        let on_calendar = |has_course, windows| {
            record.is_continuous().then(|| scores(record, has_course, windows))?
        };
        Self {
            course_day: scores(record, true, WITHIN_DAY),
            course_later: on_calendar(true, LATER),
            quiet: on_calendar(false, WITHIN_DAY.start..LATER.end),
        }
    }
}

fn scores(
    record: &TrackRecord,
    has_course: bool,
    windows: Range<usize>,
) -> Option<ProbabilityScores> {
    let mut cases = Vec::new();
    for (row, said) in record.rows.iter().zip(&record.said) {
        let Some(chances) = said.windows.as_ref().filter(|_| said.course.is_some() == has_course)
        else {
            continue;
        };
        for window in windows.clone() {
            let opens = row.slot + START_HOURS[window] * HOUR_STEPS;
            let rows = &record.rows[record.between(opens + 1, opens + WINDOW_HOURS * HOUR_STEPS)];
            if rows.len() < ENOUGH_ROWS {
                continue;
            }
            let highest_pfu = rows.iter().map(|row| row.value).fold(0.0, f64::max);
            for (chance, threshold_pfu) in chances[window].into_iter().zip(record.limit.rungs()) {
                cases.extend(chance.map(|forecast| ChanceCase {
                    forecast,
                    persistence: row.value >= threshold_pfu,
                    outcome: highest_pfu >= threshold_pfu,
                }));
            }
        }
    }
    ProbabilityScores::of_cases(&cases)
}
