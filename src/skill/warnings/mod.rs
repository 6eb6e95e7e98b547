//! The scores of warnings and their lead. They count storms and false alarms, and not rows.

mod best_rule;
mod events;
mod forecaster;
mod scores;

pub use self::{
    best_rule::{Rule, RuleComparison, Rules},
    events::{Event, Outcome},
    forecaster::ForecasterScores,
    scores::{ScoredWarnings, WarningScores},
};
