//! `sepcast hindcast`: what the daemon would have forecast over recorded files.

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
    thread,
};

use anyhow::{Context, ensure};
use futures_executor::block_on;

use super::{
    hindcast_rows::RowModels,
    recorded::{Bundles, LocalModel, in_batches, key_cells, key_columns},
};
use crate::{
    cli::{
        input::{self, Reading, read_history},
        products::{ModelArgs, registry},
    },
    domain::{Channel, Limit, Slot},
    engine::Forecaster,
    history::History,
    inference::{bundle::Bundle, model::Model},
    products::{Case, NO_P10, ProductRef, Role},
    skill::truth::StormSoFar,
    wire::{ChannelForecast, HindcastColumns, HindcastRow, Origin, Run, USUAL_DELAY},
};

const MOST_LIMITS: usize = 64;

#[derive(clap::Args)]
pub struct HindcastArgs {
    /// Files of its inputs, joined by time. For protons, p10 is enough, and so is ACE alone
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The CSV file to write, or - for standard output
    #[arg(long, value_name = "FILE.csv")]
    out: PathBuf,
    /// For protons: also give this limit's warnings and chances, as in p50:100 or S3. It can be repeated
    #[arg(long = "limit", value_name = "CHANNEL:PFU")]
    limits: Vec<Limit>,
    /// For protons: also write each forecast as SEP Scoreboard JSON with its profiles, under DIR/YYYY/MM
    #[arg(long, value_name = "DIR")]
    scoreboard: Option<PathBuf>,
    /// The same for the next 24 hours, with the peak, end, fluence and all-clear
    #[arg(long, value_name = "DIR")]
    scoreboard_24h: Option<PathBuf>,
    /// The model's SPASE identifier, for those files
    #[arg(long, value_name = "ID")]
    spase_id: Option<String>,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    reading: Reading,
}

impl HindcastArgs {
    fn asks_for_scoreboard(&self) -> bool {
        self.scoreboard.is_some() || self.scoreboard_24h.is_some()
    }

    fn bundles(&self) -> Bundles<'_> {
        Bundles { dir: self.model.models.as_deref(), device: self.model.device }
    }
}

pub fn run(product: ProductRef, args: HindcastArgs) -> anyhow::Result<()> {
    let about = product.about();
    if let Ok(out) = args.out.canonicalize() {
        let is_input =
            args.files.iter().any(|file| file.canonicalize().is_ok_and(|file| file == out));
        ensure!(!is_input, "--out names one of the input files, which would be lost");
    }
    ensure!(about.alerts() || !args.asks_for_scoreboard(), "--scoreboard is for protons alone");
    ensure!(about.alerts() || args.limits.is_empty(), "--limit is for protons alone");
    ensure!(
        about.role != Role::Paths,
        "the paths are part of a hindcast of the protons; leave out --product, and add --limit"
    );
    ensure!(args.limits.len() <= MOST_LIMITS, "--limit may be given {MOST_LIMITS} times at most");

    let (bundle, spec) = registry().locate(args.bundles().dir, about.name)?;
    let (network, files) = thread::scope(|scope| {
        let loading = scope.spawn(|| Model::load(&bundle, args.model.device));
        let files = read_history(about.source, &args.files, &args.reading.hints());
        (loading.join().expect("loading does not panic"), files)
    });
    let model = Forecaster { spec, network: network? };
    let (mut history, cdaw) = files?;
    ensure!(
        cdaw.entries.is_empty(),
        "CDAW's catalogue has no cones, so it serves only `dataset`; give DONKI's CMEs"
    );

    if about.alerts() {
        return write_rows(model, &bundle, history, &args);
    }
    args.bundles().issue_dependencies(&[product], &mut history)?;
    let cases = product.cases(&history)?;
    let mut out = input::create(&args.out)?;
    write_beside_outcomes(&model, &history, &cases, &mut out)?;
    Ok(out.flush()?)
}

/// A line for each row, with what the daemon would have held after it.
fn write_rows(
    alerting: LocalModel,
    bundle: &Bundle,
    mut history: History,
    args: &HindcastArgs,
) -> anyhow::Result<()> {
    let cases = alerting.spec.product.cases(&history)?;
    if history.grid.rows(Channel::P10).is_empty() {
        ensure!(alerting.spec.sees_without_goes() && !args.asks_for_scoreboard(), NO_P10);
    }
    let models = RowModels::load(alerting, args.bundles(), &mut history)?;
    let spec = &models.alerting.spec;
    let mut limits = Vec::new();
    for &limit in &args.limits {
        ensure!(
            !history.grid.rows(limit.channel).is_empty(),
            "the files hold no value of {}, which --limit asks about",
            limit.channel
        );
        if !limits.contains(&limit) {
            limits.push(limit);
        }
    }
    let columns = HindcastColumns::new(&spec.added_estimates, &limits);

    let mut out = input::create(&args.out)?;
    writeln!(out, "{}", columns.header())?;
    let render = |row: HindcastRow, text: &mut Vec<u8>| {
        if args.asks_for_scoreboard() {
            write_scoreboard_files(&row, bundle, &history, args)?;
        }
        Ok(columns.write_row(&row, text)?)
    };
    models.write(&history, &cases, &limits, &render, &mut out)?;
    Ok(out.flush()?)
}

/// Each case's outputs, whether they reach the bundle's levels, and what followed.
fn write_beside_outcomes(
    model: &LocalModel,
    history: &History,
    cases: &[Case],
    out: &mut impl Write,
) -> anyhow::Result<()> {
    let spec = &model.spec;
    let about = spec.product.about();
    let outcomes = spec.product.outcomes(history);
    write!(out, "{},{}", key_columns(about), spec.outputs.join(","))?;
    let mut levels = Vec::new();
    for name in &spec.outputs {
        if let Some(&level) = spec.levels.get(name) {
            write!(out, ",{name}_yes")?;
            levels.push((name, level));
        }
    }
    writeln!(out, ",held_out,{}", outcomes.columns.join(","))?;

    thread::scope(|scope| {
        for (batch, outputs) in
            in_batches(scope, cases, |batch| block_on(model.run(batch, history)))
        {
            for (case, outputs) in batch.iter().zip(model.split(&outputs?)) {
                write!(out, "{}", key_cells(about, case))?;
                for value in outputs.values {
                    write!(out, ",{value}")?;
                }
                for &(name, level) in &levels {
                    write!(out, ",{}", u8::from(outputs.named(name) >= level))?;
                }
                let is_held_out = spec.held_out_from.is_some_and(|from| case.base_time >= from);
                writeln!(out, ",{},{}", u8::from(is_held_out), (outcomes.of)(case).join(","))?;
            }
        }
        Ok(())
    })
}

fn write_scoreboard_files(
    row: &HindcastRow,
    bundle: &Bundle,
    history: &History,
    args: &HindcastArgs,
) -> anyhow::Result<()> {
    let Some(forecast) = row.forecast else { return Ok(()) };
    let mut channels = Vec::new();
    for newest in row.limits.iter().filter(|newest| Limit::BUILT_IN.contains(&newest.limit)) {
        if let Some(estimates) = forecast.of(newest.limit.channel) {
            let first = Slot::of(row.base_time - StormSoFar::LOOKBACK);
            let rows = history.grid.rows_between(newest.limit.channel, first, newest.row.slot);
            channels.push(ChannelForecast {
                limit: newest.limit,
                base_pfu: newest.row.value,
                estimates: estimates.clone(),
                storm: StormSoFar::of(rows, newest.limit.threshold_pfu),
                is_go_withheld: false,
            });
        }
    }
    let run = Run {
        base_time: row.base_time,
        issued_at: row.base_time + USUAL_DELAY,
        origin: Origin::Hindcast,
        bundle_name: &bundle.manifest.name,
        bundle_checksum: &bundle.checksum,
        channels,
        spase_id: args.spase_id.as_deref(),
    };
    if let Some(root) = &args.scoreboard {
        write_files(root, &run, run.profiles())?;
        write_files(root, &run, [(run.file_name(), serde_json::to_string(&run.file())?)])?;
    }
    if let Some(root) = &args.scoreboard_24h {
        write_files(root, &run, [(run.day_file_name(), run.day_file().to_string())])?;
    }
    Ok(())
}

/// Each of `files` is a name and its text.
fn write_files(
    root: &Path,
    run: &Run,
    files: impl IntoIterator<Item = (String, String)>,
) -> anyhow::Result<()> {
    let folder = root.join(run.base_time.format("%Y/%m").to_string());
    let cannot_write = || format!("cannot write to {}", folder.display());
    fs::create_dir_all(&folder).with_context(cannot_write)?;
    for (name, text) in files {
        fs::write(folder.join(name), text).with_context(cannot_write)?;
    }
    Ok(())
}
