//! How good the forecasts of a storm's course are. docs/verification.md defines each score.

use serde::Serialize;

use super::{
    record::TrackRecord,
    said::SaidCourse,
    statistics::{mean, ratio},
    truth::{self, Spell, Spells},
};
use crate::domain::{Band, COURSE_MINUTES, DAY_STEPS, HOUR_STEPS, Row, STEP_MINUTES, STEP_SECONDS};

#[derive(Debug, Serialize)]
pub struct CourseScores {
    pub flux_180: Option<BandScores>,
    pub flux_360: Option<BandScores>,
    pub flux_720: Option<BandScores>,
    pub flux_1440: Option<BandScores>,
    pub peak_at_start: Option<BandScores>,
    pub end_hours: Option<BandScores>,
    pub outlasted: Option<f64>,
    pub fluence_1440: Option<BandScores>,
}

#[derive(Debug, Serialize)]
pub struct BandScores {
    pub storms: usize,
    pub error: f64,
    pub baseline_error: f64,
    pub coverage: f64,
    pub band_score: f64,
    pub ratio: Option<f64>,
}

/// A row at which its storm was known.
struct StormRow<'a> {
    row: Row,
    spell: Spell,
    said: Option<&'a SaidCourse>,
}

/// What followed, the baseline, and what was said. Where nothing was, the baseline stands in.
type Trial = (f64, f64, Option<Band>);

impl CourseScores {
    pub fn of(record: &TrackRecord) -> Option<Self> {
        let threshold = record.limit.threshold_pfu;
        let rows_of = |spell: Spell| {
            let is_high =
                |&index: &usize| record.storm_slots.binary_search(&record.rows[index].slot).is_ok();
            let is_up = |&index: &usize| !record.is_down(record.rows[index].slot);
            let known = record.between(spell.first + 2, spell.last).filter(is_high).filter(is_up);
            Vec::from_iter(known.map(|index| StormRow {
                row: record.rows[index],
                spell,
                said: record.said[index].course.as_deref(),
            }))
        };
        let storms = Vec::from_iter(Spells::of(&record.rows, threshold).0.into_iter().map(rows_of));
        storms.iter().flatten().find(|own| own.said.is_some())?;

        let in_log = |seen: f64, baseline: f64, said: Option<Band>| {
            (log(seen), log(baseline), said.map(|own| own.map(log)))
        };
        let day = |row: Row| &record.rows[record.between(row.slot, row.slot + DAY_STEPS)];
        let hours_left =
            |own: &StormRow| (own.spell.last - own.row.slot) as f64 / HOUR_STEPS as f64;
        let end = |own: &StormRow| {
            let said = own
                .said
                .and_then(|course| course.end_minutes)
                .map(|band| band.map(|minutes| minutes / 60.0));
            (hours_left(own), truth::decay_hours(own.row.value / threshold), said)
        };
        let outlasts = |own: &StormRow| {
            let (left, rule, said) = end(own);
            f64::from(left > said.map_or(rule, |band| band.high))
        };
        let [flux_180, flux_360, flux_720, flux_1440] = [0, 1, 2, 3].map(|horizon| {
            let minutes = COURSE_MINUTES[horizon];
            BandScores::of(&storms, |own| {
                let seen =
                    record.rows[record.index_of(own.row.slot + minutes / STEP_MINUTES)?].value;
                Some(in_log(
                    seen,
                    own.row.value,
                    own.said.and_then(|course| course.fluxes[horizon]),
                ))
            })
        });
        Some(Self {
            flux_180,
            flux_360,
            flux_720,
            flux_1440,
            peak_at_start: BandScores::of(&storms, |own| {
                let first = Some(own.row).filter(|row| row.slot == own.spell.first + 2)?;
                let peak = day(first).iter().map(|row| row.value).reduce(f64::max)?;
                Some(in_log(peak, first.value, own.said.map(|course| course.peak)))
            }),
            end_hours: BandScores::of(&storms, |own| own.spell.end_is_seen.then(|| end(own))),
            outlasted: mean(storms.iter().filter_map(|rows| mean(rows.iter().map(outlasts)))),
            fluence_1440: BandScores::of(&storms, |own| {
                let steady = own.row.value * (DAY_STEPS * STEP_SECONDS) as f64;
                Some(in_log(
                    truth::fluence_of_day(day(own.row))?,
                    steady,
                    own.said.and_then(|course| course.fluence),
                ))
            }),
        })
    }
}

fn log(value: f64) -> f64 {
    value.max(0.01).log10()
}

impl BandScores {
    fn of(storms: &[Vec<StormRow>], trial: impl Fn(&StormRow) -> Option<Trial>) -> Option<Self> {
        let scores = |(seen, baseline, said): Trial| {
            let Band { median, low, high } =
                said.unwrap_or(Band { median: baseline, low: baseline, high: baseline });
            let miss = (low - seen).max(0.0) + (seen - high).max(0.0);
            [
                (median - seen).abs(),
                (baseline - seen).abs(),
                f64::from(miss == 0.0),
                high - low + 20.0 * miss,
            ]
        };
        let means = |each: &[[f64; 4]]| {
            (!each.is_empty()).then(|| {
                [0, 1, 2, 3]
                    .map(|score| each.iter().map(|own| own[score]).sum::<f64>() / each.len() as f64)
            })
        };
        let of_storm = |rows: &Vec<StormRow>| {
            means(&Vec::from_iter(rows.iter().filter_map(&trial).map(scores)))
        };
        let by_storm = Vec::from_iter(storms.iter().filter_map(of_storm));
        let [error, baseline_error, coverage, band_score] = means(&by_storm)?;
        Some(Self {
            storms: by_storm.len(),
            error,
            baseline_error,
            coverage,
            band_score,
            ratio: ratio(error, baseline_error),
        })
    }
}
