//! The baseline of a warning. A rule with no model gains from a lower level and a longer hold just as
//! a model does, so a forecaster is set beside the best one that has no more false alarms.

use serde::Serialize;

use super::scores::{ScoredWarnings, WarningScores};
use crate::{domain::HOUR_STEPS, skill::record::TrackRecord};

const HOLD_HOURS: [i64; 3] = [2, 4, 8];

/// "Warn for `hold_hours` after any row at `pfu`."
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Rule {
    pub pfu: f64,
    pub hold_hours: i64,
    pub scores: WarningScores,
}

/// Every rule from a fifth of the threshold up to it, scored on one record.
pub struct Rules(Vec<Rule>);

#[derive(Clone, Copy, Debug, Serialize)]
pub struct RuleComparison {
    /// The forecaster's capped lead less that of `best_rule`.
    pub lead_gain_min: Option<f64>,
    /// It is chosen with hindsight on the same rows, which favours it.
    pub best_rule: Rule,
}

impl Rule {
    pub fn scored_on(record: &TrackRecord, pfu: f64, hold_hours: i64) -> Self {
        let mut warned = Vec::with_capacity(record.rows.len());
        let mut warning_ends = None;
        for row in &record.rows {
            if row.value >= pfu {
                warning_ends = Some(row.slot + hold_hours * HOUR_STEPS);
            }
            warned.push(warning_ends.is_some_and(|end| row.slot < end));
        }
        Self { pfu, hold_hours, scores: ScoredWarnings::of(record, &warned).scores }
    }

    fn capped_lead_min(&self) -> f64 {
        self.scores.capped_lead_min.unwrap_or(0.0)
    }
}

impl Rules {
    pub fn of(record: &TrackRecord) -> Self {
        let mut rules = Vec::new();
        for twentieths in 4..=20 {
            let pfu = f64::from(twentieths) * record.limit.threshold_pfu / 20.0;
            for hold_hours in HOLD_HOURS {
                rules.push(Rule::scored_on(record, pfu, hold_hours));
            }
        }
        Self(rules)
    }

    /// If every rule has more false alarms than `forecaster`, those with the fewest are compared.
    pub fn compare(&self, forecaster: &WarningScores) -> RuleComparison {
        let fewest = self.0.iter().map(|rule| rule.scores.false_alarms).min().unwrap_or(0);
        let most_allowed = forecaster.false_alarms.max(fewest);
        let allowed = self.0.iter().filter(|rule| rule.scores.false_alarms <= most_allowed);
        // The search runs backwards, so that of equal rules the first counts.
        let best_rule = *allowed
            .rev()
            .max_by(|a, b| a.capped_lead_min().total_cmp(&b.capped_lead_min()))
            .expect("some rule has the fewest false alarms");
        let lead_gain_min =
            forecaster.capped_lead_min.map(|lead| lead - best_rule.capped_lead_min());
        RuleComparison { lead_gain_min, best_rule }
    }
}
