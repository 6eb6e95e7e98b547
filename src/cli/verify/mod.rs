//! `sepcast verify`: a hindcast scored against what was observed.

mod forecasters;
mod limit_tables;
mod outlook;
mod report;
mod side_by_side;
mod tables;

use std::{
    collections::{BTreeMap, BTreeSet},
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};

use self::{
    forecasters::{Forecaster, Forecasters, NotScored},
    side_by_side::NamedFigureScore,
};
use super::{
    input::{self, Reading},
    text_table::TextTable,
};
use crate::{
    domain::{Channel, Limit, Row, STEP, Time, spoken_length},
    history::{Grid, usual_spacing},
    products::ProductRef,
    skill::{ForecasterScores, LimitScores, ListedStorm, Rules, Scores, storm_list},
    sources::{
        files::{
            Hints,
            table::{self, Table},
        },
        stamp,
    },
    text,
    wire::{PublishedForecaster, PublishedLimits, PublishedScores, published},
};

#[derive(clap::Args)]
pub struct VerifyArgs {
    /// The output of `sepcast hindcast`, any other forecaster as for --beside, or - for standard input
    #[arg(value_name = "HINDCAST.csv")]
    hindcast: PathBuf,
    /// For protons: files of observations. An outlook's hindcast holds its own
    #[arg(value_name = "OBSERVED")]
    observed: Vec<PathBuf>,
    /// Another forecaster to score on the same storms: a hindcast, a table of `time` and warnings,
    /// chances or fluxes, or a file or folder of SEP Scoreboard JSON. It can be repeated
    #[arg(long, value_name = "PATH")]
    beside: Vec<PathBuf>,
    /// Print JSON in place of tables
    #[arg(long)]
    json: bool,
    /// Also write a self-contained report, with a plot of each storm
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// p10 or p50 (at 10 pfu), or p100 (at 1 pfu)
    #[arg(long, default_value = "p10")]
    channel: Channel,
    /// Also check storm detection against a CSV file whose `time` column lists storm starts
    #[arg(long, value_name = "FILE")]
    storm_list: Option<PathBuf>,
    /// For an outlook: the first base time to score. By default, the first that it never learnt from
    #[arg(long, value_name = "TIME", value_parser = stamp::parse)]
    start: Option<Time>,
    /// For an outlook: the base time to stop before
    #[arg(long, value_name = "TIME", value_parser = stamp::parse)]
    end: Option<Time>,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(product: ProductRef, args: VerifyArgs) -> anyhow::Result<()> {
    if product.about().alerts() { verify_protons(&args) } else { verify_outlook(product, &args) }
}

fn verify_outlook(product: ProductRef, args: &VerifyArgs) -> anyhow::Result<()> {
    ensure!(
        product.about().issues_outlooks(),
        "the paths are scored in a hindcast of the protons; leave out --product"
    );
    let has_proton_options = !args.observed.is_empty()
        || !args.beside.is_empty()
        || args.report.is_some()
        || args.storm_list.is_some();
    ensure!(
        !has_proton_options,
        "observed files, --beside, --report and --storm-list are for protons alone"
    );
    let span = outlook::ScoredSpan { start: args.start, end: args.end };
    outlook::run(product, &args.hindcast, span, args.json)
}

fn verify_protons(args: &VerifyArgs) -> anyhow::Result<()> {
    ensure!(
        args.start.is_none() && args.end.is_none(),
        "--start and --end are for the outlooks alone"
    );
    ensure!(!args.observed.is_empty(), "name the files of observations after the hindcast");
    let hints = args.reading.hints();
    let limit = Limit::scored_on(args.channel).context("--channel must be p10, p50 or p100")?;
    let observed = Grid::new(input::read_samples(&args.observed, &hints)?);
    let rows = scorable_rows(&observed, args.channel)?;
    let mut forecasters = Forecasters::new(limit, rows, &hints);
    forecasters.read(&args.hindcast)?;
    for path in &args.beside {
        forecasters.read(path)?;
    }
    let Forecasters { scored, not_scored, extras, .. } = forecasters;

    // The first forecaster is scored in full, and the others only side by side.
    let first = scored.first().context("no forecaster can be scored")?;
    let record = &first.record;
    let uncovered = rows.len() - record.rows_covered();
    if uncovered > 0 && first.gives_warnings {
        eprintln!(
            "{uncovered} observed rows are not in the hindcast; they count as persistence with no warning"
        );
    }
    let rules = Rules::of(record);
    let mut results = ProtonResults {
        scores: Scores::of(record, &rules),
        gives_warnings: first.gives_warnings,
        limits: LimitScores::of(&extras.limits, &observed),
        in_sample: extras.in_sample,
        forecasters: Vec::new(),
        figures: Vec::new(),
        not_scored,
        storm_list: None,
    };
    for forecaster @ Forecaster { name, record, .. } in &scored {
        if forecaster.gives_warnings {
            results.forecasters.push(ForecasterScores::of(name, record, &rules));
        }
        for score in forecaster.figure_scores() {
            results.figures.push(NamedFigureScore { forecaster: name.clone(), score });
        }
    }
    if let Some(path) = &args.storm_list {
        results.storm_list = Some(storm_list::compare(record, &read_storm_list(path, &hints)?));
    }

    let tables = results.tables();
    if let Some(path) = &args.report {
        ensure!(first.gives_warnings, "--report is about warnings, and {} gives none", first.name);
        let mut file = input::create(path)?;
        file.write_all(report::html(record, &results.scores, &tables)?.as_bytes())?;
        file.flush()?;
    }
    let mut out = io::stdout().lock();
    if args.json {
        writeln!(out, "{:#}", results.json()?)?;
    } else {
        writeln!(out, "{}", tables::headline(&results.scores))?;
        for table in &tables {
            write!(out, "\n{table}")?;
        }
    }
    Ok(())
}

fn scorable_rows(observed: &Grid, channel: Channel) -> anyhow::Result<&[Row]> {
    let rows = observed.rows(channel);
    ensure!(!rows.is_empty(), "the observed files hold no value of {channel}");
    let spacing = usual_spacing(rows.iter().map(|row| row.time())).unwrap_or(STEP);
    ensure!(
        spacing == STEP,
        "the observed rows of {channel} are {} apart, and a storm is three rows that are 5 minutes \
         apart; `sepcast backfill` and `sepcast export` give such rows",
        spoken_length(spacing)
    );
    Ok(rows)
}

struct ProtonResults {
    /// The first forecaster's.
    scores: Scores,
    gives_warnings: bool,
    limits: LimitScores,
    /// For each product, the scored years that its model had learnt from.
    in_sample: BTreeMap<String, BTreeSet<i32>>,
    /// Those that give warnings.
    forecasters: Vec<ForecasterScores>,
    figures: Vec<NamedFigureScore>,
    not_scored: Vec<NotScored>,
    storm_list: Option<Vec<ListedStorm>>,
}

impl ProtonResults {
    fn tables(&self) -> Vec<TextTable> {
        let mut tables = Vec::new();
        if !self.in_sample.is_empty() {
            tables.push(limit_tables::in_sample(&self.in_sample));
        }
        // The first forecaster's own tables come below.
        if self.forecasters.len() > usize::from(self.gives_warnings) {
            tables.push(side_by_side::warnings(&self.forecasters));
            tables.push(side_by_side::lead_on_each_storm(&self.forecasters));
        }
        if !self.figures.is_empty() {
            tables.push(side_by_side::figures(&self.figures));
        }
        if !self.not_scored.is_empty() {
            tables.push(side_by_side::not_scored(&self.not_scored));
        }
        tables.extend(limit_tables::of_limits(&self.limits));
        tables.extend(tables::of_scores(&self.scores, self.gives_warnings));
        if let Some(comparisons) = &self.storm_list {
            tables.push(tables::of_storm_list(comparisons));
        }
        tables
    }

    fn json(&self) -> anyhow::Result<serde_json::Value> {
        let scores: PublishedScores = published(&self.scores)?;
        let forecasters: Vec<PublishedForecaster> = published(&self.forecasters)?;
        let mut json = serde_json::to_value(scores)?;
        if !self.gives_warnings {
            json["warnings"] = serde_json::Value::Null;
            json["warnings_baseline"] = serde_json::Value::Null;
            json["events"] = serde_json::json!([]);
        }
        json["figures"] = serde_json::to_value(&self.figures)?;
        json["not_scored"] = serde_json::to_value(&self.not_scored)?;
        json["forecasters"] = serde_json::to_value(forecasters)?;
        json["any_limit"] = serde_json::to_value(published::<PublishedLimits>(&self.limits)?)?;
        json["in_sample"] = serde_json::to_value(&self.in_sample)?;
        if let Some(comparisons) = &self.storm_list {
            json["storm_list"] = serde_json::to_value(comparisons)?;
        }
        Ok(json)
    }
}

fn read_storm_list(path: &Path, hints: &Hints) -> anyhow::Result<Vec<Time>> {
    let mut starts = Vec::new();
    let parsed = text::read(path).and_then(|text| {
        let table = Table::find(&text, hints, |_| true)
            .ok_or_else(|| table::no_header_error(&text, "storm starts under it"))?;
        table.read_rows(&[], |row, _| {
            starts.push(row.time);
            Ok(())
        })
    });
    input::report_rejects(path, &parsed.with_context(|| path.display().to_string())?);
    Ok(starts)
}
