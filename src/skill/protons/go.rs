//! How reliable the chances of exceeding a limit in a window are.

use serde::Serialize;

use crate::{
    domain::HOUR_STEPS,
    skill::{
        record::{
            TrackRecord,
            go_windows::{START_HOURS, WINDOW_HOURS, WINDOWS_WITHIN_DAY},
        },
        scorer::{ChanceSums, Pair, ProbabilityScores, Sums},
    },
};

/// A window is scored only if it has this many of its 48 rows, whatever they show.
const LEAST_ROWS: usize = 44;

#[derive(Debug, Serialize)]
pub struct GoScores {
    pub course_day: Option<ProbabilityScores>,
    pub course_later: Option<ProbabilityScores>,
    pub quiet: Option<ProbabilityScores>,
}

impl GoScores {
    pub fn of(record: &TrackRecord) -> Self {
        let mut course_day = ChanceSums::default();
        let mut course_later = ChanceSums::default();
        let mut quiet = ChanceSums::default();
        for (row, forecast) in record.rows.iter().zip(&record.forecasts) {
            let Some(windows) = &forecast.windows else { continue };
            for (window, chances) in windows.iter().enumerate() {
                let start = row.slot + START_HOURS[window] * HOUR_STEPS;
                let window_rows = record.between(start + 1, start + WINDOW_HOURS * HOUR_STEPS);
                if window_rows.len() < LEAST_ROWS {
                    continue;
                }
                let highest_pfu = record.highest_pfu(window_rows);
                let sums = if forecast.course.is_none() {
                    &mut quiet
                } else if window < WINDOWS_WITHIN_DAY {
                    &mut course_day
                } else {
                    &mut course_later
                };
                for (&chance, threshold_pfu) in chances.iter().zip(record.limit.rungs()) {
                    let Some(chance) = chance else { continue };
                    let is_high_now = row.value >= threshold_pfu;
                    sums.add(&Pair::of_chance(chance, is_high_now, highest_pfu >= threshold_pfu));
                }
            }
        }
        if !record.is_continuous() {
            return Self { course_day: course_day.scores(), course_later: None, quiet: None };
        }
        Self {
            course_day: course_day.scores(),
            course_later: course_later.scores(),
            quiet: quiet.scores(),
        }
    }
}
