//! Tables of events, each kind known by its columns.

use std::collections::BTreeMap;

use anyhow::bail;

use super::table::{Table, TableRow};
use crate::{domain::Time, history::KEYWORDS, sources::feeds::parsed::Parsed};

/// A kind of table, and what each of its rows adds to a `T`.
pub struct Layout<T> {
    /// The columns by which it is known.
    pub marks: &'static [&'static str],
    /// The names of the column that dates its rows.
    dated_by: &'static [&'static str],
    read: fn(&mut T, &NamedRow) -> Result<(), String>,
}

pub const fn layout<T>(
    marks: &'static [&'static str],
    dated_by: &'static [&'static str],
    read: fn(&mut T, &NamedRow) -> Result<(), String>,
) -> Layout<T> {
    Layout { marks, dated_by, read }
}

/// Reads `text` as the first of `layouts` that it is. `None` if it is none of them.
pub fn read_table<T>(
    layouts: &[Layout<T>],
    text: &str,
    into: &mut T,
) -> anyhow::Result<Option<Parsed>> {
    layouts.iter().find_map(|layout| layout.read_into(text, into).transpose()).transpose()
}

impl<T> Layout<T> {
    /// `None` if `text` is not that kind of table.
    fn read_into(&self, text: &str, into: &mut T) -> anyhow::Result<Option<Parsed>> {
        let has_marks = |t: &Table| self.marks.iter().all(|m| t.has(m));
        let Some(table) = Table::find_dated_by(text, self.dated_by, |name| name == self.marks[0])
            .filter(has_marks)
        else {
            return Ok(None);
        };
        let mut columns = BTreeMap::new();
        for name in table.columns.iter().filter(|name| !name.is_empty()) {
            columns.extend(table.column(name)?.map(|column| (name.as_str(), column)));
        }
        let keywords = KEYWORDS.map(|name| columns.get(name.to_lowercase().as_str()).copied());
        let mut read = 0;
        // Other columns may hold text with commas, so only these lend their decimal mark.
        let marks = self.marks.iter().filter_map(|mark| columns.get(mark).copied());
        let numeric: Vec<usize> = marks.chain(keywords.into_iter().flatten()).collect();
        let faults = table.read_rows(&numeric, |cells, _| {
            (self.read)(into, &NamedRow { cells, columns: &columns, keywords: &keywords })?;
            read += 1;
            Ok(())
        })?;
        match faults.rejects.first() {
            Some(first) if read == 0 => bail!("no row could be read; {first}"),
            None if read == 0 => bail!("there are no rows under the header"),
            _ => Ok(Some(faults)),
        }
    }
}

/// A table's row, with its cells by name. A column that the table lacks reads as empty.
pub struct NamedRow<'a> {
    pub cells: &'a TableRow<'a>,
    columns: &'a BTreeMap<&'a str, usize>,
    /// The columns of [`KEYWORDS`], found once, since SHARP files are long.
    pub keywords: &'a [Option<usize>],
}

impl NamedRow<'_> {
    pub fn text(&self, name: &str) -> &str {
        self.columns.get(name).map_or("", |&column| self.cells.text(column))
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>, String> {
        self.columns.get(name).map_or(Ok(None), |&column| self.cells.number(column))
    }

    pub fn whole(&self, name: &str) -> Result<Option<u32>, String> {
        match self.number(name)? {
            Some(value) if f64::from(value as u32) != value => {
                Err(format!("{name} is {value:?}, and must be a whole number"))
            }
            value => Ok(value.map(|value| value as u32)),
        }
    }

    pub fn time(&self, name: &str) -> Result<Option<Time>, String> {
        let text = Some(self.text(name)).filter(|text| !text.is_empty());
        text.map(|text| self.cells.time_in(text).map_err(|why| format!("{name}: {why}")))
            .transpose()
    }

    pub fn longitude(&self, name: &str) -> Result<Option<f64>, String> {
        match self.number(name)? {
            Some(degrees) if degrees.abs() > 180.0 => {
                Err(format!("{name} is {degrees:?}, and must be -180 to 180"))
            }
            degrees => Ok(degrees),
        }
    }

    pub fn harp(&self) -> Result<u32, String> {
        self.whole("harp")?.ok_or_else(|| "harp is empty".into())
    }

    pub fn flag(&self, name: &str) -> Result<Option<bool>, String> {
        match self.text(name).to_lowercase().as_str() {
            "true" | "yes" => Ok(Some(true)),
            "false" | "no" => Ok(Some(false)),
            _ => match self.whole(name)? {
                Some(other @ 2..) => Err(format!("{name} is {other}, and must be 0 or 1")),
                flag => Ok(flag.map(|flag| flag == 1)),
            },
        }
    }
}
