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
    domain::{Channel, Sample, Time, counted, iso, names},
    history::{History, Source},
    research::cdaw::{CDAW_TABLES, Catalogue},
    sources::{
        feeds::parsed::Parsed,
        files::{
            events::{
                archive::{add_file, into_history},
                event_tables::Archive,
                layout::read_table,
            },
            samples::{self, ncei::Detector},
        },
        stamp,
    },
    text,
};

/// How to read files where they leave a choice.
#[derive(clap::Args, Clone, Copy, Default)]
pub struct Reading {
    /// For NCEI's files of GOES 13 to 15: whose protons to read. By default, the one that looks west
    #[arg(long, value_name = "e|w")]
    pub detector: Option<Detector>,
}

/// The samples of all files. What was understood of each goes to standard error.
pub fn read_samples(paths: &[PathBuf], reading: Reading) -> anyhow::Result<Vec<Sample>> {
    let mut all = Vec::new();
    each_of_samples(paths, reading, |path, parsed| {
        parsed.map(|parsed| add_samples(path, parsed, &mut all))
    })?;
    Ok(all)
}

fn add_samples(path: &Path, parsed: Parsed, all: &mut Vec<Sample>) {
    report(path, &parsed);
    all.extend(parsed.samples);
}

fn each_of_samples(
    paths: &[PathBuf],
    reading: Reading,
    mut take: impl FnMut(&Path, anyhow::Result<Parsed>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    std::thread::scope(|scope| {
        // Each reader holds a whole file in memory.
        let read = paths.iter().parallel_map_scoped_custom(
            scope,
            |pool| pool.threads(threads(4)),
            move |path| samples::read(path, reading.detector),
        );
        paths.iter().zip(read).try_for_each(|(path, parsed)| take(path, parsed))
    })
}

pub fn threads(most: usize) -> usize {
    std::thread::available_parallelism().map_or(1, |cores| cores.get().min(most))
}

/// The files of `source`, joined by time. CDAW's tables, which serve a study alone, are kept apart.
pub fn read_history(
    source: Source,
    paths: &[PathBuf],
    reading: Reading,
) -> anyhow::Result<(History, Catalogue)> {
    let mut archive = Archive { detector: reading.detector, ..Archive::default() };
    let mut cdaw = Catalogue::default();
    if source == Source::Samples {
        // Nearly all are observations, which are large and are read side by side.
        let mut others = Vec::new();
        each_of_samples(paths, reading, |path, parsed| {
            match parsed {
                Ok(parsed) => add_samples(path, parsed, &mut archive.samples),
                Err(error) => others.push((path.to_owned(), error)),
            }
            Ok(())
        })?;
        for (path, error) in others {
            let faults = text::read(&path).and_then(|text| add_file(&mut archive, source, &text));
            report(&path, &faults.map_err(|_| error)?);
        }
        return Ok((into_history(archive, source), cdaw));
    }
    for path in paths {
        let mut read = || {
            let text = text::read(path)?;
            match add_file(&mut archive, source, &text) {
                Err(error) if source == Source::Cmes => {
                    read_table(CDAW_TABLES, &text, &mut cdaw)?.ok_or(error)
                }
                faults => faults,
            }
        };
        report(path, &read().with_context(|| path.display().to_string())?);
    }
    ensure!(
        cdaw.entries.is_empty() || archive.cmes.is_empty(),
        "give CDAW's catalogue or DONKI's, not both"
    );
    Ok((into_history(archive, source), cdaw))
}

/// Says what was understood of a file: its format, channels and span, and what was left out.
pub fn report(path: &Path, parsed: &Parsed) {
    report_rejects(path, parsed);
    let mut seen = vec![false; Channel::all().len()];
    for sample in &parsed.samples {
        seen[sample.channel.index()] = true;
    }
    let channels: Vec<Channel> =
        Channel::all().iter().copied().filter(|channel| seen[channel.index()]).collect();
    let times = || parsed.samples.iter().map(|sample| sample.time);
    let content = match times().min().zip(times().max()) {
        Some((first, last)) => {
            format!(", with {} from {} to {}", names(&channels), iso(first), iso(last))
        }
        None => String::new(),
    };
    let format = if parsed.format.is_empty() { "a list of events or days" } else { parsed.format };
    let missing = match parsed.missing {
        0 => String::new(),
        count => format!("; {} filled or flagged, and so missing", counted(count, "value")),
    };
    eprintln!(
        "{}: read as {format}{content}; {} left out{missing}",
        path.display(),
        counted(parsed.reject_count, "row")
    );
}

pub fn report_rejects(path: &Path, parsed: &Parsed) {
    let path = path.display();
    for note in &parsed.notes {
        eprintln!("{path}: {note}");
    }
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
