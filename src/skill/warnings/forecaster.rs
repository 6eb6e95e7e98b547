//! One forecaster's warnings, for setting several side by side.

use serde::Serialize;

use super::{
    best_rule::{RuleComparison, Rules},
    events::Event,
    scores::{ScoredWarnings, WarningScores},
};
use crate::skill::{record::TrackRecord, statistics::ratio};

#[derive(Debug, Serialize)]
pub struct ForecasterScores {
    pub name: String,
    /// The share of the rows at which one of its forecasts stood.
    pub rows_covered: Option<f64>,
    pub warnings: WarningScores,
    pub baseline: RuleComparison,
    pub events: Vec<Event>,
}

impl ForecasterScores {
    /// `rules` must have been scored on the same rows as `record`.
    pub fn of(name: &str, record: &TrackRecord, rules: &Rules) -> Self {
        let ScoredWarnings { events, scores } = ScoredWarnings::of(record, &record.warned());
        Self {
            name: name.into(),
            rows_covered: ratio(record.rows_covered() as f64, record.rows.len() as f64),
            warnings: scores,
            baseline: rules.compare(&scores),
            events,
        }
    }
}
