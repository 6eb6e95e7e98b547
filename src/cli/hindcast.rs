//! `sepcast hindcast`: what the daemon would have forecast over recorded files.

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};

use super::input;
use crate::{
    forecast::{
        hindcast::{self, HindcastRow},
        protons::{PRODUCT, Recipe},
        scoreboard::{ChannelForecast, Origin, Run, USUAL_DELAY},
    },
    inference::{
        bundle::Bundle,
        model::{DeviceChoice, Model},
    },
    science::channel::Channel,
};

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  sepcast hindcast protons.csv.gz xrays.json --out hindcast.csv\n  \
    sepcast hindcast storm.csv --out hindcast.csv --scoreboard submissions"
)]
pub struct Args {
    /// Files of observations, joined by time. Only p10 is needed
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The CSV file to write, or - for standard output
    #[arg(long, value_name = "FILE.csv")]
    out: PathBuf,
    /// Also write each forecast as SEP Scoreboard JSON with its profiles, under DIR/YYYY/MM
    #[arg(long, value_name = "DIR")]
    scoreboard: Option<PathBuf>,
    /// A bundle, or a folder of bundles, to use in place of the built-in one
    #[arg(long, value_name = "DIR", env = "SEPCAST_MODELS__DIR")]
    models: Option<PathBuf>,
    /// Where the model runs
    #[arg(long, value_enum, default_value = "auto", env = "SEPCAST_MODELS__DEVICE")]
    device: DeviceChoice,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let out = args.out.canonicalize().ok();
    let overwrites = out.is_some() && args.files.iter().any(|file| file.canonicalize().ok() == out);
    ensure!(!overwrites, "--out names one of the input files, which would be lost");
    let bundle = Bundle::locate(args.models.as_deref(), PRODUCT)?;
    let recipe = Recipe::of(&bundle)?;
    let (model, grid) = std::thread::scope(|scope| {
        let loading = scope.spawn(|| Model::load(&bundle, args.device));
        let grid = input::read_grid(&args.files);
        anyhow::Ok((loading.join().expect("loading does not panic")?, grid?))
    })?;

    let mut out = input::create(&args.out)?;
    writeln!(out, "{}", hindcast::CSV_HEADER)?;
    let progress = input::progress(grid.rows(Channel::P10).len(), "rows");
    let mut without_forecast = 0;
    hindcast::run(&grid, &recipe, &model, |row| {
        progress.inc(1);
        without_forecast += usize::from(row.forecast.is_none());
        if let Some(folder) = &args.scoreboard {
            write_submission(folder, &bundle, &row)?;
        }
        Ok(row.write_csv(&mut out)?)
    })?;
    out.flush()?;
    progress.finish_and_clear();
    if without_forecast > 0 {
        eprintln!(
            "{without_forecast} rows have no forecast: the model's outputs were out of range"
        );
    }
    Ok(())
}

fn write_submission(root: &Path, bundle: &Bundle, row: &HindcastRow) -> anyhow::Result<()> {
    let Some(forecast) = row.forecast else { return Ok(()) };
    let channels = row.trackers.iter().filter_map(|tracker| {
        Some(ChannelForecast {
            limit: tracker.limit,
            base_pfu: tracker.newest()?.value,
            prediction: *forecast.prediction(tracker.limit.channel)?,
            warning: tracker.is_warning(),
        })
    });
    let run = Run {
        base_time: row.row.time(),
        issued_at: row.row.time() + USUAL_DELAY,
        origin: Origin::Hindcast,
        bundle_name: &bundle.manifest.name,
        bundle_checksum: &bundle.checksum,
        channels: channels.collect(),
    };
    let folder = root.join(run.base_time.format("%Y/%m").to_string());
    let submission = (run.file_name(), serde_json::to_string(&run.file())?);
    let written = fs::create_dir_all(&folder).and_then(|()| {
        run.profiles()
            .chain([submission])
            .try_for_each(|(name, text)| fs::write(folder.join(name), text))
    });
    written.with_context(|| format!("cannot write to {}", folder.display()))
}
