//! A table with a column per channel, or with a row per value as the API and SWPC write it.

use std::collections::BTreeMap;

use anyhow::ensure;

use super::dialects::{self, Column};
use crate::{
    domain::{Channel, quoted},
    history::xray_scale,
    sources::{
        feeds::{
            parsed::Parsed,
            swpc::{goes_channel, satellite_number},
        },
        files::table::{Table, TableRow},
        units,
    },
};

const SATELLITE_NAMES: &[&str] =
    &["satellite", "satelliteproton", "satellite_id", "sat", "spacecraft", "platform"];
/// NOAA's names for a flag that is 0 where a value is good.
const QUALITY_NAMES: [&str; 3] = ["quality_flag", "qual_flag", "dqf"];

pub fn is_column(name: &str) -> bool {
    matches!(name, "channel" | "energy") || dialects::is_column(name)
}

pub fn parse(table: &Table) -> anyhow::Result<Parsed> {
    let dialect = dialects::of(table)?;
    let satellite_column = first_column(table, SATELLITE_NAMES)?;
    let active_column = table.column("active")?;
    let mut notes = Vec::new();
    let mut long_format = LongFormat::find(table, &mut notes)?;
    ensure!(
        long_format.is_some() || !dialect.columns.is_empty(),
        "no column is a channel such as `p10`; they are {}. Only integral proton fluxes are \
         read. Say what a column holds with --column, as in --column \"Flux=p10\"",
        quoted(&table.columns.join(","))
    );
    let mut channel_columns = Vec::new();
    for &Column { at, channel, flag } in &dialect.columns {
        let factor = table.factor(at, channel, &mut notes)?;
        let quality_flag = match flag {
            Some(flag) => Some(flag),
            None => find_quality_column(table, at, &mut notes)?,
        };
        channel_columns.push(ValueColumn { index: at, channel, quality_flag, factor });
    }
    let mut numeric: Vec<usize> = channel_columns.iter().map(|column| column.index).collect();
    if let Some(long_format) = &long_format {
        numeric.push(long_format.value_column);
    }
    // A column of units can describe only one channel's column.
    let has_one_channel = long_format.is_none() && channel_columns.len() == 1;
    let unit_column = find_unit_column(table)?.filter(|_| has_one_channel);
    let mut factor_by_unit = BTreeMap::new();

    let mut parsed = table.read_rows(&numeric, |row, parsed| {
        if active_column.is_some_and(|column| row.text(column).eq_ignore_ascii_case("false")) {
            return Ok(());
        }
        let satellite = satellite_column.and_then(|column| satellite_number(row.text(column)));
        let long_column = match &mut long_format {
            Some(long_format) => Some(long_format.column_of(row, &mut notes)?),
            None => None,
        };
        for mut column in channel_columns.iter().copied() {
            if let Some(unit_column) = unit_column {
                let unit = row.text(unit_column);
                let stated = factor_by_unit
                    .entry(unit.to_owned())
                    .or_insert_with(|| units::factor(column.channel, unit));
                if let Some(factor) = stated.clone()?
                    && factor != 1.0
                {
                    column.factor = factor;
                }
            }
            column.read(row, satellite, dialect.has_old_xrays, parsed)?;
        }
        if let Some(column) = long_column {
            column.read(row, satellite, dialect.has_old_xrays, parsed)?;
        }
        Ok(())
    })?;
    if let Some(long_format) = &long_format {
        let names: Vec<String> =
            long_format.seen.keys().map(|labels| labels.channel.to_lowercase()).collect();
        dialects::refuse_differential(names.iter().map(String::as_str))?;
    }
    for note in notes {
        parsed.note(note);
    }
    Ok(parsed)
}

/// The column with the first of `names` that the table has.
fn first_column(table: &Table, names: &[&str]) -> anyhow::Result<Option<usize>> {
    for name in names {
        if let Some(column) = table.column(name)? {
            return Ok(Some(column));
        }
    }
    Ok(None)
}

/// The quality flag of the values in `column`, or else that of the whole row.
fn find_quality_column(
    table: &Table,
    column: usize,
    notes: &mut Vec<String>,
) -> anyhow::Result<Option<usize>> {
    let of_column = QUALITY_NAMES.map(|name| format!("{}_{name}", table.columns[column]));
    let names = [of_column.each_ref().map(String::as_str), QUALITY_NAMES].concat();
    let found = first_column(table, &names)?;
    if let Some(flag) = found {
        notes.push(format!("a value counts only where {} is 0", quoted(&table.columns[flag])));
    }
    Ok(found)
}

fn find_unit_column(table: &Table) -> anyhow::Result<Option<usize>> {
    Ok(table.column("unit")?.or(table.column("units")?))
}

/// Where a row holds one channel's value.
#[derive(Clone, Copy)]
struct ValueColumn {
    index: usize,
    channel: Channel,
    /// A column that must be 0 or empty for the value to be good.
    quality_flag: Option<usize>,
    /// Converts the value to the channel's unit.
    factor: f64,
}

impl ValueColumn {
    fn read(
        self,
        row: &TableRow,
        satellite: Option<i16>,
        has_old_xrays: bool,
        parsed: &mut Parsed,
    ) -> Result<(), String> {
        let is_good = match self.quality_flag {
            Some(column) if pattern!("(?i)^(good|ok|valid)$").is_match(row.text(column)) => true,
            Some(column) => row.number(column)?.is_none_or(|flag| flag == 0.0),
            None => true,
        };
        match row.number(self.index)? {
            Some(mut value) if is_good => {
                if has_old_xrays {
                    value = xray_scale::to_modern(self.channel, value, satellite, row.time);
                }
                parsed.push_converted(self.channel, row.time, (value, self.factor), satellite);
            }
            // A fill or a flagged value counts as missing. An empty cell does not.
            _ if row.text(self.index).contains(|c: char| c.is_ascii_digit()) => parsed.missing += 1,
            _ => {}
        }
        Ok(())
    }
}

/// A table that has a row per value, where other cells of the row name the channel.
struct LongFormat<'a> {
    table: &'a Table<'a>,
    value_column: usize,
    channel_column: Option<usize>,
    energy_column: Option<usize>,
    unit_column: Option<usize>,
    quality_column: Option<usize>,
    /// Rows repeat a few labels, so each set is worked out once.
    seen: BTreeMap<Labels, Result<ValueColumn, String>>,
}

/// The cells that say what a row's value is. Each is empty if the table lacks its column.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Labels {
    channel: String,
    energy: String,
    unit: String,
}

impl<'a> LongFormat<'a> {
    fn find(table: &'a Table, notes: &mut Vec<String>) -> anyhow::Result<Option<Self>> {
        let Some(value_column) = first_column(table, &["value", "flux"])? else { return Ok(None) };
        let unit_column = find_unit_column(table)?;
        let channel_column = table.column("channel")?;
        let energy_column = table.column("energy")?;
        if channel_column.is_none() && energy_column.is_none() {
            return Ok(None);
        }
        let quality_column = find_quality_column(table, value_column, notes)?;
        let seen = BTreeMap::new();
        Ok(Some(Self {
            table,
            value_column,
            channel_column,
            energy_column,
            unit_column,
            quality_column,
            seen,
        }))
    }

    fn column_of(
        &mut self,
        row: &TableRow,
        notes: &mut Vec<String>,
    ) -> Result<ValueColumn, String> {
        let text = |column: Option<usize>| column.map_or("", |column| row.text(column)).to_owned();
        let labels = Labels {
            channel: text(self.channel_column),
            energy: text(self.energy_column),
            unit: text(self.unit_column),
        };
        if let Some(column) = self.seen.get(&labels) {
            return column.clone();
        }
        let column = self.interpret(&labels, notes);
        self.seen.insert(labels, column.clone());
        column
    }

    fn interpret(&self, labels: &Labels, notes: &mut Vec<String>) -> Result<ValueColumn, String> {
        let channel = labels.named_channel()?;
        // This refuses an energy that is not the channel's, such as a differential band.
        units::factor(channel, &labels.energy)?;
        let index = self.value_column;
        let factor = match units::factor(channel, &labels.unit)? {
            Some(factor) if factor != 1.0 => factor,
            _ => self.table.factor(index, channel, notes).map_err(|error| error.to_string())?,
        };
        Ok(ValueColumn { index, channel, quality_flag: self.quality_column, factor })
    }
}

impl Labels {
    fn named_channel(&self) -> Result<Channel, String> {
        match self.channel.parse::<Channel>() {
            Ok(channel) => Ok(channel),
            // The column of channels may hold an energy, such as `>=10 MeV`.
            Err(unknown) if self.energy.is_empty() => {
                goes_channel(&self.channel).map_err(|_| unknown.to_string())
            }
            Err(_) => goes_channel(&self.energy),
        }
    }
}
