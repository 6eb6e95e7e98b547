//! A table with a column per channel, or with a row per value as the API and SWPC write it.

use std::collections::BTreeMap;

use anyhow::{anyhow, ensure};

use super::{
    dialects::{self, Column},
    table::{Table, TableRow},
};
use crate::{
    domain::{Channel, quoted},
    history::xray_scale,
    sources::{
        feeds::{
            parsed::Parsed,
            swpc::{goes_channel, satellite_number},
        },
        units,
    },
};

pub fn is_column(name: &str) -> bool {
    matches!(name, "channel" | "energy") || dialects::is_column(name)
}

pub fn parse(table: &Table) -> anyhow::Result<Parsed> {
    let first_of =
        |names: &[&str]| names.iter().find_map(|name| table.column(name).transpose()).transpose();
    let dialect = dialects::of(table)?;
    let (satellite, active) =
        (first_of(&["satellite", "satelliteproton"])?, table.column("active")?);
    let mut long =
        first_of(&["value", "flux"])?.map(|value| Long::of(table, value)).transpose()?.flatten();
    ensure!(
        long.is_some() || !dialect.columns.is_empty(),
        "no column is a channel such as `p10`; they are {}",
        quoted(&table.columns.join(","))
    );
    let (mut wide, mut notes) = (Vec::new(), Vec::new());
    for column in &dialect.columns {
        wide.push((column, table.factor(column.at, column.channel, &mut notes)?));
    }
    let numeric: Vec<usize> =
        wide.iter().map(|own| own.0.at).chain(long.as_ref().map(|own| own.value)).collect();
    let unit = table
        .column("unit")?
        .or(table.column("units")?)
        .filter(|_| long.is_none() && wide.len() == 1);
    let mut units_seen = BTreeMap::new();

    let mut parsed = table.read_rows(&numeric, |row, parsed| {
        if active.is_some_and(|column| row.text(column).eq_ignore_ascii_case("false")) {
            return Ok(());
        }
        let satellite = satellite.and_then(|column| satellite_number(row.text(column)));
        let named = long.as_mut().map(|long| long.column_of(row, &mut notes)).transpose()?;
        let named = named.as_ref().map(|(column, factor)| (column, *factor));
        for (&Column { at, channel, flag }, mut factor) in wide.iter().copied().chain(named) {
            if let Some(unit) = unit.map(|column| row.text(column)) {
                let own = units_seen
                    .entry(unit.to_owned())
                    .or_insert_with(|| units::factor(channel, unit));
                factor = own.clone()?.filter(|&own| own != 1.0).unwrap_or(factor);
            }
            let flag = flag.map(|flag| row.number(flag)).transpose()?.flatten();
            match row.number(at)? {
                Some(value) if flag.is_none_or(|flag| flag == 0.0) => {
                    let value = match dialect.has_old_xrays {
                        true => xray_scale::to_modern(channel, value, satellite, row.time),
                        false => value,
                    };
                    parsed.push_converted(channel, row.time, (value, factor), satellite);
                }
                _ => {
                    parsed.missing +=
                        usize::from(row.text(at).contains(|c: char| c.is_ascii_digit()))
                }
            }
        }
        Ok(())
    })?;
    if let Some(long) = &long {
        let names: Vec<String> = long.seen.keys().map(|cells| cells[0].to_lowercase()).collect();
        dialects::refuse_differential(names.iter().map(String::as_str))?;
    }
    notes.into_iter().for_each(|note| parsed.note(note));
    Ok(parsed)
}

/// The columns of a table that has a row per value.
struct Long<'a> {
    table: &'a Table<'a>,
    value: usize,
    /// The channel, its energy and its unit.
    describing: [Option<usize>; 3],
    /// What each description has come to, since they repeat.
    seen: BTreeMap<[String; 3], Result<(Channel, f64), String>>,
}

impl<'a> Long<'a> {
    fn of(table: &'a Table, value: usize) -> anyhow::Result<Option<Self>> {
        let unit = table.column("unit")?.or(table.column("units")?);
        let describing = [table.column("channel")?, table.column("energy")?, unit];
        let long = Self { table, value, describing, seen: BTreeMap::new() };
        Ok(describing[0].or(describing[1]).map(|_| long))
    }

    fn column_of(
        &mut self,
        row: &TableRow,
        notes: &mut Vec<String>,
    ) -> Result<(Column, f64), String> {
        let cells =
            self.describing.map(|column| column.map_or("", |column| row.text(column)).to_owned());
        let (table, at) = (self.table, self.value);
        let mut describe = |[name, energy, unit]: &[String; 3]| {
            let channel = match (name.parse(), goes_channel(energy)) {
                (Ok(channel), _) | (_, Ok(channel)) => channel,
                (Err(unknown), _) if energy.is_empty() => {
                    goes_channel(name).map_err(|_| anyhow!(unknown))?
                }
                (_, Err(why)) => return Err(anyhow!(why)),
            };
            let stated = |text| units::factor(channel, text).map_err(|why| anyhow!(why));
            stated(energy)?;
            let own = stated(unit)?.filter(|&own| own != 1.0);
            Ok((channel, own.map_or_else(|| table.factor(at, channel, notes), Ok)?))
        };
        let found = self
            .seen
            .entry(cells)
            .or_insert_with_key(|cells| describe(cells).map_err(|error| error.to_string()));
        found.clone().map(|(channel, factor)| (Column { at, channel, flag: None }, factor))
    }
}
