//! The tables that set several forecasters beside each other.

use super::{
    forecasters::NotScored,
    tables::{ScoreRow, WARNING_ROWS, cell, row, rule_name},
};
use crate::{
    cli::text_table::TextTable,
    domain::{Time, figure, iso},
    skill::{FigureScore, ForecasterScores, Outcome},
};

#[derive(serde::Serialize)]
pub struct NamedFigureScore {
    pub forecaster: String,
    #[serde(flatten)]
    pub score: FigureScore,
}

pub fn warnings(forecasters: &[ForecasterScores]) -> TextTable {
    let mut table = TextTable::new("Side by side, on the same storms", [""]);
    table.header.extend(forecasters.iter().map(|forecaster| forecaster.name.clone()));
    table.push(row("rows_covered", forecasters, |forecaster| cell(forecaster.rows_covered)));
    for ScoreRow { key, value } in WARNING_ROWS {
        table.push(row(key, forecasters, |forecaster| cell(value(&forecaster.warnings))));
    }
    table.push(row("best rule", forecasters, |forecaster| {
        rule_name(&forecaster.baseline.best_rule)
    }));
    table.push(row("lead_gain_min", forecasters, |forecaster| {
        cell(forecaster.baseline.lead_gain_min)
    }));
    table
}

pub fn lead_on_each_storm(forecasters: &[ForecasterScores]) -> TextTable {
    let mut table = TextTable::new("Lead on each storm, min", ["Start"]);
    table.header.extend(forecasters.iter().map(|forecaster| forecaster.name.clone()));
    // Every forecaster has the same onsets, each as a hit or a miss.
    for event in &forecasters[0].events {
        if event.outcome != Outcome::FalseAlarm {
            let lead = |forecaster: &ForecasterScores| lead_cell(forecaster, event.time);
            table.push(row(&iso(event.time), forecasters, lead));
        }
    }
    table
}

fn lead_cell(forecaster: &ForecasterScores, onset: Time) -> String {
    let mut events = forecaster.events.iter();
    match events.find(|event| event.time == onset && event.outcome == Outcome::Hit) {
        Some(hit) => cell(hit.lead_min),
        None => "miss".into(),
    }
}

pub fn figures(scores: &[NamedFigureScore]) -> TextTable {
    let mut table = TextTable::new(
        "Chances by their Brier score, and fluxes by their mean error in ln pfu; lower is better",
        ["", "Forecaster", "Measure", "Cases", "Score", "Persistence's"],
    );
    let mut scores: Vec<&NamedFigureScore> = scores.iter().collect();
    // Shorter names come first, so that `storm_60` stands above `storm_180`.
    scores
        .sort_by_key(|named| (named.score.measure, named.score.figure.len(), &named.score.figure));
    for NamedFigureScore { forecaster, score } in scores {
        table.push([
            score.figure.clone(),
            forecaster.clone(),
            score.measure.into(),
            score.cases.to_string(),
            figure(score.score),
            figure(score.persistence),
        ]);
    }
    table
}

pub fn not_scored(left_out: &[NotScored]) -> TextTable {
    let mut table = TextTable::new("Not scored", ["", "Why"]);
    for NotScored { name, why } in left_out {
        table.push([name.clone(), why.clone()]);
    }
    table
}
