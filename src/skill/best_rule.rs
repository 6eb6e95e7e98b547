//! The baseline of a warning. A rule with no model gains from a lower level and a longer hold just as
//! a model does, so a forecaster is set beside the best one that has no more false alarms.

use super::{
    record::TrackRecord,
    statistics::ratio,
    warnings::{self, Event, WarningScores},
};
use crate::domain::HOUR_STEPS;
use serde::Serialize;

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
pub struct BesideRule {
    /// The capped lead less that of `best_rule`.
    pub lead_gain_min: Option<f64>,
    /// Chosen with hindsight on the same rows, which favours it.
    pub best_rule: Rule,
}

impl Rules {
    pub fn of(record: &TrackRecord) -> Self {
        let levels =
            (4..=20).map(|twentieths| f64::from(twentieths) * record.limit.threshold_pfu / 20.0);
        let rule = |pfu, hold_hours| {
            let scores =
                WarningScores::of_rows(record, &record.level_rule(pfu, hold_hours * HOUR_STEPS));
            Rule { pfu, hold_hours, scores }
        };
        Self(levels.flat_map(|pfu| HOLD_HOURS.map(|hours| rule(pfu, hours))).collect())
    }

    /// Where every rule has more false alarms than `own`, those with the fewest take part.
    pub fn beside(&self, own: &WarningScores) -> BesideRule {
        let fewest = self.0.iter().map(|rule| rule.scores.false_alarms).min().unwrap_or(0);
        let allowed =
            self.0.iter().filter(|rule| rule.scores.false_alarms <= own.false_alarms.max(fewest));
        let lead = |rule: &Rule| rule.scores.capped_lead_min.unwrap_or(0.0);
        // Reversed, so that of equal rules the first counts.
        let best_rule =
            *allowed.rev().max_by(|a, b| lead(a).total_cmp(&lead(b))).expect("one has the fewest");
        BesideRule {
            lead_gain_min: own.capped_lead_min.map(|own| own - lead(&best_rule)),
            best_rule,
        }
    }
}

/// One forecaster's warnings, for setting several side by side.
#[derive(Debug, Serialize)]
pub struct Contender {
    pub name: String,
    /// The share of the rows at which it had a word standing.
    pub rows_covered: Option<f64>,
    pub warnings: WarningScores,
    pub baseline: BesideRule,
    pub events: Vec<Event>,
}

impl Contender {
    /// `rules` are of the same rows as `record`.
    pub fn of(name: String, record: &TrackRecord, rules: &Rules) -> Self {
        let warned = record.warned();
        let events = warnings::events(record, &warned);
        let warnings = WarningScores::of(&events, warnings::calm_share(record, &warned));
        let rows_covered = ratio(record.rows_covered() as f64, record.rows.len() as f64);
        Self { name, rows_covered, warnings, baseline: rules.beside(&warnings), events }
    }
}
