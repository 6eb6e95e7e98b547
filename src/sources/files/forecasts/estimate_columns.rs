//! The columns of a hindcast that hold estimates.

use crate::{
    domain::{
        ASSUMES_STORM_COLUMN, Channel, Estimate, Estimates, GO_WINDOWS, HORIZON_MINUTES, Limit,
        Quantity, STORM_MINUTES, Span, course_columns,
    },
    skill::SCORED_RUNGS,
    sources::files::table::{Table, TableRow},
};

/// Where one estimate is in the table.
pub struct EstimateColumns {
    quantity: Quantity,
    span: Span,
    pub value: usize,
    band: Option<BandColumns>,
}

struct BandColumns {
    low: usize,
    high: usize,
}

/// The columns of `channel`'s estimates.
pub fn channel_columns(table: &Table, channel: Channel) -> anyhow::Result<Vec<EstimateColumns>> {
    let mut columns = Vec::new();
    for minutes in HORIZON_MINUTES {
        let name = |stem: &str| channel.column(&format!("{stem}_{minutes}"));
        let band = band_columns(table, &name("low"), &name("high"))?;
        let Some(value) = table.column(&name("flux"))? else { continue };
        columns.push(EstimateColumns {
            quantity: Quantity::Flux,
            span: Span::next(minutes),
            value,
            band,
        });
    }
    columns.extend(storm_columns(table, channel, &STORM_MINUTES)?);
    for (quantity, minutes, [median, low, high]) in course_columns(channel) {
        let band = band_columns(table, &low, &high)?;
        if let Some(value) = table.column(&median)? {
            columns.push(EstimateColumns { quantity, span: Span::next(minutes), value, band });
        }
    }
    if let Some(value) = table.column(ASSUMES_STORM_COLUMN)? {
        let quantity = Quantity::AssumedStorm;
        columns.push(EstimateColumns { quantity, span: Span::next(0), value, band: None });
    }
    if let Some(limit) = Limit::scored_on(channel) {
        for step in (0..SCORED_RUNGS).map(|rung| limit.step(rung)) {
            columns.extend(window_columns(table, step)?);
        }
    }
    Ok(columns)
}

/// The columns of the chances of a storm on `channel`, within each of `spans_minutes`.
pub fn storm_columns(
    table: &Table,
    channel: Channel,
    spans_minutes: &[i64],
) -> anyhow::Result<Vec<EstimateColumns>> {
    let mut columns = Vec::new();
    for &minutes in spans_minutes {
        if let Some(value) = table.column(&channel.column(&format!("p_storm_{minutes}")))? {
            columns.push(EstimateColumns {
                quantity: Quantity::Storm,
                span: Span::next(minutes),
                value,
                band: None,
            });
        }
    }
    Ok(columns)
}

/// The columns of a limit's chances in the windows of a go.
pub fn window_columns(table: &Table, limit: Limit) -> anyhow::Result<Vec<EstimateColumns>> {
    let mut columns = Vec::new();
    for span in GO_WINDOWS {
        if let Some(value) = table.column(&limit.window_column(span))? {
            let quantity = Quantity::Over(limit.threshold_pfu);
            columns.push(EstimateColumns { quantity, span, value, band: None });
        }
    }
    Ok(columns)
}

fn band_columns(table: &Table, low: &str, high: &str) -> anyhow::Result<Option<BandColumns>> {
    match (table.column(low)?, table.column(high)?) {
        (Some(low), Some(high)) => Ok(Some(BandColumns { low, high })),
        _ => Ok(None),
    }
}

pub fn estimates(row: &TableRow, layout: &[EstimateColumns]) -> Result<Estimates, String> {
    let mut estimates = Vec::new();
    for columns in layout {
        let band = match &columns.band {
            Some(band) => number(row, band.low)?.zip(number(row, band.high)?),
            None => None,
        };
        let Some(value) = number(row, columns.value)? else { continue };
        let quantity = columns.quantity;
        if matches!(quantity, Quantity::Storm | Quantity::Over(_)) && value > 1.0 {
            return Err("a probability is above 1".into());
        }
        estimates.push(Estimate { quantity, span: columns.span, value, band });
    }
    Ok(Estimates(estimates))
}

pub fn number(row: &TableRow, column: usize) -> Result<Option<f64>, String> {
    match row.number(column)? {
        Some(value) if value < 0.0 => Err(format!("{value} is negative")),
        value => Ok(value),
    }
}
