//! `sepcast verify`: a hindcast scored against what was observed.

mod forecasters;
mod outlook;
mod plot;
mod report;
mod tables;
mod words;

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};

use self::forecasters::read_forecasters;
use super::input::{self, Reading};
use crate::{
    domain::{Channel, Limit, Time},
    history::Grid,
    products::ProductRef,
    skill::{Contender, Rules, Scores, TrackRecord, storm_list},
    sources::{
        files::table::{self, Table},
        stamp,
    },
    text,
    wire::{PublishedContender, PublishedScores, published},
};

#[derive(clap::Args)]
pub struct VerifyArgs {
    /// The output of `sepcast hindcast`, any other forecaster as for --beside, or - for standard input
    #[arg(value_name = "HINDCAST.csv")]
    hindcast: PathBuf,
    /// For protons: files of observations. An outlook's hindcast holds its own
    #[arg(value_name = "OBSERVED")]
    observed: Vec<PathBuf>,
    /// Another forecaster to score on the same storms: a hindcast, a table of `time` and yes or no,
    /// or a file or folder of SEP Scoreboard JSON. It can be repeated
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
    if !product.about().alerts() {
        ensure!(
            product.about().issues_outlooks(),
            "the course is scored in a hindcast of the protons; leave out --product"
        );
        let is_plain = args.observed.is_empty()
            && args.beside.is_empty()
            && args.report.is_none()
            && args.storm_list.is_none();
        ensure!(
            is_plain,
            "observed files, --beside, --report and --storm-list are for protons alone"
        );
        return outlook::run(product, &args.hindcast, (args.start, args.end), args.json);
    }
    ensure!(args.start.or(args.end).is_none(), "--start and --end are for the outlooks alone");
    ensure!(!args.observed.is_empty(), "name the files of observations after the hindcast");
    let forecasters = read_records(&args)?;
    let record = &forecasters[0].1;
    let rules = Rules::of(record);
    let scores = Scores::of(record, &rules);
    let contenders = forecasters.iter().map(|(name, own)| Contender::of(name.clone(), own, &rules));
    let contenders: Vec<Contender> = contenders.collect();
    let listed = args.storm_list.as_deref().map(read_storm_list).transpose()?;
    let comparisons = listed.map(|listed| storm_list::compare(record, &listed));
    let mut tables = tables::of_scores(&scores);
    if contenders.len() > 1 {
        tables.splice(..0, tables::side_by_side(&contenders));
    }
    tables.extend(comparisons.as_deref().map(tables::of_storm_list));

    if let Some(path) = &args.report {
        let mut file = input::create(path)?;
        file.write_all(report::html(record, &scores, &tables)?.as_bytes())?;
        file.flush()?;
    }
    let mut out = io::stdout().lock();
    if args.json {
        let mut json = serde_json::to_value(published::<PublishedScores>(&scores)?)?;
        json["forecasters"] =
            serde_json::to_value(published::<Vec<PublishedContender>>(&contenders)?)?;
        if let Some(comparisons) = comparisons {
            json["storm_list"] = serde_json::to_value(comparisons)?;
        }
        writeln!(out, "{json:#}")?;
    } else {
        writeln!(out, "{}", tables::headline(&scores))?;
        tables.iter().try_for_each(|table| write!(out, "\n{table}"))?;
    }
    Ok(())
}

/// The first is the one that is scored in full.
fn read_records(args: &VerifyArgs) -> anyhow::Result<Vec<(String, TrackRecord)>> {
    let channel = args.channel;
    let limit = Limit::scored_on(channel).context("--channel must be p10, p50 or p100")?;
    let observed = Grid::new(input::read_samples(&args.observed, args.reading)?);
    let rows = observed.rows(channel);
    ensure!(!rows.is_empty(), "the observed files hold no value of {channel}");
    let mut all = Vec::new();
    for path in std::iter::once(&args.hindcast).chain(&args.beside) {
        all.extend(read_forecasters(path, limit, &observed)?);
    }
    let uncovered = rows.len() - all[0].1.rows_covered();
    if uncovered > 0 {
        eprintln!(
            "{uncovered} observed rows are not in the hindcast; they count as persistence with no warning"
        );
    }
    Ok(all)
}

fn read_storm_list(path: &Path) -> anyhow::Result<Vec<Time>> {
    let mut starts = Vec::new();
    let parsed = text::read(path).and_then(|text| {
        let table = Table::find(&text, |_| true)
            .ok_or_else(|| table::no_header(&text, "storm starts under it"))?;
        table.read_rows(&[], |row, _| {
            starts.push(row.time);
            Ok(())
        })
    });
    input::report_rejects(path, &parsed.with_context(|| path.display().to_string())?);
    Ok(starts)
}
