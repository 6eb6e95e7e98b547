//! Scores of forecasts against what followed, always beside persistence or a simple rule.

mod bootstrap;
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
