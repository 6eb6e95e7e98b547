//! CSV with a column per channel, or with `channel` and `value` columns as the API writes it.

use super::table::Table;
use crate::{
    domain::Channel,
    sources::feeds::{parsed::Parsed, swpc::satellite_number},
};

pub fn is_column(name: &str) -> bool {
    name == "channel" || name.parse::<Channel>().is_ok()
}

pub fn parse(table: &Table) -> anyhow::Result<Parsed> {
    let mut wide = Vec::new();
    for &channel in Channel::ALL {
        wide.extend(table.column(channel.name())?.map(|column| (channel, column)));
    }
    let long = table.column("channel")?.zip(table.column("value")?);
    let satellite = table.column("satellite")?;
    table.read_rows(|row, parsed| {
        let satellite = satellite.and_then(|column| satellite_number(row.text(column)));
        let named =
            long.map(|(name, value)| row.text(name).parse().map(|channel| (channel, value)));
        let named = named.transpose().map_err(|unknown| format!("{unknown}"))?;
        let mut faults = Vec::new();
        for &(channel, column) in wide.iter().chain(&named) {
            match row.number(column) {
                Ok(Some(value)) => parsed.push(channel, row.time, value, satellite),
                Ok(None) => {}
                Err(fault) => faults.push(fault),
            }
        }
        if faults.is_empty() { Ok(()) } else { Err(faults.join("; ")) }
    })
}
