//! Forecasts as `hindcast` and `/v1/forecasts?format=csv` write them.

use std::collections::BTreeMap;

use anyhow::{Context, bail};

use super::table::{self, Table, TableRow};
use crate::{
    science::{channel::Channel, skill::Cast, time::slot_of},
    spelling::quoted,
};

/// The casts for `channel`, by slot. Skipping a bad row would change the scores, so it is an error.
pub fn parse(text: &str, channel: Channel) -> anyhow::Result<BTreeMap<i64, Cast>> {
    let prefix = if channel == Channel::P10 { String::new() } else { format!("{channel}_") };
    let needed = format!("{prefix}flux_30");
    let table = Table::find(text, |name| name == needed);
    let table = table.ok_or_else(|| table::no_header(text, &format!("`{needed}`")))?;
    let column = |name: &str| table.column(&format!("{prefix}{name}"));
    let required =
        |name: &str| column(name)?.with_context(|| format!("there is no column {prefix}{name}"));
    let (flux, warning) =
        ([required("flux_30")?, required("flux_60")?].map(Some), required("warning")?);
    let (low, high) =
        ([column("low_30")?, column("low_60")?], [column("high_30")?, column("high_60")?]);
    let (chance, watch) = ([column("p_storm_60")?, column("p_storm_180")?], column("watch")?);

    let mut casts = BTreeMap::new();
    let parsed = table.read_rows(|row, _| {
        let (low, high, storm_chance) = (pair(row, low)?, pair(row, high)?, pair(row, chance)?);
        if storm_chance.iter().flatten().any(|&chance| chance > 1.0) {
            return Err("a probability is above 1".into());
        }
        casts.entry(slot_of(row.time)).or_insert(Cast {
            flux_pfu: pair(row, flux)?,
            band_pfu: [0, 1].map(|horizon| low[horizon].zip(high[horizon])),
            storm_chance,
            warning: flag(row, warning)?,
            watch: watch.map(|column| flag(row, column)).transpose()?,
            issued_at: None,
        });
        Ok(())
    })?;
    match parsed.rejects.first() {
        Some(reject) => bail!("{reject}; mend or remove that line"),
        None => Ok(casts),
    }
}

fn pair(row: &TableRow, columns: [Option<usize>; 2]) -> Result<[Option<f64>; 2], String> {
    let [one, other] =
        columns.map(|column| match column.map_or(Ok(None), |column| row.number(column))? {
            Some(value) if value < 0.0 => Err(format!("{value} is negative")),
            value => Ok(value),
        });
    Ok([one?, other?])
}

fn flag(row: &TableRow, column: usize) -> Result<bool, String> {
    match (row.text(column).to_ascii_lowercase().as_str(), row.number(column)) {
        ("true" | "yes", _) | (_, Ok(Some(1.0))) => Ok(true),
        ("false" | "no", _) | (_, Ok(Some(0.0))) => Ok(false),
        (text, _) => Err(format!("{} is not 0 or 1", quoted(text))),
    }
}
