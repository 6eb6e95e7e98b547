//! A table's rows, with the spelling of their times and the decimal mark of their numbers.

use std::borrow::Cow;

use anyhow::{Context, anyhow, bail};
use chrono::TimeDelta;
use csv::StringRecord;

use super::{
    header::{MAX_LINE_BYTES, Origin, Table, cell},
    headings::Heading,
    spelling::Spelling,
};
use crate::{
    domain::{Time, counted},
    sources::{
        feeds::parsed::{Parsed, Place},
        number::DecimalMark,
        stamp::{self, DateOrder},
    },
};

const ROWS_TO_LEARN_FROM: usize = 200;

pub struct TableRow<'a> {
    /// 1970 in a table that has no times.
    pub time: Time,
    record: &'a StringRecord,
    headings: &'a [Heading],
    marks: &'a [DecimalMark],
    spelling: &'a Spelling,
}

impl TableRow<'_> {
    pub fn text(&self, column: usize) -> &str {
        cell(self.record, column)
    }

    /// Another time of the row, which is spelt in the same way.
    pub fn time_in(&self, text: &str) -> Result<Time, String> {
        self.spelling.read(text, "")
    }

    /// `None` for an empty cell, or for a fill that the file states.
    pub fn number(&self, column: usize) -> Result<Option<f64>, String> {
        let heading = &self.headings[column];
        let value = self.marks[column].read(self.text(column));
        Ok(value
            .map_err(|why| format!("{}: {why}", heading.name))?
            .filter(|&own| !heading.is_fill(own)))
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
        let (spelling, marks) = (&self.spelling()?, &self.decimal_marks(numeric)?);
        let width = self.columns.iter().rposition(|name| !name.is_empty()).map_or(0, |at| at + 1);
        let zone = self
            .columns
            .iter()
            .position(|name| ["timezone", "time_zone", "tz"].contains(&name.as_str()));
        let mut parsed = Parsed { notes: spelling.notes.clone(), ..Parsed::default() };
        let lateness = self.lateness(spelling, &mut parsed)?;
        let open_line =
            (!self.body.ends_with('\n')).then(|| self.header_line + self.body.lines().count());
        let mut short_lines = Vec::new();
        self.scan(|line, record| {
            let place =
                if self.origin == Origin::Json { Place::Record(line) } else { Place::Line(line) };
            parsed.read_row(place, |parsed| {
                let own_zone = zone.map_or("", |column| cell(record, column));
                let time = match self.time_column {
                    Some(_) => spelling.read(&self.time_text(record), own_zone)? - lateness,
                    None => Time::UNIX_EPOCH,
                };
                // People leave off the empty cells at a row's end. Programs do so only when cut.
                let is_cut =
                    record.len() < width && (self.origin != Origin::Csv || Some(line) == open_line);
                if is_cut || (width..record.len()).any(|extra| !cell(record, extra).is_empty()) {
                    return Err(format!("{} cells under a header of {width}", record.len()));
                }
                read(
                    &TableRow { time, record, headings: &self.headings, marks, spelling },
                    parsed,
                )?;
                short_lines.extend((record.len() < width).then_some(line));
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

    fn time_text<'r>(&self, record: &'r StringRecord) -> Cow<'r, str> {
        let time = self.time_column.map_or("", |column| cell(record, column));
        match self.date_column {
            Some(date) if time.len() < "2024-05-10 13:35".len() => {
                format!("{} {time}", cell(record, date)).into()
            }
            _ => time.into(),
        }
    }

    fn first_times(&self) -> anyhow::Result<Vec<String>> {
        let mut cells = Vec::new();
        self.scan(|_, record| {
            cells.push(self.time_text(record).into_owned());
            cells.len() < ROWS_TO_LEARN_FROM
        })?;
        Ok(cells)
    }

    fn spelling(&self) -> anyhow::Result<Spelling> {
        let mut heading = self.time_column.map(|at| self.headings[at].clone()).unwrap_or_default();
        heading
            .remarks
            .extend(self.date_column.into_iter().flat_map(|at| self.headings[at].remarks.clone()));
        let mut spelling = Spelling::stated_by(&heading).map_err(|why| anyhow!(why))?;
        if self.time_column.is_some() {
            spelling.learn_count(&heading, &self.first_times()?).map_err(|why| anyhow!(why))?;
        }
        if spelling.order.is_none() {
            spelling.order = self.date_order()?;
        }
        Ok(spelling)
    }

    /// From the start of a row's interval to its stamp, where the file says that they differ.
    fn lateness(&self, spelling: &Spelling, parsed: &mut Parsed) -> anyhow::Result<TimeDelta> {
        if spelling.halves_before == 0 {
            return Ok(TimeDelta::zero());
        }
        let times: Vec<Time> =
            self.first_times()?.iter().filter_map(|text| spelling.read(text, "").ok()).collect();
        let spacings = times.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let interval = match self.origin {
            Origin::Hapi(Some(cadence)) => Some(cadence),
            _ => spacings.filter(|spacing| !spacing.is_zero()).min(),
        };
        let interval = interval.context("the stamps are not at the start of their rows, and one row does not show how long a row is")?;
        let lateness = interval * spelling.halves_before / 2;
        parsed.note(format!(
            "times are moved back by {} s, to the start of each row",
            lateness.num_seconds()
        ));
        Ok(lateness)
    }

    /// Settled by the first date that reads one way only, such as 13/05/2024.
    fn date_order(&self) -> anyhow::Result<Option<DateOrder>> {
        let (mut order, mut doubt, mut certain_rows) = (None, None, 0);
        self.scan(|line, record| {
            let text = self.time_text(record);
            let read = |order| stamp::of_calendar(&text, order);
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
            (order, _) => Ok(order),
        }
    }

    /// For each column: what its own cells show, or else what those of all that are read do.
    fn decimal_marks(&self, numeric: &[usize]) -> anyhow::Result<Vec<DecimalMark>> {
        let (mut whole, mut rows) = (DecimalMark::default(), 0);
        let mut own = vec![whole; self.columns.len()];
        self.scan(|_, record| {
            own.iter_mut().zip(0..).for_each(|(mark, column)| mark.learn(cell(record, column)));
            numeric.iter().for_each(|&column| whole.learn(cell(record, column)));
            rows += 1;
            rows < ROWS_TO_LEARN_FROM * if whole.is_known() { 1 } else { 50 }
        })?;
        Ok(own.into_iter().map(|own| if own.is_known() { own } else { whole }).collect())
    }
}
