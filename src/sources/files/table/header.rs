//! Finds the header under any title, the separator, and what the file states of each column.

use anyhow::{anyhow, bail};
use chrono::TimeDelta;
use csv::StringRecord;

use super::headings::{self, Heading};
use crate::{
    domain::{Channel, quoted},
    sources::{
        number::DecimalMark,
        stamp::{self, DateOrder},
        units,
    },
};

pub const TIME_NAMES: &[&str] = &[
    "time",
    "time_tag",
    "timestamp",
    "datetime",
    "date_time",
    "time_utc",
    "utc",
    "observed_at",
    "date",
    "epoch",
    "unix_time",
    "mjd",
    "jd",
];
const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// NCEI's files have some hundreds of lines of metadata above the header.
const MAX_LINES_ABOVE_HEADER: usize = 2_000;
pub(super) const MAX_LINE_BYTES: usize = 16_384;

pub struct Table<'a> {
    /// The name of each heading.
    pub columns: Vec<String>,
    pub(super) headings: Vec<Heading>,
    /// Whatever stands above the header.
    pub preamble: &'a str,
    /// The units that it gives for no one column.
    general_units: Vec<String>,
    pub origin: Origin,
    pub(super) body: &'a str,
    pub(super) header_line: usize,
    separator: u8,
    pub(super) time_column: Option<usize>,
    /// A column of dates, where `time` holds only the time of day.
    pub(super) date_column: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Csv,
    Cdaweb,
    /// With its cadence, if it states one.
    Hapi(Option<TimeDelta>),
    Json,
}

impl<'a> Table<'a> {
    /// The header is the first line with a time column and a column that `is_wanted`.
    pub fn find(text: &'a str, is_wanted: impl Fn(&str) -> bool) -> Option<Self> {
        Self::find_dated_by(text, TIME_NAMES, is_wanted)
    }

    /// The same with other names for the time column, or with none for a table that has no times.
    pub fn find_dated_by(
        text: &'a str,
        time_names: &[&str],
        is_wanted: impl Fn(&str) -> bool,
    ) -> Option<Self> {
        let mut offset = 0;
        for (index, line) in text.split_inclusive('\n').take(MAX_LINES_ABOVE_HEADER).enumerate() {
            let (preamble, body) = (&text[..offset], &text[offset + line.len()..]);
            offset += line.len();
            if line.len() > MAX_LINE_BYTES {
                continue;
            }
            let (origin, heading): (_, fn(&str) -> Heading) = match headings::is_cdaweb(line) {
                true => (Origin::Cdaweb, Heading::of_cdaweb),
                false => (Origin::Csv, Heading::of),
            };
            // A reader is costly to build, so a rough split first rules out most lines.
            let promising = |&separator: &u8| {
                line.split(char::from(separator)).any(|cell| is_wanted(&heading(cell.trim()).name))
            };
            for separator in SEPARATORS.into_iter().filter(promising) {
                let header = reader(line, separator).records().next().and_then(Result::ok);
                let headings = header.iter().flatten().map(|cell| heading(cell.trim())).collect();
                let mut table = Self::under(headings, time_names, (body, index + 1), origin);
                if (table.time_column.is_some() || time_names.is_empty())
                    && table.columns.iter().any(|column| is_wanted(column))
                {
                    (table.preamble, table.separator) = (preamble, separator);
                    table.general_units =
                        headings::read_preamble(preamble, &mut table.headings, table.time_column);
                    table.read_row_of_units();
                    return Some(table);
                }
            }
        }
        None
    }

    /// Comma-separated rows that follow so many lines.
    pub fn under(
        headings: Vec<Heading>,
        time_names: &[&str],
        (body, header_line): (&'a str, usize),
        origin: Origin,
    ) -> Self {
        let columns: Vec<String> = headings.iter().map(|own| own.name.clone()).collect();
        let position = |name: &str| {
            columns
                .iter()
                .position(|column| column == name)
                .filter(|&at| at == 0 || !name.is_empty())
        };
        let time_column = time_names.iter().copied().find_map(position);
        let date_column = position("date").filter(|&date| Some(date) != time_column);
        Self {
            columns,
            headings,
            preamble: "",
            general_units: Vec::new(),
            origin,
            body,
            header_line,
            separator: b',',
            time_column,
            date_column,
        }
    }

    /// For rows that start with a time, which the separator then follows.
    pub fn separated_as_its_rows(self) -> Self {
        let found = self.body.bytes().find(|byte| SEPARATORS.contains(byte));
        Self { separator: found.unwrap_or(self.separator), ..self }
    }

    /// A line under the header that has words and no numbers.
    fn read_row_of_units(&mut self) {
        let Some(line) =
            self.body.split_inclusive('\n').next().filter(|line| line.len() <= MAX_LINE_BYTES)
        else {
            return;
        };
        let Some(Ok(record)) = reader(line, self.separator).records().next() else { return };
        let Some(time) = self.time_column else { return };
        let is_value = |text: &str| {
            text.contains(|c: char| c.is_ascii_digit()) && DecimalMark::default().read(text).is_ok()
        };
        let is_word = |text: &str| {
            text.contains(char::is_alphabetic) && DecimalMark::default().read(text).is_err()
        };
        let cells = || (0..record.len()).map(|at| (at, cell(&record, at)));
        let is_time = |order| stamp::of_calendar(cell(&record, time), order).is_some();
        if !cell(&record, time).starts_with(|c: char| c.is_ascii_digit())
            && !is_time(DateOrder::DayFirst)
            && !cells().any(|(_, text)| is_value(text))
            && cells().any(|(at, text)| at != time && is_word(text))
            && !self.is_header(&record)
        {
            self.headings
                .iter_mut()
                .zip(cells())
                .filter(|(_, (_, text))| is_word(text))
                .for_each(|(own, (_, text))| own.remark(text));
            (self.body, self.header_line) = (&self.body[line.len()..], self.header_line + 1);
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.columns.iter().any(|own| own == name)
    }

    pub fn column(&self, name: &str) -> anyhow::Result<Option<usize>> {
        let mut found = (0..self.columns.len()).filter(|&index| self.columns[index] == name);
        match (found.next(), found.next()) {
            (_, Some(_)) => bail!("line {}: two columns are named {name}", self.header_line),
            (first, None) => Ok(first),
        }
    }

    /// What turns a column's values into the unit of `channel`, by what the file states.
    pub fn factor(
        &self,
        column: usize,
        channel: Channel,
        notes: &mut Vec<String>,
    ) -> anyhow::Result<f64> {
        let mut factor = None;
        for remark in &self.headings[column].remarks {
            match units::factor(channel, remark).map_err(|why| anyhow!(why))? {
                Some(own) => factor = factor.filter(|&earlier| earlier != 1.0).or(Some(own)),
                None => notes.push(format!("{} is taken as no unit of {channel}", quoted(remark))),
            }
        }
        // A list above the header has a unit for each kind of column, and one must fit.
        if factor.is_none() {
            let all: Vec<_> =
                self.general_units.iter().map(|own| units::factor(channel, own)).collect();
            factor = all.iter().find_map(|own| own.clone().ok()?);
            if let Some(Err(why)) = all.iter().find(|own| own.is_err() && factor.is_none()) {
                bail!("{why}");
            }
        }
        let factor = factor.unwrap_or(1.0);
        if factor != 1.0 {
            notes.push(format!(
                "{channel} is multiplied by {factor:e}, to be in {}",
                channel.unit()
            ));
        }
        Ok(factor)
    }

    /// Visits each row that is not blank, a comment or a repeated header, while `visit` says so.
    pub(super) fn scan(
        &self,
        mut visit: impl FnMut(usize, &StringRecord) -> bool,
    ) -> anyhow::Result<()> {
        let mut record = StringRecord::new();
        let mut rows = reader(self.body, self.separator);
        while rows.read_record(&mut record)? {
            // The reader's own start position counts the blank lines that it skipped.
            let end = rows.position();
            let ended_a_line = self.body.as_bytes()[..end.byte() as usize].ends_with(b"\n");
            let line = self.header_line + end.line() as usize - usize::from(ended_a_line);
            if record.as_slice().matches('\n').count() > 20 {
                bail!("a quote above line {line} is never closed");
            }
            if self.is_header(&record) {
                let is_same = |(at, own): (usize, &Heading)| {
                    let again = Heading::of(cell(&record, at));
                    again.name == own.name
                        && again.remarks.iter().all(|remark| own.remarks.contains(remark))
                };
                let names = record.iter().filter(|name| !name.trim().is_empty()).count();
                if names > 1 && !self.headings.iter().enumerate().all(is_same) {
                    bail!(
                        "line {line} is a header with other columns; save each table as its own file"
                    );
                }
                continue;
            }
            let first = cell(&record, 0);
            let skipped = record.as_slice().trim().is_empty()
                || first == "#"
                || ["# ", "##", "```"].iter().any(|mark| first.starts_with(mark));
            if !skipped && !visit(line, &record) {
                break;
            }
        }
        Ok(())
    }

    fn is_header(&self, record: &StringRecord) -> bool {
        let key = self.time_column.filter(|&time| !self.columns[time].is_empty());
        let key = key.or(self.columns.iter().position(|name| !name.is_empty())).unwrap_or(0);
        let is_data = |at| cell(record, at).starts_with(|c: char| c.is_ascii_digit());
        !is_data(self.time_column.unwrap_or(key))
            && !record.as_slice().starts_with("# ")
            && record.iter().any(|own| Heading::of(own).name == self.columns[key])
    }
}

/// Says why [`Table::find`] found nothing.
pub fn no_header(text: &str, wanted: &str) -> anyhow::Error {
    match text.lines().find(|line| !line.trim().is_empty()) {
        None => anyhow::anyhow!("the file is empty"),
        Some(first) => anyhow::anyhow!(
            "found no header with a `time` column and {wanted}; the file starts with {}",
            quoted(first)
        ),
    }
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

/// A space after the separator hides a cell's quotes from the CSV reader.
pub(super) fn cell(record: &StringRecord, index: usize) -> &str {
    record.get(index).unwrap_or_default().trim().trim_matches('"')
}
