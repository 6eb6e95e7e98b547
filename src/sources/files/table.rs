//! A table with a time column, as people really save one.
//!
//! Finds the header under any title, the separator, the date order and the decimal mark.

use anyhow::bail;
use csv::StringRecord;

use crate::{
    domain::{Time, quoted},
    sources::{
        feeds::parsed::{Parsed, Place},
        number::DecimalMark,
        stamp::{self, DateOrder},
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
];
const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// NCEI's files have some hundreds of lines of metadata above the header.
const MAX_LINES_ABOVE_HEADER: usize = 2_000;
const MAX_LINE_BYTES: usize = 16_384;
const ROWS_TO_LEARN_FROM: usize = 200;

pub struct Table<'a> {
    /// In lower case, with `_` for spaces, and without a unit in brackets.
    pub columns: Vec<String>,
    /// Whatever stands above the header.
    pub preamble: &'a str,
    body: &'a str,
    header_line: usize,
    separator: u8,
    time_column: Option<usize>,
    /// A column of dates, where `time` holds only the time of day.
    date_column: Option<usize>,
}

pub struct TableRow<'a> {
    /// 1970 in a table that has no times.
    pub time: Time,
    record: &'a StringRecord,
    columns: &'a [String],
    marks: &'a [DecimalMark],
    order: DateOrder,
}

impl TableRow<'_> {
    pub fn text(&self, column: usize) -> &str {
        cell(self.record, column)
    }

    /// Another time of the row, whose date is in the same order.
    pub fn time_in(&self, text: &str) -> Result<Time, String> {
        stamp::parse_as(text, self.order).ok_or_else(|| stamp::unreadable(text))
    }

    pub fn number(&self, column: usize) -> Result<Option<f64>, String> {
        self.marks[column]
            .read(self.text(column))
            .map_err(|why| format!("{}: {why}", self.columns[column]))
    }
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
            // A reader is costly to build, so a rough split first rules out most lines.
            let promising = |&separator: &u8| {
                line.len() <= MAX_LINE_BYTES
                    && line.split(char::from(separator)).any(|cell| is_wanted(&column_name(cell)))
            };
            for separator in SEPARATORS.into_iter().filter(promising) {
                let header = reader(line, separator).records().next().and_then(Result::ok);
                let columns: Vec<String> = header.iter().flatten().map(column_name).collect();
                let position = |name: &str| columns.iter().position(|column| column == name);
                let time_column = time_names.iter().copied().find_map(position);
                if (time_column.is_some() || time_names.is_empty())
                    && columns.iter().any(|column| is_wanted(column))
                {
                    let date_column = position("date").filter(|&date| Some(date) != time_column);
                    let header_line = index + 1;
                    return Some(Self {
                        columns,
                        preamble,
                        body,
                        header_line,
                        separator,
                        time_column,
                        date_column,
                    });
                }
            }
        }
        None
    }

    pub fn column(&self, name: &str) -> anyhow::Result<Option<usize>> {
        let mut found = (0..self.columns.len()).filter(|&index| self.columns[index] == name);
        match (found.next(), found.next()) {
            (_, Some(_)) => bail!("line {}: two columns are named {name}", self.header_line),
            (first, None) => Ok(first),
        }
    }

    /// Hands each row to `read`. Rows and cells that cannot be read become rejects of the result.
    pub fn read_rows(
        &self,
        mut read: impl FnMut(&TableRow, &mut Parsed) -> Result<(), String>,
    ) -> anyhow::Result<Parsed> {
        // A line of separators takes many times its size in memory once it is split.
        if let Some(index) = self.body.split('\n').position(|line| line.len() > MAX_LINE_BYTES) {
            bail!(
                "line {} is over {} KiB long",
                self.header_line + index + 1,
                MAX_LINE_BYTES >> 10
            );
        }
        let (order, marks) = (self.date_order()?, &self.decimal_marks()?);
        let width = self.columns.iter().rposition(|name| !name.is_empty()).map_or(0, |at| at + 1);
        let mut parsed = Parsed::default();
        self.scan(|line, record| {
            let text = self.time_text(record);
            let result = match self
                .time_column
                .map_or(Some(Time::UNIX_EPOCH), |_| stamp::parse_as(&text, order))
            {
                None => Err(stamp::unreadable(&text)),
                Some(_) if (width..record.len()).any(|extra| !cell(record, extra).is_empty()) => {
                    Err(format!("{} cells under a header of {width}", record.len()))
                }
                Some(time) => read(
                    &TableRow { time, record, columns: &self.columns, marks, order },
                    &mut parsed,
                ),
            };
            if let Err(reason) = result {
                parsed.reject(Place::Line(line), reason);
            }
            true
        })?;
        Ok(parsed)
    }

    /// Visits each row that is not blank, a comment or a repeated header, while `visit` says so.
    fn scan(&self, mut visit: impl FnMut(usize, &StringRecord) -> bool) -> anyhow::Result<()> {
        let mut record = StringRecord::new();
        let key =
            self.time_column.or(self.columns.iter().position(|name| !name.is_empty())).unwrap_or(0);
        let mut rows = reader(self.body, self.separator);
        while rows.read_record(&mut record)? {
            // The reader's own start position counts the blank lines that it skipped.
            let end = rows.position();
            let ended_a_line = self.body.as_bytes()[..end.byte() as usize].ends_with(b"\n");
            let line = self.header_line + end.line() as usize - usize::from(ended_a_line);
            if record.as_slice().matches('\n').count() > 20 {
                bail!("a quote above line {line} is never closed");
            }
            let skipped = record.as_slice().trim().is_empty()
                || cell(&record, 0).starts_with("# ")
                || cell(&record, 0).starts_with("```")
                || cell(&record, key).eq_ignore_ascii_case(&self.columns[key]);
            if !skipped && !visit(line, &record) {
                break;
            }
        }
        Ok(())
    }

    fn time_text<'r>(&self, record: &'r StringRecord) -> std::borrow::Cow<'r, str> {
        let time = self.time_column.map_or("", |column| cell(record, column));
        match self.date_column {
            Some(date) if time.len() < "2024-05-10 13:35".len() => {
                format!("{} {time}", cell(record, date)).into()
            }
            _ => time.into(),
        }
    }

    /// Settled by the first date that reads one way only, such as 13/05/2024.
    fn date_order(&self) -> anyhow::Result<DateOrder> {
        let (mut order, mut doubt, mut certain_rows) = (None, None, 0);
        self.scan(|line, record| {
            let text = self.time_text(record);
            let read = |order| stamp::parse_as(&text, order);
            match (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)) {
                (Some(_), None) => order = Some(DateOrder::DayFirst),
                (None, Some(_)) => order = Some(DateOrder::MonthFirst),
                (one, other) if one != other => {
                    doubt
                        .get_or_insert_with(|| format!("line {line}: {}", stamp::ambiguous(&text)));
                }
                // 05/05/2024 reads the same both ways, and says nothing of the next day.
                _ => certain_rows += usize::from(text.bytes().take(4).all(|b| b.is_ascii_digit())),
            }
            order.is_none() && (doubt.is_some() || certain_rows < ROWS_TO_LEARN_FROM)
        })?;
        match (order, doubt) {
            (None, Some(doubt)) => bail!(doubt),
            (order, _) => Ok(order.unwrap_or(DateOrder::DayFirst)),
        }
    }

    /// For each column: what its own cells show, or else what the whole file's do.
    fn decimal_marks(&self) -> anyhow::Result<Vec<DecimalMark>> {
        let (mut whole, mut rows) = (DecimalMark::default(), 0);
        let mut own = vec![whole; self.columns.len()];
        self.scan(|_, record| {
            let is_time = |index| [self.time_column, self.date_column].contains(&Some(index));
            for (index, mark) in own.iter_mut().enumerate().filter(|&(index, _)| !is_time(index)) {
                mark.learn(cell(record, index));
                whole.learn(cell(record, index));
            }
            rows += 1;
            rows < ROWS_TO_LEARN_FROM * if whole.is_known() { 1 } else { 50 }
        })?;
        Ok(own.into_iter().map(|own| if own.is_known() { own } else { whole }).collect())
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
fn cell(record: &StringRecord, index: usize) -> &str {
    record.get(index).unwrap_or_default().trim().trim_matches('"')
}

fn column_name(cell: &str) -> String {
    let name = cell.split(['(', '[']).next().unwrap_or_default();
    let name = name.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '"' | '#' | '\u{feff}' | '\u{fffd}')
    });
    name.to_lowercase().replace([' ', '-'], "_")
}
