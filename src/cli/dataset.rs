//! `sepcast dataset`: the daemon's own windows, with targets, for training.

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use npyz::WriterBuilder;

use super::input;
use crate::science::{
    channel::Channel,
    grid::{Grid, MAX_WINDOW_STEPS, WindowShape},
    limit::Limit,
    phase,
    time::{STEP_MINUTES, iso},
    truth,
};

const DAY_STEPS: i64 = 288;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  sepcast dataset goes/*.csv.gz --out dataset --window 48")]
pub struct Args {
    /// Files of observations, joined by time
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The folder to write windows.npy, rows.csv and dataset.json to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The channels of each window, in order
    #[arg(long, value_delimiter = ',', default_value = "p10,p50,p100,xs,xl")]
    channels: Vec<Channel>,
    /// The 5-minute steps in each window, 288 at most
    #[arg(long, default_value_t = 48)]
    window: usize,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let steps = args.window;
    ensure!((1..=MAX_WINDOW_STEPS).contains(&steps), "--window must be 1 to {MAX_WINDOW_STEPS}");
    let shape = WindowShape { channels: args.channels, steps };
    let grid = input::read_grid(&args.files)?;
    for channel in shape.channels.iter().filter(|&&channel| grid.rows(channel).is_empty()) {
        eprintln!("the files hold no {channel}, so it is missing in every window");
    }
    fs::create_dir_all(&args.out).with_context(|| format!("cannot make {}", args.out.display()))?;
    write_windows(&grid, &shape, &args.out.join("windows.npy"))?;
    write_targets(&grid, &args.out.join("rows.csv"))?;
    let rows = grid.rows(Channel::P10).len();
    let summary = serde_json::json!({"channels": shape.channels, "window": steps, "rows": rows});
    fs::write(args.out.join("dataset.json"), format!("{summary:#}\n"))?;
    eprintln!("wrote {rows} windows with rule-derived labels to {}", args.out.display());
    Ok(())
}

fn write_windows(grid: &Grid, shape: &WindowShape, path: &Path) -> anyhow::Result<()> {
    let rows = grid.rows(Channel::P10);
    let dimensions = [rows.len(), shape.steps, shape.channels.len()].map(|size| size as u64);
    let options = npyz::WriteOptions::<f32>::new().default_dtype().shape(&dimensions);
    let mut file = options.writer(input::create(path)?).begin_nd()?;
    let progress = input::progress(rows.len(), "windows");
    for rows in rows.chunks(DAY_STEPS as usize) {
        file.extend(grid.windows(shape, rows))?;
        progress.inc(rows.len() as u64);
    }
    progress.finish();
    Ok(file.finish()?)
}

fn write_targets(grid: &Grid, path: &Path) -> anyhow::Result<()> {
    let mut file = input::create(path)?;
    write!(file, "time,phase")?;
    for Limit { channel: c, .. } in Limit::BUILT_IN {
        write!(
            file,
            ",{c},{c}_30,{c}_60,{c}_in_storm,{c}_minutes_to_storm,{c}_minutes_since_storm"
        )?;
    }
    writeln!(file, ",minutes_ahead_known")?;

    let rows = grid.rows(Channel::P10);
    let storms = Limit::BUILT_IN.map(|l| truth::storm_slots(grid.rows(l.channel), l.threshold_pfu));
    let labels = phase::label(rows).into_iter().zip(truth::steps_known_ahead(rows));
    for (row, (phase, known)) in rows.iter().zip(labels) {
        write!(file, "{},{}", iso(row.time()), phase.name())?;
        for (limit, storm) in Limit::BUILT_IN.iter().zip(&storms) {
            let flux = [0, 6, 12].map(|ahead| grid.value_at(limit.channel, row.slot + ahead));
            let to_storm = truth::steps_to_storm(storm, row.slot).filter(|&s| s <= DAY_STEPS);
            let in_storm = Some(f64::from(to_storm == Some(0)));
            let minutes = [to_storm, truth::steps_since_storm(storm, row.slot)]
                .map(|steps| steps.map(|steps| (steps * STEP_MINUTES) as f64));
            for cell in flux.into_iter().chain([in_storm]).chain(minutes) {
                match cell {
                    Some(value) => write!(file, ",{value}")?,
                    None => write!(file, ",")?,
                }
            }
        }
        writeln!(file, ",{}", known.min(DAY_STEPS) * STEP_MINUTES)?;
    }
    Ok(file.flush()?)
}
