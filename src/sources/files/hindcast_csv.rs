//! Forecasts as `hindcast` and `/v1/forecasts?format=csv` write them.

use std::collections::BTreeMap;

use anyhow::{Context, bail};

use super::table::{self, Table, TableRow};
use crate::{
    domain::{Channel, Estimate, Estimates, HORIZON_MINUTES, Quantity, Slot, Span, quoted},
    skill::Issued,
};

/// What was issued for `channel`, by slot. Skipping a bad row would change the scores, so it is an error.
pub fn parse(text: &str, channel: Channel) -> anyhow::Result<BTreeMap<Slot, Issued>> {
    let prefix = if channel == Channel::P10 { String::new() } else { format!("{channel}_") };
    let needed = format!("{prefix}flux_30");
    let table = Table::find(text, |name| name == needed);
    let table = table.ok_or_else(|| table::no_header(text, &format!("`{needed}`")))?;
    let column = |name: &str| table.column(&format!("{prefix}{name}"));
    let required =
        |name: &str| column(name)?.with_context(|| format!("there is no column {prefix}{name}"));
    let (warning, watch) = (required("warning")?, column("watch")?);
    let mut layout = Vec::new();
    for minutes in HORIZON_MINUTES {
        let band = column(&format!("low_{minutes}"))?.zip(column(&format!("high_{minutes}"))?);
        layout.push((Quantity::Flux, minutes, required(&format!("flux_{minutes}"))?, band));
    }
    for minutes in [60, 180] {
        layout.extend(
            column(&format!("p_storm_{minutes}"))?.map(|at| (Quantity::Storm, minutes, at, None)),
        );
    }

    let mut issued = BTreeMap::new();
    let parsed = table.read_rows(|row, _| {
        let mut estimates = Vec::new();
        for &(quantity, minutes, column, band) in &layout {
            let band = match band {
                Some((low, high)) => number(row, low)?.zip(number(row, high)?),
                None => None,
            };
            let Some(value) = number(row, column)? else { continue };
            if quantity == Quantity::Storm && value > 1.0 {
                return Err("a probability is above 1".into());
            }
            estimates.push(Estimate { quantity, span: Span::next(minutes), value, band });
        }
        issued.entry(Slot::of(row.time)).or_insert(Issued {
            estimates: Estimates(estimates),
            warning: flag(row, warning)?,
            watch: watch.map(|column| flag(row, column)).transpose()?,
            issued_at: None,
        });
        Ok(())
    })?;
    match parsed.rejects.first() {
        Some(reject) => bail!("{reject}; mend or remove that line"),
        None => Ok(issued),
    }
}

fn number(row: &TableRow, column: usize) -> Result<Option<f64>, String> {
    match row.number(column)? {
        Some(value) if value < 0.0 => Err(format!("{value} is negative")),
        value => Ok(value),
    }
}

fn flag(row: &TableRow, column: usize) -> Result<bool, String> {
    match (row.text(column).to_ascii_lowercase().as_str(), row.number(column)) {
        ("true" | "yes", _) | (_, Ok(Some(1.0))) => Ok(true),
        ("false" | "no", _) | (_, Ok(Some(0.0))) => Ok(false),
        (text, _) => Err(format!("{} is not 0 or 1", quoted(text))),
    }
}
