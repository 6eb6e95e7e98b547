//! An outlook's hindcast scored beside its baselines.

use std::{
    collections::BTreeMap,
    io::{self, Write},
    path::Path,
};

use anyhow::{Context, ensure};
use serde::Serialize;

use super::tables;
use crate::{
    cli::input::report_rejects,
    domain::Time,
    history::{History, Source},
    products::ProductRef,
    skill::{ProbabilityScores, Score, Sheet, Verdict, comparison},
    sources::files::table::{self, Table},
    text,
};

#[derive(Serialize)]
struct Report {
    product: &'static str,
    summary: String,
    notes: Vec<String>,
    scores: Vec<Score>,
    /// By the name of the score.
    reliability: BTreeMap<String, ProbabilityScores>,
}

/// Either end of `span` may be open.
pub fn run(
    product: ProductRef,
    file: &Path,
    span: (Option<Time>, Option<Time>),
    json: bool,
) -> anyhow::Result<()> {
    let mut sheet = read_sheet(product, file, span).with_context(|| file.display().to_string())?;
    let mut notes = Vec::new();
    let held_out = sheet.columns.get("held_out").into_iter().flatten();
    let learnt = held_out.filter(|&&flag| flag == Some(0.0)).count();
    if learnt > 0 {
        notes.push(format!("{learnt} rows are from the model's training years, and flatter it."));
    }
    notes.extend(product.complete(&mut sheet));
    let comparisons = product.comparisons();
    let scores: Vec<Score> = comparisons.iter().filter_map(|c| c.score(&sheet)).collect();
    ensure!(
        !scores.is_empty(),
        "nothing can be scored: the rows' `observed_` columns are empty, or hold no event"
    );
    if scores.len() < comparisons.len() {
        let lacking = comparisons.len() - scores.len();
        notes.push(format!("{lacking} scores are left out for want of events or columns."));
    }
    let report = Report {
        product: product.about().name,
        summary: comparison::summary(&scores),
        notes,
        scores,
        reliability: comparisons.iter().filter_map(|own| own.reliability(&sheet)).collect(),
    };
    let mut out = io::stdout().lock();
    match json {
        true => writeln!(out, "{}", serde_json::to_string_pretty(&report)?)?,
        false => print_table(&mut out, &report)?,
    }
    Ok(())
}

fn read_sheet(
    product: ProductRef,
    file: &Path,
    (start, end): (Option<Time>, Option<Time>),
) -> anyhow::Result<Sheet> {
    let (text, about, outputs) = (text::read(file)?, product.about(), product.outputs());
    let table = Table::find(&text, |name| name == outputs[0]).ok_or_else(|| {
        table::no_header(&text, &format!("`{}`, as in a {} hindcast", outputs[0], about.name))
    })?;
    let (subject, held_out) = (table.column("subject")?, table.column("held_out")?);
    let outcomes = product.outcomes(&History::default()).columns;
    let known = [&outputs[..], &outcomes, &["held_out".into()]].concat();
    let is_number = |name: &str| known.iter().any(|own| own == name.trim_end_matches("_yes"));
    let numeric: Vec<_> = table.columns.iter().enumerate().filter(|c| is_number(c.1)).collect();
    let (mut blocks, mut rows) = (Vec::new(), Vec::new());
    let places: Vec<usize> = numeric.iter().map(|column| column.0).collect();
    let faults = table.read_rows(&places, |row, _| {
        let begun = match (start, held_out) {
            (Some(start), _) => row.time >= start,
            (None, Some(column)) => row.number(column)? != Some(0.0),
            (None, None) => true,
        };
        if begun && end.is_none_or(|end| row.time < end) {
            rows.push(numeric.iter().map(|c| row.number(c.0)).collect::<Result<Vec<_>, _>>()?);
            blocks.push(match (about.source, subject) {
                (Source::Frames, Some(column)) => row.text(column).to_owned(),
                _ => row.time.format("%Y-%m").to_string(),
            });
        }
        Ok(())
    })?;
    report_rejects(file, &faults);
    ensure!(
        !rows.is_empty(),
        "no row is in the span to score; without --start, the model's training years are left out"
    );
    let column = |(at, &(_, name)): (usize, &(usize, &String))| {
        (name.clone(), rows.iter().map(|row| row[at]).collect())
    };
    Ok(Sheet { blocks, columns: numeric.iter().enumerate().map(column).collect() })
}

fn print_table(out: &mut impl Write, report: &Report) -> io::Result<()> {
    writeln!(out, "| Output | Measure | Rows | Model (95%) | Baseline | Which | Verdict |")?;
    writeln!(out, "|---|---|---|---|---|---|---|")?;
    for score in &report.scores {
        let Score { output, rows, model, model_interval: [low, high], baseline, .. } = score;
        let verdict = match score.verdict {
            Verdict::Better => "better",
            Verdict::Unproven => "within chance",
            Verdict::NotBetter => "not better",
        };
        writeln!(
            out,
            "| {output} | {} | {rows} | {model:.4} ({low:.4} to {high:.4}) | {baseline:.4} | {} | {verdict} |",
            score.measure, score.baseline_name
        )?;
    }
    writeln!(out, "\n{}", report.summary)?;
    report.notes.iter().try_for_each(|note| writeln!(out, "{note}"))?;
    let chances = Vec::from_iter(report.reliability.iter().map(|(name, own)| (name.as_str(), own)));
    let tables = tables::of_chances("Chances", &chances, false)
        .into_iter()
        .filter(|own| !own.rows.is_empty());
    tables.into_iter().try_for_each(|table| write!(out, "\n{table}"))
}
