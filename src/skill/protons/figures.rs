//! One score for each chance and flux that a forecaster gives, for setting several side by side.

use serde::Serialize;

use super::{flux::FluxSums, storm_chances, weeks::Weeks};
use crate::{
    domain::{ALL_STORM_MINUTES, HORIZON_MINUTES},
    skill::{
        record::TrackRecord,
        scorer::{MedianSums, ProbabilityScores, Resample},
    },
};

/// Lower is better.
#[derive(Debug, Serialize)]
pub struct FigureScore {
    /// Such as `flux_30` or `storm_360`.
    pub figure: String,
    /// `brier`, or the mean absolute error of ln flux as `mae`.
    pub measure: &'static str,
    pub cases: usize,
    pub score: f64,
    /// The same score of persistence, on the same cases.
    pub persistence: f64,
}

impl FigureScore {
    pub fn of_chances(figure: &str, scores: Option<ProbabilityScores>) -> Option<Self> {
        let ProbabilityScores { rows, brier, brier_persistence, .. } = scores?;
        let figure = figure.into();
        Some(Self {
            figure,
            measure: "brier",
            cases: rows,
            score: brier,
            persistence: brier_persistence,
        })
    }

    pub fn of_fluxes(figure: &str, cases: usize, sums: &MedianSums) -> Option<Self> {
        let score = sums.mean_absolute_error()?;
        let persistence = sums.baseline_mean_absolute_error()?;
        Some(Self { figure: figure.into(), measure: "mae", cases, score, persistence })
    }

    /// The same figures as in the record's full scores.
    pub fn of_record(record: &TrackRecord) -> Vec<Self> {
        let weeks = Weeks::of(&record.rows);
        let mut scores = Vec::new();
        for minutes in HORIZON_MINUTES {
            let cases =
                record.forecasts.iter().filter(|forecast| forecast.flux(minutes).is_some()).count();
            if cases == 0 {
                continue;
            }
            let flux =
                FluxSums::of(record, &weeks, minutes).scores(&Resample::original(weeks.count()));
            for (figure, cases, score, persistence) in [
                (format!("flux_{minutes}"), cases, flux.all_mae, flux.all_mae_persistence),
                (
                    format!("flux_{minutes}_on_rises"),
                    record.onsets.len(),
                    flux.rise_mae,
                    flux.rise_mae_persistence,
                ),
            ] {
                if let Some((score, persistence)) = score.zip(persistence) {
                    scores.push(Self { figure, measure: "mae", cases, score, persistence });
                }
            }
        }
        for minutes in ALL_STORM_MINUTES {
            if minutes <= 360 || record.is_continuous() {
                let chances = storm_chances::score(record, minutes);
                scores.extend(Self::of_chances(&format!("storm_{minutes}"), chances));
            }
        }
        scores
    }
}
