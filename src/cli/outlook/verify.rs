//! `sepcast outlook verify`: a hindcast's scores beside its baselines'.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Context, ensure};
use serde::Serialize;

use crate::{
    cli::input::report_rejects,
    files::{
        table::{self, Table},
        text,
    },
    science::{
        outlooks::{
            Product, cme,
            scores::{self, Score, Sheet, Verdict},
        },
        time::Time,
    },
    spelling::stamp,
};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  sepcast outlook verify daily daily.csv
  sepcast outlook verify cme cme.csv --start 2023-01-01 --end 2025-01-01 --json")]
pub struct Args {
    product: Product,
    /// What `sepcast outlook hindcast` wrote, or - for standard input
    #[arg(value_name = "HINDCAST")]
    file: PathBuf,
    /// The first base time to score. By default, the first that the model never learnt from
    #[arg(long, value_name = "TIME", value_parser = stamp::parse)]
    start: Option<Time>,
    /// The base time to stop before
    #[arg(long, value_name = "TIME", value_parser = stamp::parse)]
    end: Option<Time>,
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Report {
    product: Product,
    summary: String,
    notes: Vec<String>,
    scores: Vec<Score>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let mut sheet = read_sheet(&args).with_context(|| args.file.display().to_string())?;
    let mut notes = Vec::new();
    let held_out = sheet.columns.get("held_out").into_iter().flatten();
    let learnt = held_out.filter(|&&flag| flag == Some(0.0)).count();
    if learnt > 0 {
        notes.push(format!("{learnt} rows are from the model's training years, and flatter it."));
    }
    if let Some((speed, width)) = cme::add_best_rule(&mut sheet) {
        notes.push(format!(
            "The best rule, found on these very rows: {speed} km/s and a half width of {width}."
        ));
    }
    let comparisons = args.product.comparisons();
    let scores: Vec<Score> = comparisons.iter().filter_map(|c| c.score(&sheet)).collect();
    ensure!(
        !scores.is_empty(),
        "nothing can be scored: the rows' `observed_` columns are empty, or hold no event"
    );
    if scores.len() < comparisons.len() {
        let lacking = comparisons.len() - scores.len();
        notes.push(format!("{lacking} scores are left out for want of events or columns."));
    }
    let report = Report { product: args.product, summary: scores::summary(&scores), notes, scores };
    let mut out = io::stdout().lock();
    match args.json {
        true => writeln!(out, "{}", serde_json::to_string_pretty(&report)?)?,
        false => print_table(&mut out, &report)?,
    }
    Ok(())
}

fn read_sheet(args: &Args) -> anyhow::Result<Sheet> {
    let text = text::read(&args.file)?;
    let first_output = &args.product.outputs()[0];
    let table = Table::find(&text, |name| name == first_output).ok_or_else(|| {
        table::no_header(&text, &format!("`{first_output}`, as in a {} hindcast", args.product))
    })?;
    let (subject, held_out) = (table.column("subject")?, table.column("held_out")?);
    let outputs = args.product.outputs();
    let is_number = |name: &str| {
        outputs.iter().any(|output| name.contains(output.as_str()))
            || ["persistence_", "yesterday_"].iter().any(|prefix| name.starts_with(prefix))
            || ["weight", "held_out", "speed_km_s", "half_width_deg"].contains(&name)
    };
    let numeric: Vec<_> = table.columns.iter().enumerate().filter(|c| is_number(c.1)).collect();
    let (mut blocks, mut rows) = (Vec::new(), Vec::new());
    let faults = table.read_rows(|row, _| {
        let begun = match (args.start, held_out) {
            (Some(start), _) => row.time >= start,
            (None, Some(column)) => row.number(column)? != Some(0.0),
            (None, None) => true,
        };
        if begun && args.end.is_none_or(|end| row.time < end) {
            rows.push(numeric.iter().map(|c| row.number(c.0)).collect::<Result<Vec<_>, _>>()?);
            blocks.push(match (args.product, subject) {
                (Product::Flare | Product::Region, Some(column)) => row.text(column).to_owned(),
                _ => row.time.format("%Y-%m").to_string(),
            });
        }
        Ok(())
    })?;
    report_rejects(&args.file, &faults);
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
            score.measure.name(),
            score.baseline_name
        )?;
    }
    writeln!(out, "\n{}", report.summary)?;
    report.notes.iter().try_for_each(|note| writeln!(out, "{note}"))
}
