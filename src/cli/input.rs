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
        checks::keep_one_satellite,
        feeds::parsed::Parsed,
        files::{
            ColumnHint, Detector, Hints,
            events::{
                archive::{add_file, into_history},
                event_tables::Archive,
                layout::read_table,
            },
            samples,
            table::{NoHeader, TimeNotation, Zone},
        },
        number::Mark,
        stamp,
    },
    text,
};

/// What a user can say of files that do not say it themselves.
#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Where a file does not say")]
pub struct Reading {
    /// What a column holds, with its unit if need be: "Flux=p10", "Zeit=time" or
    /// "Flux=p10 (m-2 s-1 sr-1)". It can be repeated
    #[arg(long = "column", value_name = "HEADING=MEANING")]
    columns: Vec<ColumnHint>,
    /// The headings of a table that has none, such as time,p10,p100
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    header: Vec<String>,
    /// A format such as "%d/%m/%Y %H:%M", an epoch such as "seconds since 1980-01-06", or unix, mjd,
    /// jd or excel
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<TimeNotation>,
    /// The zone of a table's times, such as +09:00 or Asia/Tokyo. By default, UTC
    #[arg(long, allow_hyphen_values = true)]
    zone: Option<Zone>,
    /// The decimal mark
    #[arg(long, value_name = "point|comma")]
    decimal: Option<Mark>,
    /// For NCEI's files of GOES 13 to 15: whose protons to read. By default, the one that looks west
    #[arg(long, value_name = "e|w")]
    detector: Option<Detector>,
}

impl Reading {
    pub fn hints(&self) -> Hints {
        let Self { columns, header, time_format, zone, decimal, detector } = self.clone();
        Hints { columns, header, time_notation: time_format, zone, decimal_mark: decimal, detector }
    }
}

/// The samples of all files. What was understood of each goes to standard error.
pub fn read_samples(paths: &[PathBuf], hints: &Hints) -> anyhow::Result<Vec<Sample>> {
    let mut all = Vec::new();
    each_of_samples(paths, hints, |path, parsed| {
        parsed.map(|parsed| add_samples(path, parsed, &mut all))
    })?;
    keep_one_satellite(&mut all);
    Ok(all)
}

fn add_samples(path: &Path, parsed: Parsed, all: &mut Vec<Sample>) {
    report(path, &parsed);
    all.extend(parsed.samples);
}

fn each_of_samples(
    paths: &[PathBuf],
    hints: &Hints,
    mut take: impl FnMut(&Path, anyhow::Result<Parsed>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    std::thread::scope(|scope| {
        // Each reader holds a whole file in memory.
        let read = paths.iter().parallel_map_scoped_custom(
            scope,
            |pool| pool.threads(threads(4)),
            move |path| samples::read(path, hints),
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
    hints: &Hints,
) -> anyhow::Result<(History, Catalogue)> {
    let mut archive = Archive::default();
    let mut cdaw = Catalogue::default();
    if source == Source::Samples {
        // Nearly all are observations, which are large and are read side by side.
        let mut others = Vec::new();
        each_of_samples(paths, hints, |path, parsed| {
            match parsed {
                Ok(parsed) => add_samples(path, parsed, &mut archive.samples),
                Err(error) => others.push((path.to_owned(), error)),
            }
            Ok(())
        })?;
        for (path, error) in others {
            let Ok(text) = text::read(&path) else { return Err(error) };
            match add_file(&mut archive, source, &text, hints) {
                Err(as_list) if as_list.is::<NoHeader>() => return Err(error),
                faults => report(&path, &faults.with_context(|| path.display().to_string())?),
            }
        }
        return Ok((history_of(archive, source), cdaw));
    }
    for path in paths {
        let mut read = || {
            let text = text::read(path)?;
            match add_file(&mut archive, source, &text, hints) {
                Err(error) if source == Source::Cmes => {
                    read_table(CDAW_TABLES, &text, hints, &mut cdaw)?.ok_or(error)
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
    Ok((history_of(archive, source), cdaw))
}

fn history_of(mut archive: Archive, source: Source) -> History {
    keep_one_satellite(&mut archive.samples);
    let history = into_history(archive, source);
    for &(channel, count) in history.grid.left_out() {
        let values = counted(count, "value");
        eprintln!("left out {values} of {channel}, by its instrument's health checks");
    }
    history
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
        count => format!("; {} missing, as fills or by the checks", counted(count, "value")),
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
