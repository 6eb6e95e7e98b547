//! Forecasts as `hindcast` and `/v1/forecasts?format=csv` write them, or as a column of yes and no.

use std::collections::BTreeMap;

use anyhow::{Context, bail};

use super::table::{self, TIME_NAMES, Table, TableRow};
use crate::{
    domain::{
        COMING_MINUTES, Channel, DAY_STEPS, Estimate, Estimates, HORIZON_MINUTES, Limit, Quantity,
        Slot, Span, quoted,
    },
    products::{ASSUMES_STORM, course_columns},
    skill::Issued,
};

/// What was issued for `channel`, by slot. Skipping a bad row would change the scores, so it is an error.
pub fn parse(text: &str, channel: Channel) -> anyhow::Result<BTreeMap<Slot, Issued>> {
    let prefix = channel.column("");
    let needed = format!("{prefix}flux_30");
    let Some(table) = Table::find(text, |name| name == needed) else {
        return parse_yes_or_no(text, &prefix);
    };
    let column = |name: &str| table.column(&format!("{prefix}{name}"));
    let required =
        |name: &str| column(name)?.with_context(|| format!("there is no column {prefix}{name}"));
    let (warning, watch) = (column("warning")?, column("watch")?);
    if Limit::built_in_on(channel).is_some() {
        required("warning")?;
    }
    let mut layout = Vec::new();
    for minutes in HORIZON_MINUTES {
        let band = column(&format!("low_{minutes}"))?.zip(column(&format!("high_{minutes}"))?);
        layout.push((Quantity::Flux, minutes, required(&format!("flux_{minutes}"))?, band));
    }
    for minutes in [60, 180, 360] {
        layout.extend(
            column(&format!("p_storm_{minutes}"))?.map(|at| (Quantity::Storm, minutes, at, None)),
        );
    }

    for (quantity, minutes, [median, low, high]) in course_columns(channel) {
        let band = table.column(&low)?.zip(table.column(&high)?);
        layout.extend(table.column(&median)?.map(|at| (quantity, minutes, at, band)));
    }
    layout.extend(table.column(ASSUMES_STORM)?.map(|at| (Quantity::AssumedStorm, 0, at, None)));
    let mut storms = Vec::new();
    for minutes in [60, 180].into_iter().chain(COMING_MINUTES) {
        storms.extend(
            table
                .column(&format!("p_storm_{minutes}"))?
                .map(|at| (Quantity::Storm, minutes, at, None)),
        );
    }

    let mut issued = BTreeMap::new();
    let numeric: Vec<usize> = layout.iter().map(|place| place.2).collect();
    let parsed = table.read_rows(&numeric, |row, _| {
        issued.entry(Slot::of(row.time)).or_insert(Issued {
            estimates: estimates(row, &layout)?,
            storms: estimates(row, &storms)?,
            warning: warning.map_or(Ok(false), |column| flag(row, column))?,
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

/// An estimate, with the column of its value and those of its band.
type Place = (Quantity, i64, usize, Option<(usize, usize)>);

fn estimates(row: &TableRow, layout: &[Place]) -> Result<Estimates, String> {
    let mut estimates = Vec::new();
    for &(quantity, minutes, column, band) in layout {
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
    Ok(Estimates(estimates))
}

/// A table of `time` and `warning`, or of `time` and one other column. Each row stands until the
/// next, but no longer than the rows' usual spacing, so that a gap says nothing.
fn parse_yes_or_no(text: &str, prefix: &str) -> anyhow::Result<BTreeMap<Slot, Issued>> {
    let wanted = format!("{prefix}warning");
    let unknown = || {
        table::no_header(
            text,
            &format!("`{prefix}flux_30`, `{wanted}` or one column of yes and no"),
        )
    };
    let named = Table::find(text, |name| name == wanted);
    let table = named
        .or_else(|| Table::find(text, |name| !TIME_NAMES.contains(&name)))
        .ok_or_else(unknown)?;
    let others = table
        .columns
        .iter()
        .enumerate()
        .filter(|(_, own)| !own.is_empty() && !TIME_NAMES.contains(&own.as_str()));
    let column = match (table.column(&wanted)?, &Vec::from_iter(others)[..]) {
        (Some(column), _) => column,
        (None, &[(column, name)]) if name.parse::<Channel>().is_err() => column,
        _ => return Err(unknown()),
    };
    let mut flags = BTreeMap::new();
    let parsed = table.read_rows(&[column], |row, _| {
        // A word within a row's five minutes is counted from that row's end.
        flags.entry(Slot::of(row.time)).or_insert(flag(row, column)?);
        Ok(())
    })?;
    if let Some(reject) = parsed.rejects.first() {
        bail!("{reject}; mend or remove that line");
    }
    let mut spacings: Vec<i64> =
        flags.keys().zip(flags.keys().skip(1)).map(|(&a, &b)| b - a).collect();
    spacings.sort();
    let usual =
        spacings.get(spacings.len().saturating_sub(1) / 2).map_or(1, |&steps| steps.min(DAY_STEPS));
    let spread = |(first, warning): (Slot, bool)| {
        first
            .through(first + usual - 1)
            .map(move |slot| (slot, Issued { warning, ..Issued::default() }))
    };
    Ok(flags.into_iter().flat_map(spread).collect())
}

fn number(row: &TableRow, column: usize) -> Result<Option<f64>, String> {
    match row.number(column)? {
        Some(value) if value < 0.0 => Err(format!("{value} is negative")),
        value => Ok(value),
    }
}

fn flag(row: &TableRow, column: usize) -> Result<bool, String> {
    match (row.text(column).to_ascii_lowercase().as_str(), row.number(column)) {
        ("true" | "yes" | "y", _) | (_, Ok(Some(1.0))) => Ok(true),
        ("false" | "no" | "n", _) | (_, Ok(Some(0.0))) => Ok(false),
        (text, _) => Err(format!("{} is not 0 or 1, nor yes or no", quoted(text))),
    }
}
