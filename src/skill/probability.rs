//! How good the storm probabilities are, on calm rows whose future is known.

use serde::Serialize;

use super::{
    record::TrackRecord,
    statistics::{mean, ratio},
    truth,
};
use crate::domain::STEP_MINUTES;

/// Narrow at the bottom, where nearly all forecasts lie.
const BIN_EDGES: [f64; 9] = [0.0, 0.01, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0];

#[derive(Debug, Serialize)]
pub struct ProbabilityScores {
    pub rows: usize,
    pub base_rate: f64,
    /// Mean squared error of the probability (Brier 1950), from 0 (best) to 1.
    pub brier: f64,
    /// Of saying "certain" while the flux is at the threshold, and "never" otherwise.
    pub brier_persistence: f64,
    /// 1 less `brier` over that of always saying `base_rate`. Above 0 is skill.
    pub brier_skill: Option<f64>,
    /// The bins that hold any forecast. Reliable means `observed` is near `forecast`.
    pub reliability: Vec<ReliabilityBin>,
}

#[derive(Debug, Serialize)]
pub struct ReliabilityBin {
    pub from: f64,
    pub to: f64,
    pub rows: usize,
    pub forecast: f64,
    pub observed: f64,
}

#[derive(Clone, Copy)]
pub struct ChanceCase {
    pub forecast: f64,
    pub persistence: bool,
    pub outcome: bool,
}

impl ProbabilityScores {
    /// Of the chance of a storm within `minutes`. `None` where no row has one.
    pub fn of(record: &TrackRecord, minutes: i64) -> Option<Self> {
        let steps = minutes / STEP_MINUTES;
        let known_ahead = truth::steps_known_ahead(&record.rows);
        // Days of rows always have some gap.
        let is_seen = |index: usize| {
            let slot = record.rows[index].slot;
            let rows = || record.between(slot + 1, slot + steps).len() as i64;
            known_ahead[index] >= steps || (minutes > 360 && 10 * rows() >= 9 * steps)
        };
        let mut cases = Vec::new();
        for (index, (row, said)) in record.rows.iter().zip(&record.said).enumerate() {
            let Some(forecast) = said.storm_chance(minutes).filter(|_| record.calm[index]) else {
                continue;
            };
            let outcome =
                truth::steps_to_storm(&record.storm_slots, row.slot).is_some_and(|to| to <= steps);
            if outcome || is_seen(index) {
                let persistence = row.value >= record.limit.threshold_pfu;
                cases.push(ChanceCase { forecast, persistence, outcome });
            }
        }
        Self::of_cases(&cases)
    }

    pub fn of_cases(cases: &[ChanceCase]) -> Option<Self> {
        let base_rate = mean(cases.iter().map(|case| f64::from(case.outcome)))?;
        let brier =
            mean(cases.iter().map(|case| (case.forecast - f64::from(case.outcome)).powi(2)))?;
        Some(Self {
            rows: cases.len(),
            base_rate,
            brier,
            brier_persistence: mean(
                cases.iter().map(|case| f64::from(case.persistence != case.outcome)),
            )?,
            brier_skill: ratio(brier, base_rate * (1.0 - base_rate)).map(|share| 1.0 - share),
            reliability: BIN_EDGES
                .windows(2)
                .filter_map(|edges| bin(cases, edges[0], edges[1]))
                .collect(),
        })
    }
}

fn bin(cases: &[ChanceCase], from: f64, to: f64) -> Option<ReliabilityBin> {
    let inside =
        || cases.iter().filter(|case| case.forecast >= from && (case.forecast < to || to == 1.0));
    Some(ReliabilityBin {
        from,
        to,
        rows: inside().count(),
        forecast: mean(inside().map(|case| case.forecast))?,
        observed: mean(inside().map(|case| f64::from(case.outcome)))?,
    })
}
