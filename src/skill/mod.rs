//! Scores of forecasts against what followed, always beside persistence or a simple rule.

mod best_rule;
mod bootstrap;
mod bulletins;
pub mod comparison;
mod flux;
mod lags;
pub mod phases;
mod probability;
mod record;
mod scores;
mod statistics;
pub mod storm_list;
pub mod truth;
mod warnings;

pub use self::{
    best_rule::{Contender, Rule, Rules},
    bulletins::{Bulletin, standing_at},
    comparison::{Baseline, Comparison, Measure, Score, Sheet, Verdict},
    flux::FluxScores,
    probability::ProbabilityScores,
    record::{Issued, TrackRecord},
    scores::Scores,
    storm_list::{Agreement, ListedStorm},
    warnings::{Event, Outcome, WarningScores},
};

#[cfg(test)]
mod tests;
