//! Reading the files named on a command line, and writing to a file or standard output.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use crate::{
    clock::Clock,
    feeds::parsed::Parsed,
    files, parallel,
    science::{
        channel::Channel,
        grid::Grid,
        sample::Sample,
        time::{Time, iso},
    },
    spelling::stamp,
};

/// The samples of all files. What could not be read goes to standard error.
pub fn read_samples(paths: &[PathBuf]) -> anyhow::Result<Vec<Sample>> {
    let mut samples = Vec::new();
    let take = |path: &PathBuf, parsed: anyhow::Result<Parsed>| {
        let parsed = parsed?;
        report_rejects(path, &parsed);
        samples.extend(parsed.samples);
        Ok(())
    };
    // Each reader holds a whole file in memory.
    parallel::in_order(paths, 4, |path| files::read(path), take)?;
    Ok(samples)
}

/// The files joined by time. They must hold `p10`.
pub fn read_grid(paths: &[PathBuf]) -> anyhow::Result<Grid> {
    let grid = Grid::new(read_samples(paths)?);
    ensure!(!grid.rows(Channel::P10).is_empty(), NO_P10);
    Ok(grid)
}

pub const NO_P10: &str = "the files hold no value of p10, the >10 MeV proton flux";

pub fn report_rejects(path: &Path, parsed: &Parsed) {
    let path = path.display();
    for reject in &parsed.rejects {
        eprintln!("{path}: skipped {reject}");
    }
    if parsed.reject_count > parsed.rejects.len() {
        eprintln!("{path}: skipped {} more", parsed.reject_count - parsed.rejects.len());
    }
    if parsed.cut {
        eprintln!("{path}: the file ends early; the whole records before the cut were read");
    }
}

/// A buffered file, or standard output for `-`.
pub fn create(path: &Path) -> anyhow::Result<BufWriter<Box<dyn Write + Send>>> {
    let sink: Box<dyn Write + Send> = if path == Path::new("-") {
        Box::new(io::stdout())
    } else {
        Box::new(File::create(path).with_context(|| format!("cannot write {}", path.display()))?)
    };
    Ok(BufWriter::with_capacity(1 << 16, sink))
}

/// `--start` and `--end`.
#[derive(clap::Args)]
pub struct SpanArgs {
    /// The first day or time, in UTC, such as 2024-05-10
    #[arg(long, value_name = "TIME", value_parser = stamp::parse)]
    start: Time,
    /// The end, which is not included. By default, now
    #[arg(long, value_name = "TIME", value_parser = stamp::parse)]
    end: Option<Time>,
}

impl SpanArgs {
    pub fn checked(&self) -> anyhow::Result<(Time, Time)> {
        let end = self.end.unwrap_or_else(|| Clock::Wall.now());
        ensure!(self.start < end, "--start must be before --end, which is {}", iso(end));
        Ok((self.start, end))
    }
}

/// A bar on standard error, drawn only where that is a terminal.
pub fn progress(length: usize, what: &'static str) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} {msg}, {eta} left");
    let style = style.expect("the template is valid");
    ProgressBar::new(length as u64).with_style(style).with_message(what)
}
