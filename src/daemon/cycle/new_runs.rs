//! Which of a cycle's forecasts are stored, and the rows that they make.

use serde_json::json;

use super::inputs::CycleInputs;
use crate::{
    daemon::models::LoadedModel,
    domain::{Forecast, Row},
    engine::RowForecasts,
    history::History,
    products::Case,
    store::forecasts::{ChannelInputs, KnownRun, NewForecast, NewRun},
};

/// The rows that have had no forecast yet, and those whose window has changed since their last.
pub fn rows_to_store(
    model: &LoadedModel,
    row_forecasts: &RowForecasts,
    inputs: &CycleInputs,
) -> Vec<Row> {
    let mut rows = Vec::new();
    for row in &inputs.forecast_rows {
        let Some(forecast) = row_forecasts.at(row.slot) else { continue };
        let is_news = match inputs.known_runs.binary_search_by_key(&row.time(), |run| run.base_time)
        {
            Ok(index) => revises(&inputs.known_runs[index], model, row, forecast, &inputs.history),
            Err(_) => true,
        };
        if is_news {
            rows.push(*row);
        }
    }
    rows
}

fn revises(
    known: &KnownRun,
    model: &LoadedModel,
    row: &Row,
    forecast: &Forecast,
    history: &History,
) -> bool {
    let Some(known_window) = &known.input_window else { return false };
    if known.bundle_checksum != model.network.bundle.checksum {
        return false;
    }
    let window = model.windows(&[Case::at_row(row)], history);
    let is_same = |(old, new): (&f32, &f32)| old == new || (old.is_nan() && new.is_nan());
    forecast.channels.len() as i64 > known.channels
        || !known_window.iter().zip(&window).all(is_same)
}

/// A run for each of `rows` that has a forecast, with a stored row for each of its channels.
pub fn build(
    model: &LoadedModel,
    row_forecasts: &RowForecasts,
    history: &History,
    rows: &[Row],
) -> Vec<NewRun> {
    let shape = model.spec.shape.on_grid();
    let mut runs = Vec::new();
    for row in rows {
        let Some(forecast) = row_forecasts.at(row.slot) else { continue };
        let input_window = model.windows(&[Case::at_row(row)], history);
        let channels_present = shape.present_in(&input_window);
        let mut forecasts = Vec::new();
        for (channel, estimates) in &forecast.channels {
            let Some(base_pfu) = history.grid.value_at(*channel, row.slot) else { continue };
            let mut estimates = estimates.clone();
            estimates.0.extend(&forecast.overall.0);
            forecasts.push(NewForecast {
                subject: channel.name().into(),
                inputs: json!(ChannelInputs { base_pfu, channels: &channels_present }),
                estimates,
                warning: row_forecasts.is_warned(*channel, row.slot),
            });
        }
        runs.push(NewRun { base_time: row.time(), input_window, forecasts });
    }
    runs
}
