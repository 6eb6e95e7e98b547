//! A table's rows, read with the format of their times and the decimal mark of their numbers.

use std::{borrow::Cow, cell::Cell, ops::RangeInclusive};

use anyhow::{Context, anyhow, bail};
use chrono::TimeDelta;
use csv::StringRecord;

use super::{
    header::{MAX_LINE_BYTES, Origin, Table},
    headings::Heading,
    records::{Separator, cell},
    time_format::TimeFormat,
};
use crate::{
    domain::{Time, counted, quoted},
    sources::{
        feeds::parsed::{Parsed, Place},
        number::{DecimalMark, both_readings},
        stamp::{self, DateOrder},
    },
};

const ROWS_TO_LEARN_FROM: usize = 200;
/// Whole numbers show no decimal mark, so the search for one goes further.
const MAX_ROWS_TO_FIND_DECIMAL_MARK: usize = 50 * ROWS_TO_LEARN_FROM;
const ZONE_COLUMN_NAMES: &[&str] =
    &["timezone", "time_zone", "tz", "zone", "utc_offset", "gmt_offset", "tz_offset"];

pub struct TableRow<'a> {
    /// 1970 in a table that has no times.
    pub time: Time,
    record: &'a StringRecord,
    headings: &'a [Heading],
    numbers: &'a [NumberColumn],
    time_format: &'a TimeFormat,
    zone: &'a str,
}

struct NumberColumn {
    mark: DecimalMark,
    previous: Cell<Option<f64>>,
}

impl TableRow<'_> {
    pub fn text(&self, column: usize) -> &str {
        cell(self.record, column)
    }

    /// Reads another time of the row, in the format of the time column.
    pub fn time_in(&self, text: &str) -> Result<Time, String> {
        self.time_format.read(text, self.zone)
    }

    /// `None` for an empty cell, or for a fill that the file states.
    pub fn number(&self, column: usize) -> Result<Option<f64>, String> {
        let heading = &self.headings[column];
        let NumberColumn { mark, previous } = &self.numbers[column];
        let value = mark
            .read_after(self.text(column), previous.get())
            .map_err(|why| format!("{}: {why}", heading.name))?
            .filter(|&value| !heading.is_fill(value));
        previous.set(value.filter(|&value| value > 0.0).or(previous.get()));
        Ok(value)
    }

    /// Like [`Self::number`], but of the two readings of `1,114`, it takes the one that is possible.
    pub fn number_within(
        &self,
        column: usize,
        possible: RangeInclusive<f64>,
    ) -> Result<Option<f64>, String> {
        let mut readings = both_readings(self.text(column)).into_iter().flatten();
        match readings.find(|reading| possible.contains(reading)) {
            Some(only) if !readings.any(|other| possible.contains(&other)) => Ok(Some(only)),
            _ => self.number(column),
        }
    }
}

impl Table<'_> {
    /// Hands each row to `read`, which reads the columns `numeric` as numbers. A row that cannot be
    /// read whole becomes a reject of the result.
    pub fn read_rows(
        &self,
        numeric: &[usize],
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
        let time_format = &self.time_format()?;
        let numbers: Vec<NumberColumn> = self
            .decimal_marks(numeric)?
            .into_iter()
            .map(|mark| NumberColumn { mark, previous: Cell::new(None) })
            .collect();
        // Columns with no name at the end of the header do not count.
        let width =
            self.columns.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        let zone_column =
            self.columns.iter().position(|name| ZONE_COLUMN_NAMES.contains(&name.as_str()));
        let mut parsed = Parsed { notes: time_format.notes.clone(), ..Parsed::default() };
        self.note_unused_hints(&mut parsed);
        let stamp_shift = self.stamp_shift(time_format, &mut parsed)?;
        let unfinished_line =
            (!self.body.ends_with('\n')).then(|| self.header_line + self.body.lines().count());
        let mut short_lines = Vec::new();
        self.scan(|line, record| {
            let place =
                if self.origin == Origin::Json { Place::Record(line) } else { Place::Line(line) };
            parsed.read_row(place, |parsed| {
                let row_zone = zone_column.map_or("", |column| cell(record, column));
                let time = match self.time_columns {
                    Some(_) => time_format.read(&self.time_text(record), row_zone)? - stamp_shift,
                    None => Time::UNIX_EPOCH,
                };
                // People leave off the empty cells at a row's end. A program's row is short only
                // when the file was cut, and among spaces there is no telling which cell is absent.
                let is_short = record.len() < width;
                let may_be_short = self.origin == Origin::Csv
                    && self.separator != Separator::Spaces
                    && Some(line) != unfinished_line;
                let is_cut = is_short && !may_be_short;
                let is_long = (width..record.len()).any(|extra| !cell(record, extra).is_empty());
                if is_cut || is_long {
                    return Err(format!("{} cells under a header of {width}", record.len()));
                }
                let (headings, numbers) = (&self.headings, &numbers);
                let row = TableRow { time, record, headings, numbers, time_format, zone: row_zone };
                read(&row, parsed)?;
                if is_short {
                    short_lines.push(line);
                }
                Ok(())
            });
            true
        })?;
        if let Some(first) = short_lines.first() {
            let rows = counted(short_lines.len(), "row");
            parsed.note(format!(
                "the last cells of {rows} are absent and taken as empty, first on line {first}"
            ));
        }
        Ok(parsed)
    }

    fn note_unused_hints(&self, parsed: &mut Parsed) {
        for hint in &self.hints.columns {
            if !self
                .headings
                .iter()
                .any(|heading| heading.is_renamed && heading.name == hint.meant.name)
            {
                parsed
                    .note(format!("it has no column {} for --column", quoted(&hint.written.name)));
            }
        }
    }

    fn time_text<'r>(&self, record: &'r StringRecord) -> Cow<'r, str> {
        self.time_columns.map_or("".into(), |columns| columns.text(record))
    }

    fn first_times(&self) -> anyhow::Result<Vec<String>> {
        let mut cells = Vec::new();
        self.scan(|_, record| {
            cells.push(self.time_text(record).into_owned());
            cells.len() < ROWS_TO_LEARN_FROM
        })?;
        Ok(cells)
    }

    fn time_format(&self) -> anyhow::Result<TimeFormat> {
        let mut heading = Heading::default();
        if let Some(columns) = self.time_columns {
            heading.name = self.columns[columns.main()].clone();
            for column in columns.all() {
                heading.remarks.extend_from_slice(&self.headings[column].remarks);
            }
        }
        let mut format = TimeFormat::stated_by(&heading, self.hints).map_err(|why| anyhow!(why))?;
        let first_times = self.first_times()?;
        let has_digit = |text: &&String| text.contains(|letter: char| letter.is_ascii_digit());
        if let Some(first) = first_times.iter().find(has_digit) {
            format.learn_from_first_time(first, &heading).map_err(|why| anyhow!(why))?;
        }
        if format.date_order.is_none() && !format.is_given_by_user() {
            format.date_order = self.date_order()?;
        }
        Ok(format)
    }

    /// The time from the start of a row's interval to its stamp. It is zero unless the file says
    /// that stamps mark the middle or the end.
    fn stamp_shift(&self, format: &TimeFormat, parsed: &mut Parsed) -> anyhow::Result<TimeDelta> {
        if format.half_intervals_before_stamp == 0 {
            return Ok(TimeDelta::zero());
        }
        let times: Vec<Time> =
            self.first_times()?.iter().filter_map(|text| format.read(text, "").ok()).collect();
        let spacings = times.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let interval = match self.origin {
            Origin::Hapi(Some(cadence)) => Some(cadence),
            _ => spacings.filter(|spacing| !spacing.is_zero()).min(),
        };
        let interval = interval.context("the stamps are not at the start of their rows, and one row does not show how long a row is")?;
        let shift = interval * format.half_intervals_before_stamp / 2;
        parsed.note(format!(
            "times are moved back by {} s, to the start of each row",
            shift.num_seconds()
        ));
        Ok(shift)
    }

    /// The first date that reads only one way, such as 13/05/2024, settles the order.
    fn date_order(&self) -> anyhow::Result<Option<DateOrder>> {
        let mut order = None;
        let mut first_ambiguity = None;
        let mut year_first_rows = 0;
        self.scan(|line, record| {
            let text = self.time_text(record);
            let day_first = stamp::parse_calendar(&text, DateOrder::DayFirst);
            let month_first = stamp::parse_calendar(&text, DateOrder::MonthFirst);
            match (day_first, month_first) {
                (Some(_), None) => order = Some(DateOrder::DayFirst),
                (None, Some(_)) => order = Some(DateOrder::MonthFirst),
                _ if day_first != month_first => {
                    first_ambiguity
                        .get_or_insert_with(|| format!("line {line}: {}", quoted(&text)));
                }
                _ if stamp::starts_with_year(&text) => year_first_rows += 1,
                // 05/05/2024 reads the same both ways, and says nothing of the next day.
                _ => {}
            }
            order.is_none() && (first_ambiguity.is_some() || year_first_rows < ROWS_TO_LEARN_FROM)
        })?;
        if order.is_none()
            && let Some(ambiguity) = first_ambiguity
        {
            bail!(
                "{ambiguity} could be day first or month first; state which, as in --time-format \
                 \"%d/%m/%Y %H:%M\""
            );
        }
        Ok(order)
    }

    /// Each column's decimal mark. A column that shows none gets that of the `numeric` columns.
    fn decimal_marks(&self, numeric: &[usize]) -> anyhow::Result<Vec<DecimalMark>> {
        if let Some(mark) = self.hints.decimal_mark
            && self.origin == Origin::Csv
        {
            return Ok(vec![DecimalMark::stated(mark); self.columns.len()]);
        }
        let mut column_marks = vec![DecimalMark::default(); self.columns.len()];
        let mut table_mark = DecimalMark::default();
        let mut rows_seen = 0;
        self.scan(|_, record| {
            for (column, mark) in column_marks.iter_mut().enumerate() {
                mark.learn(cell(record, column));
            }
            for &column in numeric {
                table_mark.learn(cell(record, column));
            }
            rows_seen += 1;
            if table_mark.is_known() {
                rows_seen < ROWS_TO_LEARN_FROM
            } else {
                rows_seen < MAX_ROWS_TO_FIND_DECIMAL_MARK
            }
        })?;
        for mark in &mut column_marks {
            if !mark.is_known() {
                *mark = table_mark;
            }
        }
        Ok(column_marks)
    }
}
