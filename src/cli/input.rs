//! Reading the files named on a command line, and writing to a file or standard output.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use pariter::IteratorExt;

use crate::{
    clock::Clock,
    domain::{Sample, Time, iso},
    history::{History, Source},
    research::cdaw::{CDAW_TABLES, Catalogue},
    sources::{
        feeds::parsed::Parsed,
        files::{
            archive::{add_text, into_history},
            event_tables::Archive,
            layout::read_table,
            samples,
        },
        stamp,
    },
    text,
};

/// The samples of all files. What could not be read goes to standard error.
pub fn read_samples(paths: &[PathBuf]) -> anyhow::Result<Vec<Sample>> {
    let mut all = Vec::new();
    each_of_samples(paths, |path, parsed| {
        parsed.map(|parsed| add_samples(path, parsed, &mut all))
    })?;
    Ok(all)
}

fn add_samples(path: &Path, parsed: Parsed, all: &mut Vec<Sample>) {
    report_rejects(path, &parsed);
    all.extend(parsed.samples);
}

fn each_of_samples(
    paths: &[PathBuf],
    mut take: impl FnMut(&Path, anyhow::Result<Parsed>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    std::thread::scope(|scope| {
        // Each reader holds a whole file in memory.
        let read = paths.iter().parallel_map_scoped_custom(
            scope,
            |pool| pool.threads(threads(4)),
            |path| samples::read(path),
        );
        paths.iter().zip(read).try_for_each(|(path, parsed)| take(path, parsed))
    })
}

pub fn threads(most: usize) -> usize {
    std::thread::available_parallelism().map_or(1, |cores| cores.get().min(most))
}

/// The files of `source`, joined by time. CDAW's tables, which serve a study alone, are kept apart.
pub fn read_history(source: Source, paths: &[PathBuf]) -> anyhow::Result<(History, Catalogue)> {
    let (mut archive, mut cdaw) = (Archive::default(), Catalogue::default());
    if source == Source::Samples {
        // Nearly all are observations, which are large and are read side by side.
        let mut others = Vec::new();
        each_of_samples(paths, |path, parsed| {
            match parsed {
                Ok(parsed) => add_samples(path, parsed, &mut archive.samples),
                Err(error) => others.push((path.to_owned(), error)),
            }
            Ok(())
        })?;
        for (path, error) in others {
            let faults = text::read(&path).and_then(|text| add_text(&mut archive, source, &text));
            report_rejects(&path, &faults.map_err(|_| error)?);
        }
        return Ok((into_history(archive, source), cdaw));
    }
    for path in paths {
        let mut read = || {
            let text = text::read(path)?;
            match add_text(&mut archive, source, &text) {
                Err(error) if source == Source::Cmes => {
                    read_table(CDAW_TABLES, &text, &mut cdaw)?.ok_or(error)
                }
                faults => faults,
            }
        };
        report_rejects(path, &read().with_context(|| path.display().to_string())?);
    }
    ensure!(
        cdaw.entries.is_empty() || archive.cmes.is_empty(),
        "give CDAW's catalogue or DONKI's, not both"
    );
    Ok((into_history(archive, source), cdaw))
}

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
