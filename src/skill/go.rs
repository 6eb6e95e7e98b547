//! How reliable the chances of exceeding a limit in a window are.

use std::ops::Range;

use serde::Serialize;

use super::{
    probability::{ChanceCase, ProbabilityScores},
    record::TrackRecord,
    windows::{LATER, START_HOURS, WINDOW_HOURS, WITHIN_DAY},
};
use crate::domain::HOUR_STEPS;

/// A window is scored only with this many rows, whatever they show.
const ENOUGH_ROWS: usize = 44;

#[derive(Debug, Serialize)]
pub struct GoScores {
    pub course_day: Option<ProbabilityScores>,
    pub course_later: Option<ProbabilityScores>,
    pub quiet: Option<ProbabilityScores>,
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
