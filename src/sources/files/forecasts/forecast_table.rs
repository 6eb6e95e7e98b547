//! Forecasts in a table: a hindcast, the CSV of `/v1/forecasts`, or any of their columns. One column
//! of yes and no, or of chances, needs no particular name.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{bail, ensure};
use chrono::Datelike;

use super::estimate_columns::{channel_columns, estimates, number, storm_columns, window_columns};
use crate::{
    domain::{
        ALL_STORM_MINUTES, Channel, GO_WINDOWS, IN_SAMPLE_COLUMN, Limit, STEP, STEP_MINUTES, Slot,
        days, quoted,
    },
    history::usual_spacing,
    skill::{IssuedEstimates, LimitForecast, LimitForecasts, WindowForecast},
    sources::files::{
        Hints,
        table::{self, TIME_NAMES, Table, TableRow},
    },
};

#[derive(Default)]
pub struct ForecastTable {
    pub issued: BTreeMap<Slot, IssuedEstimates>,
    pub gives_warnings: bool,
    /// From a column of chances that names no span. Each is for the time until the next row.
    pub chances: Vec<WindowForecast>,
}

/// What was issued for `channel`. Skipping a bad row would change the scores, so it is an error.
pub fn parse(text: &str, channel: Channel, hints: &Hints) -> anyhow::Result<ForecastTable> {
    let unknown_layout = || {
        let names =
            ["warning", "flux_30", "flux_60", "p_storm_360"].map(|name| channel.column(name));
        let wanted = format!("any of {}, or one column of yes and no", names.join(", "));
        table::no_header_error(text, &wanted)
    };
    let table =
        Table::find(text, hints, |name| !TIME_NAMES.contains(&name)).ok_or_else(unknown_layout)?;
    let channel_columns = channel_columns(&table, channel)?;
    let storm_columns = if channel == Channel::P10 {
        storm_columns(&table, channel, &ALL_STORM_MINUTES)?
    } else {
        Vec::new()
    };
    let watch_column = table.column(&channel.column("watch"))?;
    let is_chance = |&column: &usize| pattern!("prob|chance").is_match(&table.columns[column]);
    let chance_column = table.value_columns().into_iter().find(is_chance);
    let mut warning_column = table.column(&channel.column("warning"))?;
    if channel_columns.is_empty() && storm_columns.is_empty() && chance_column.is_none() {
        warning_column = warning_column.or(only_value_column(&table));
        ensure!(warning_column.is_some(), unknown_layout());
    }

    let mut forecasts =
        ForecastTable { gives_warnings: warning_column.is_some(), ..Default::default() };
    let mut chances = BTreeMap::new();
    let estimate_columns = channel_columns.iter().chain(&storm_columns);
    let numeric: Vec<usize> =
        estimate_columns.map(|columns| columns.value).chain(chance_column).collect();
    let parsed = table.read_rows(&numeric, |row, _| {
        // A forecast that is issued within a row's five minutes counts from that row's end.
        forecasts.issued.entry(Slot::of(row.time)).or_insert(IssuedEstimates {
            estimates: estimates(row, &channel_columns)?,
            storms: estimates(row, &storm_columns)?,
            warning: warning_column.map_or(Ok(false), |column| flag(row, column))?,
            watch: watch_column.map(|column| flag(row, column)).transpose()?,
            issued_at: None,
        });
        if let Some(column) = chance_column {
            chances.entry(row.time).or_insert(chance(&table, row, column)?);
        }
        Ok(())
    })?;
    if let Some(reject) = parsed.rejects.first() {
        bail!("{reject}; mend or remove that line");
    }

    let spacing = usual_spacing(forecasts.issued.keys().map(|slot| slot.start())).unwrap_or(STEP);
    hold_warnings(&mut forecasts.issued, spacing.min(days(1)).num_minutes() / STEP_MINUTES);
    for (time, chance) in chances {
        forecasts
            .chances
            .push(WindowForecast { chance, ..WindowForecast::new(time, time, time + spacing) });
    }
    Ok(forecasts)
}

/// Each row's warning stands until the next row, but for `steps` at most, so that a gap says nothing.
fn hold_warnings(issued: &mut BTreeMap<Slot, IssuedEstimates>, steps: i64) {
    let mut held = BTreeMap::new();
    for (&first, &IssuedEstimates { warning, watch, .. }) in issued.iter() {
        for slot in (first + 1).through(first + steps - 1) {
            held.insert(slot, IssuedEstimates { warning, watch, ..IssuedEstimates::default() });
        }
    }
    for (slot, estimates) in held {
        issued.entry(slot).or_insert(estimates);
    }
}

/// A channel's name marks a file of observations, which is refused.
fn only_value_column(table: &Table) -> Option<usize> {
    let [column] = table.value_columns()[..] else { return None };
    table.columns[column].parse::<Channel>().is_err().then_some(column)
}

/// A percentage must say so, in its heading or its cell.
fn chance(table: &Table, row: &TableRow, column: usize) -> Result<Option<f64>, String> {
    let heading = &table.headings[column];
    let says_percent = |text: &String| text.contains('%') || text.contains("percent");
    let chance = match row.text(column).strip_suffix('%') {
        Some(digits) => {
            let percent = digits.trim().replace(',', ".").parse::<f64>();
            Some(percent.map_err(|_| format!("{} is not a number", quoted(digits)))? / 100.0)
        }
        None if heading.remarks.iter().chain([&heading.name]).any(says_percent) => {
            number(row, column)?.map(|percent| percent / 100.0)
        }
        None => number(row, column)?,
    };
    if chance.is_some_and(|chance| !(0.0..=1.0).contains(&chance)) {
        return Err("a chance must be 0 to 1, or have (%) after its heading".into());
    }
    Ok(chance)
}

/// What a hindcast holds beside each channel's forecasts.
#[derive(Default)]
pub struct HindcastExtras {
    /// Those that it was asked for with `--limit`.
    pub limits: Vec<LimitForecasts>,
    /// For each product, the years of the rows that its model had learnt from.
    pub in_sample: BTreeMap<String, BTreeSet<i32>>,
}

/// Any other kind of file has none.
pub fn parse_extras(text: &str, hints: &Hints) -> anyhow::Result<HindcastExtras> {
    let mut extras = HindcastExtras::default();
    let is_extra =
        |name: &str| name == IN_SAMPLE_COLUMN || Limit::of_warning_column(name).is_some();
    let Some(table) = Table::find(text, hints, is_extra) else { return Ok(extras) };
    let in_sample_column = table.column(IN_SAMPLE_COLUMN)?;
    let mut columns_by_limit = Vec::new();
    let mut numeric = Vec::new();
    for (warning_column, name) in table.columns.iter().enumerate() {
        let Some(limit) = Limit::of_warning_column(name) else { continue };
        let chance_columns = window_columns(&table, limit)?;
        numeric.extend(chance_columns.iter().map(|columns| columns.value));
        columns_by_limit.push((warning_column, chance_columns));
        extras.limits.push(LimitForecasts { limit, by_slot: BTreeMap::new() });
    }

    let parsed = table.read_rows(&numeric, |row, _| {
        for product in in_sample_column.map_or("", |column| row.text(column)).split_whitespace() {
            extras.in_sample.entry(product.into()).or_default().insert(row.time.year());
        }
        for (issued, (warning_column, chance_columns)) in
            extras.limits.iter_mut().zip(&columns_by_limit)
        {
            let chances = estimates(row, chance_columns)?;
            issued.by_slot.entry(Slot::of(row.time)).or_insert(LimitForecast {
                warning: flag(row, *warning_column)?,
                chances: GO_WINDOWS
                    .map(|span| chances.chance_over(issued.limit.threshold_pfu, span)),
            });
        }
        Ok(())
    })?;
    if let Some(reject) = parsed.rejects.first() {
        bail!("{reject}; mend or remove that line");
    }
    Ok(extras)
}

fn flag(row: &TableRow, column: usize) -> Result<bool, String> {
    match (row.text(column).to_ascii_lowercase().as_str(), row.number(column)) {
        ("true" | "yes" | "y", _) | (_, Ok(Some(1.0))) => Ok(true),
        ("false" | "no" | "n", _) | (_, Ok(Some(0.0))) => Ok(false),
        (text, _) => Err(format!(
            "{} is not 0 or 1, nor yes or no; say what else a column holds as in --column \"flux=flux_60\"",
            quoted(text)
        )),
    }
}
