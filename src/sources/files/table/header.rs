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
/// A row with more line breaks than this is taken for a quote that was never closed.
const MAX_BREAKS_IN_ROW: usize = 20;

pub struct Table<'a> {
    /// The name of each heading.
    pub columns: Vec<String>,
    pub(super) headings: Vec<Heading>,
    /// Whatever stands above the header.
    pub preamble: &'a str,
    /// The units that the preamble states without naming a column.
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
    /// Holds the cadence, if the header states one.
    Hapi(Option<TimeDelta>),
    Json,
}

/// The text under a header.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    pub text: &'a str,
    /// How many lines of the file come before `text`.
    pub lines_above: usize,
}

impl<'a> Table<'a> {
    /// The header is the first line with a time column and a column that `is_wanted`.
    pub fn find(text: &'a str, is_wanted: impl Fn(&str) -> bool) -> Option<Self> {
        Self::find_with_time_names(text, TIME_NAMES, is_wanted)
    }

    /// Like [`Self::find`], with other names for the time column. A table with no times gives none.
    pub fn find_with_time_names(
        text: &'a str,
        time_names: &[&str],
        is_wanted: impl Fn(&str) -> bool,
    ) -> Option<Self> {
        let mut offset = 0;
        for (index, line) in text.split_inclusive('\n').take(MAX_LINES_ABOVE_HEADER).enumerate() {
            let preamble = &text[..offset];
            offset += line.len();
            if line.len() > MAX_LINE_BYTES {
                continue;
            }
            let body = Body { text: &text[offset..], lines_above: index + 1 };
            let origin = if headings::is_cdaweb(line) { Origin::Cdaweb } else { Origin::Csv };
            for separator in SEPARATORS {
                // A CSV reader is costly to build, so a rough split first rules out most lines.
                let mut rough_cells = line.split(char::from(separator));
                if !rough_cells.any(|cell| is_wanted(&parse_heading(cell, origin).name)) {
                    continue;
                }
                let header = first_record(line, separator).unwrap_or_default();
                let headings = header.iter().map(|cell| parse_heading(cell, origin)).collect();
                let mut table = Self::with_headings(headings, time_names, body, origin);
                let has_time = table.time_column.is_some() || time_names.is_empty();
                if has_time && table.columns.iter().any(|column| is_wanted(column)) {
                    table.preamble = preamble;
                    table.separator = separator;
                    table.general_units =
                        headings::read_preamble(preamble, &mut table.headings, table.time_column);
                    table.read_row_of_units();
                    return Some(table);
                }
            }
        }
        None
    }

    /// A table of comma-separated rows whose headings are already known.
    pub fn with_headings(
        headings: Vec<Heading>,
        time_names: &[&str],
        body: Body<'a>,
        origin: Origin,
    ) -> Self {
        let columns: Vec<String> = headings.iter().map(|heading| heading.name.clone()).collect();
        let position = |name: &str| {
            let index = columns.iter().position(|column| column == name)?;
            // A column with no name is an index of times only if it comes first.
            if name.is_empty() && index > 0 { None } else { Some(index) }
        };
        let time_column = time_names.iter().copied().find_map(position);
        let date_column = position("date").filter(|&date| Some(date) != time_column);
        Self {
            columns,
            headings,
            preamble: "",
            general_units: Vec::new(),
            origin,
            body: body.text,
            header_line: body.lines_above,
            separator: b',',
            time_column,
            date_column,
        }
    }

    /// Takes the first separator in the body. The rows must start with a time, which holds none.
    pub fn with_separator_of_rows(self) -> Self {
        let found = self.body.bytes().find(|byte| SEPARATORS.contains(byte));
        Self { separator: found.unwrap_or(self.separator), ..self }
    }

    /// If the line under the header holds units, moves them into the headings.
    fn read_row_of_units(&mut self) {
        let Some(line) = self.body.split_inclusive('\n').next() else { return };
        if line.len() > MAX_LINE_BYTES {
            return;
        }
        let Some(record) = first_record(line, self.separator) else { return };
        if !self.is_row_of_units(&record) {
            return;
        }
        for (column, heading) in self.headings.iter_mut().enumerate() {
            let text = cell(&record, column);
            if is_word(text) {
                heading.add_remark(text);
            }
        }
        self.body = &self.body[line.len()..];
        self.header_line += 1;
    }

    /// A row of units has words, no time and no numbers.
    fn is_row_of_units(&self, record: &StringRecord) -> bool {
        let Some(time_column) = self.time_column else { return false };
        let time = cell(record, time_column);
        let has_time =
            starts_with_digit(time) || stamp::parse_calendar(time, DateOrder::DayFirst).is_some();
        let has_number = (0..record.len()).any(|column| is_number(cell(record, column)));
        let has_word =
            (0..record.len()).any(|column| column != time_column && is_word(cell(record, column)));
        has_word && !has_time && !has_number && !self.is_header(record)
    }

    pub fn has(&self, name: &str) -> bool {
        self.columns.iter().any(|column| column == name)
    }

    pub fn column(&self, name: &str) -> anyhow::Result<Option<usize>> {
        let mut found = (0..self.columns.len()).filter(|&index| self.columns[index] == name);
        let first = found.next();
        if found.next().is_some() {
            bail!("line {}: two columns are named {name}", self.header_line);
        }
        Ok(first)
    }

    /// The factor from the unit that the file states for a column to the unit of `channel`.
    pub fn factor(
        &self,
        column: usize,
        channel: Channel,
        notes: &mut Vec<String>,
    ) -> anyhow::Result<f64> {
        let mut factor = None;
        for remark in &self.headings[column].remarks {
            match units::factor(channel, remark).map_err(|why| anyhow!(why))? {
                Some(stated) => {
                    // The first remark that calls for a conversion wins.
                    if factor.is_none() || factor == Some(1.0) {
                        factor = Some(stated);
                    }
                }
                None => notes.push(format!("{} is taken as no unit of {channel}", quoted(remark))),
            }
        }
        if factor.is_none() {
            factor = self.factor_from_general_units(channel)?;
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

    /// A list above the header has a unit for each kind of column, and one must fit `channel`.
    fn factor_from_general_units(&self, channel: Channel) -> anyhow::Result<Option<f64>> {
        let mut first_refusal = None;
        for unit in &self.general_units {
            match units::factor(channel, unit) {
                Ok(Some(factor)) => return Ok(Some(factor)),
                Ok(None) => {}
                Err(why) => first_refusal = first_refusal.or(Some(why)),
            }
        }
        match first_refusal {
            Some(why) => bail!("{why}"),
            None => Ok(None),
        }
    }

    /// Calls `visit` with each row and its line number, until it returns false. Blank lines,
    /// comments and repeated headers are skipped.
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
            if record.as_slice().matches('\n').count() > MAX_BREAKS_IN_ROW {
                bail!("a quote above line {line} is never closed");
            }
            if self.is_header(&record) {
                let name_count = record.iter().filter(|name| !name.trim().is_empty()).count();
                if name_count > 1 && !self.has_same_headings(&record) {
                    bail!(
                        "line {line} is a header with other columns; save each table as its own file"
                    );
                }
                continue;
            }
            if is_blank_or_comment(&record) {
                continue;
            }
            if !visit(line, &record) {
                break;
            }
        }
        Ok(())
    }

    /// Whether `record` is a header, such as files that were joined end to end have in their middle.
    fn is_header(&self, record: &StringRecord) -> bool {
        // A header is known by the time column's name, or else by the first name that there is.
        let key_column = match self.time_column {
            Some(column) if !self.columns[column].is_empty() => column,
            _ => self.columns.iter().position(|name| !name.is_empty()).unwrap_or(0),
        };
        let is_data = starts_with_digit(cell(record, self.time_column.unwrap_or(key_column)));
        !is_data
            && !record.as_slice().starts_with("# ")
            && record.iter().any(|text| Heading::parse(text).name == self.columns[key_column])
    }

    fn has_same_headings(&self, header: &StringRecord) -> bool {
        self.headings.iter().enumerate().all(|(column, heading)| {
            let repeated = Heading::parse(cell(header, column));
            repeated.name == heading.name
                && repeated.remarks.iter().all(|remark| heading.remarks.contains(remark))
        })
    }
}

fn parse_heading(cell: &str, origin: Origin) -> Heading {
    match origin {
        Origin::Cdaweb => Heading::parse_cdaweb(cell.trim()),
        _ => Heading::parse(cell.trim()),
    }
}

fn is_blank_or_comment(record: &StringRecord) -> bool {
    let first = cell(record, 0);
    record.as_slice().trim().is_empty()
        || first == "#"
        || ["# ", "##", "```"].iter().any(|prefix| first.starts_with(prefix))
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

fn is_number(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit()) && DecimalMark::default().read(text).is_ok()
}

fn is_word(text: &str) -> bool {
    text.contains(char::is_alphabetic) && DecimalMark::default().read(text).is_err()
}

/// Says why [`Table::find`] found nothing.
pub fn no_header_error(text: &str, wanted: &str) -> anyhow::Error {
    match text.lines().find(|line| !line.trim().is_empty()) {
        None => anyhow!("the file is empty"),
        Some(first) => anyhow!(
            "found no header with a `time` column and {wanted}; the file starts with {}",
            quoted(first)
        ),
    }
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

fn first_record(line: &str, separator: u8) -> Option<StringRecord> {
    reader(line, separator).records().next()?.ok()
}

/// Trims quotes too, since a space after the separator hides them from the CSV reader.
pub(super) fn cell(record: &StringRecord, index: usize) -> &str {
    record.get(index).unwrap_or_default().trim().trim_matches('"')
}
