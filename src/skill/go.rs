//! How reliable the chances of exceeding a limit in a window are.

use serde::Serialize;

use super::{
    probability::{ChanceCase, ProbabilityScores},
    record::{Issued, TrackRecord},
};
use crate::domain::{HOUR_STEPS, Limit, Prospect};

const WINDOW_HOURS: i64 = 4;
/// When the windows start: within the course's day, and after it.
const DAY_HOURS: [i64; 4] = [0, 6, 12, 20];
const LATER_HOURS: [i64; 3] = [32, 44, 68];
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
        let on_calendar = |has_course, hours: &[i64]| {
            record.is_continuous().then(|| scores(record, has_course, hours))?
        };
        Self {
            course_day: scores(record, true, &DAY_HOURS),
            course_later: on_calendar(true, &LATER_HOURS),
            quiet: on_calendar(false, &[&DAY_HOURS[..], &LATER_HOURS].concat()),
        }
    }
}

fn scores(
    record: &TrackRecord,
    has_course: bool,
    start_hours: &[i64],
) -> Option<ProbabilityScores> {
    let mut cases = Vec::new();
    for (row, Issued { estimates, storms, .. }) in record.rows.iter().zip(&record.issued) {
        let is_on_the_hour = row.slot.period(HOUR_STEPS) > (row.slot - 1).period(HOUR_STEPS);
        if !is_on_the_hour || estimates.peak().is_some() != has_course {
            continue;
        }
        let prospect = Prospect { base_pfu: row.value, estimates, storms };
        for &start in start_hours {
            let (from, to) = (start, start + WINDOW_HOURS);
            let rows = &record.rows
                [record.between(row.slot + from * HOUR_STEPS + 1, row.slot + to * HOUR_STEPS)];
            let case = |threshold_pfu| {
                Some(ChanceCase {
                    forecast: prospect
                        .chance(Limit { threshold_pfu, ..record.limit }, (60 * from, 60 * to))
                        .ok()?,
                    persistence: f64::from(row.value >= threshold_pfu),
                    outcome: f64::from(rows.iter().any(|own| own.value >= threshold_pfu)),
                })
            };
            cases.extend(
                record.limit.rungs().take(3).filter(|_| rows.len() >= ENOUGH_ROWS).filter_map(case),
            );
        }
    }
    ProbabilityScores::of_cases(&cases)
}
