//! Scores of forecasts against what followed, always beside persistence or a simple rule.

mod best_rule;
mod bootstrap;
mod bulletins;
pub mod comparison;
mod course;
mod flux;
mod go;
mod lags;
pub mod phases;
mod probability;
mod record;
mod said;
mod scores;
mod statistics;
pub mod storm_list;
pub mod truth;
mod warnings;
mod windows;

pub use self::{
    best_rule::{Contender, Rule, Rules},
    bulletins::{Bulletin, standing_at},
    comparison::{Baseline, Comparison, Measure, Score, Sheet, Verdict},
    course::CourseScores,
    flux::FluxScores,
    go::GoScores,
    probability::{ChanceCase, ProbabilityScores},
    record::TrackRecord,
    said::{Issued, Said, Timing},
    scores::Scores,
    storm_list::{Agreement, ListedStorm},
    warnings::{Event, Outcome, WarningScores},
};

#[cfg(test)]
mod tests;
