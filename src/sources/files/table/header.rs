//! Finds the header under any title, the separator, and what the file states of each column.

use anyhow::{anyhow, bail};
use chrono::TimeDelta;
use csv::StringRecord;

use super::{
    headings::{self, Heading},
    hints::Hints,
    records::{Separator, cell, with_time_joined},
    time_columns::{TIME_NAMES, TimeColumns},
};
use crate::{
    domain::{Channel, quoted},
    sources::{
        number::DecimalMark,
        stamp::{self, DateOrder},
        units,
    },
};

/// NCEI's files have some hundreds of lines of metadata above the header.
const MAX_LINES_ABOVE_HEADER: usize = 2_000;
pub(super) const MAX_LINE_BYTES: usize = 16_384;

pub struct Table<'a> {
    /// The name of each heading.
    pub columns: Vec<String>,
    pub headings: Vec<Heading>,
    /// Whatever stands above the header.
    pub preamble: &'a str,
    /// The units that the preamble states without naming a column.
    general_units: Vec<String>,
    pub origin: Origin,
    pub(super) body: &'a str,
    pub(super) header_line: usize,
    pub(super) separator: Separator,
    pub(super) time_columns: Option<TimeColumns>,
    pub(super) hints: &'a Hints,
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

/// A line that may be a header.
struct Line<'a> {
    text: &'a str,
    above: &'a str,
    below: Body<'a>,
}

fn first_lines(text: &str) -> Vec<Line<'_>> {
    let mut lines = Vec::new();
    let mut offset = 0;
    for (index, line) in text.split_inclusive('\n').take(MAX_LINES_ABOVE_HEADER).enumerate() {
        let above = &text[..offset];
        offset += line.len();
        if line.len() <= MAX_LINE_BYTES {
            let below = Body { text: &text[offset..], lines_above: index + 1 };
            lines.push(Line { text: line, above, below });
        }
    }
    lines
}

impl Line<'_> {
    /// A title has spaces between its words too, but it has more of them than the rows below it.
    fn may_head_spaced_columns(&self) -> bool {
        if starts_with_digit(self.text.trim_start()) {
            return false;
        }
        let width = |line: &str| Separator::Spaces.split(line).len();
        let is_row = |line: &&str| starts_with_digit(line.trim_start_matches([' ', '"']));
        let mut rows = self.below.text.lines().take(5).filter(is_row);
        rows.any(|row| row.len() <= MAX_LINE_BYTES && width(row) >= width(self.text))
    }
}

impl<'a> Table<'a> {
    /// The header is the first line with a time column and a column that `is_wanted`.
    pub fn find(text: &'a str, hints: &'a Hints, is_wanted: impl Fn(&str) -> bool) -> Option<Self> {
        Self::find_with_time_names(text, hints, TIME_NAMES, is_wanted)
    }

    /// Like [`Self::find`], with other names for the time column. A table with no times gives none.
    pub fn find_with_time_names(
        text: &'a str,
        hints: &'a Hints,
        time_names: &[&str],
        is_wanted: impl Fn(&str) -> bool,
    ) -> Option<Self> {
        let is_wanted_table = |table: &Self| {
            let has_time = table.time_columns.is_some() || time_names.is_empty();
            has_time && table.columns.iter().any(|column| is_wanted(column))
        };
        let lines = first_lines(text);
        for line in &lines {
            for byte in Separator::BYTES {
                // A CSV reader is costly to build, so a rough split first rules out most lines.
                let origin = origin_of(line.text);
                let name_of = |cell| hints.renamed(parse_heading(cell, origin)).name;
                let mut rough_cells = line.text.split(char::from(byte));
                if rough_cells.any(|cell| is_wanted(&name_of(cell))) {
                    let table = Self::under(line, Separator::Byte(byte), hints, time_names);
                    if is_wanted_table(&table) {
                        return Some(table.with_what_is_stated(line.above));
                    }
                }
            }
        }
        for line in lines.iter().filter(|line| line.may_head_spaced_columns()) {
            let table = Self::under(line, Separator::Spaces, hints, time_names);
            if is_wanted_table(&table) {
                return Some(table.with_what_is_stated(line.above));
            }
        }
        let headings = hints.header.iter().map(|name| Heading::parse(name)).collect();
        let body = Body { text, lines_above: 0 };
        let table = Self::with_headings(headings, hints, time_names, body, Origin::Csv);
        is_wanted_table(&table).then(|| table.with_separator_of_rows())
    }

    fn under(line: &Line<'a>, separator: Separator, hints: &'a Hints, time_names: &[&str]) -> Self {
        let origin = origin_of(line.text);
        let cells = separator.split(line.text);
        let headings = cells.iter().map(|cell| parse_heading(cell, origin)).collect();
        Self { separator, ..Self::with_headings(headings, hints, time_names, line.below, origin) }
    }

    fn with_what_is_stated(mut self, preamble: &'a str) -> Self {
        self.read_row_of_units();
        self.preamble = preamble;
        let time_column = self.time_column();
        // Comments under the last row can state the same things as lines above the header.
        let lines_from_end = self.body.trim_end().lines().rev().take(MAX_LINES_ABOVE_HEADER);
        let footer: Vec<&str> = lines_from_end.take_while(|line| line.starts_with('#')).collect();
        let stated = format!("{preamble}{}", footer.join("\n"));
        self.general_units = headings::read_preamble(&stated, &mut self.headings, time_column);
        self
    }

    /// A table of comma-separated rows whose headings are already known.
    pub fn with_headings(
        headings: Vec<Heading>,
        hints: &'a Hints,
        time_names: &[&str],
        body: Body<'a>,
        origin: Origin,
    ) -> Self {
        let headings: Vec<Heading> =
            headings.into_iter().map(|heading| hints.renamed(heading)).collect();
        let columns: Vec<String> = headings.iter().map(|heading| heading.name.clone()).collect();
        Self {
            time_columns: TimeColumns::find(&columns, time_names),
            columns,
            headings,
            preamble: "",
            general_units: Vec::new(),
            origin,
            body: body.text,
            header_line: body.lines_above,
            separator: Separator::Byte(b','),
            hints,
        }
    }

    /// Takes the first separator in the body. The rows must start with a time, which holds none.
    pub fn with_separator_of_rows(self) -> Self {
        let found = self.body.bytes().find(|byte| Separator::BYTES.contains(byte));
        Self { separator: found.map_or(Separator::Spaces, Separator::Byte), ..self }
    }

    pub(super) fn time_column(&self) -> Option<usize> {
        self.time_columns.map(TimeColumns::main)
    }

    /// The columns that have a name, and hold no part of the time.
    pub fn value_columns(&self) -> Vec<usize> {
        let of_time = self.time_columns.map(TimeColumns::all).unwrap_or_default();
        let is_value =
            |column: &usize| !of_time.contains(column) && !self.columns[*column].is_empty();
        (0..self.columns.len()).filter(is_value).collect()
    }

    /// If the line under the header holds units, moves them into the headings.
    fn read_row_of_units(&mut self) {
        let Some(line) = self.body.split_inclusive('\n').next() else { return };
        if line.len() > MAX_LINE_BYTES {
            return;
        }
        let record = self.separator.split(line);
        if !self.is_row_of_units(&record) {
            return;
        }
        for (column, heading) in self.headings.iter_mut().enumerate() {
            let text = cell(&record, column);
            let has_users_unit = heading.is_renamed && !heading.remarks.is_empty();
            if is_word(text) && !has_users_unit {
                heading.add_remark(text);
            }
        }
        self.body = &self.body[line.len()..];
        self.header_line += 1;
    }

    /// A row of units has words, no time and no numbers.
    fn is_row_of_units(&self, record: &StringRecord) -> bool {
        let Some(time_column) = self.time_column() else { return false };
        let time = cell(record, time_column);
        let has_time =
            starts_with_digit(time) || stamp::parse_calendar(time, DateOrder::DayFirst).is_some();
        let has_number = (0..record.len()).any(|column| is_number(cell(record, column)));
        let has_word =
            (0..record.len()).any(|column| column != time_column && is_word(cell(record, column)));
        has_word && !has_time && !has_number && !self.is_header(record, Some(time_column))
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
            factor =
                units::factor_among(channel, &self.general_units).map_err(|why| anyhow!(why))?;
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

    /// Calls `visit` with each row and its line number, until it returns false. Blank lines,
    /// comments and repeated headers are skipped.
    pub(super) fn scan(
        &self,
        mut visit: impl FnMut(usize, &StringRecord) -> bool,
    ) -> anyhow::Result<()> {
        let time_column = self.time_column();
        let has_one_time_column = self.time_columns.is_some_and(|columns| columns.all().len() == 1);
        let split_column =
            time_column.filter(|_| has_one_time_column && self.separator == Separator::Spaces);
        self.separator.each_record(self.body, |line_in_body, record| {
            let joined = split_column.and_then(|column| with_time_joined(record, column));
            let record = joined.as_ref().unwrap_or(record);
            let line = self.header_line + line_in_body;
            if self.is_header(record, time_column) {
                let name_count = record.iter().filter(|name| !name.trim().is_empty()).count();
                if name_count > 1 && !self.has_same_headings(record) {
                    bail!(
                        "line {line} is a header with other columns; save each table as its own file"
                    );
                }
                return Ok(true);
            }
            Ok(is_blank_or_comment(record) || visit(line, record))
        })
    }

    /// Whether `record` is a header, such as files that were joined end to end have in their middle.
    fn is_header(&self, record: &StringRecord, time_column: Option<usize>) -> bool {
        // A header is known by the time column's name, or else by the first name that there is.
        let key_column = match time_column {
            Some(column) if !self.columns[column].is_empty() => column,
            _ => self.columns.iter().position(|name| !name.is_empty()).unwrap_or(0),
        };
        let is_data = starts_with_digit(cell(record, time_column.unwrap_or(key_column)));
        let has_key_name =
            |text| self.hints.renamed(Heading::parse(text)).name == self.columns[key_column];
        !is_data && !record.as_slice().starts_with("# ") && record.iter().any(has_key_name)
    }

    fn has_same_headings(&self, header: &StringRecord) -> bool {
        self.headings.iter().enumerate().all(|(column, heading)| {
            let repeated = self.hints.renamed(Heading::parse(cell(header, column)));
            repeated.name == heading.name
                && repeated.remarks.iter().all(|remark| heading.remarks.contains(remark))
        })
    }
}

fn origin_of(header: &str) -> Origin {
    if headings::is_cdaweb(header) { Origin::Cdaweb } else { Origin::Csv }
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

/// [`Table::find`] found nothing, so the file may be of another kind.
#[derive(Debug, thiserror::Error)]
#[error(
    "found no header with a `time` column and {wanted}; the file starts with {first_line}. Say \
     what its columns hold, as in --column \"Zeit=time\" --column \"Flux=p10\", or give a table \
     that has no header one with --header"
)]
pub struct NoHeader {
    wanted: String,
    first_line: String,
}

pub fn no_header_error(text: &str, wanted: &str) -> anyhow::Error {
    match text.lines().find(|line| !line.trim().is_empty()) {
        None => anyhow!("the file is empty"),
        Some(first) => NoHeader { wanted: wanted.into(), first_line: quoted(first) }.into(),
    }
}
