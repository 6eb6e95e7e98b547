//! One model's forecasts for a cycle's new rows, and the alert rules stepped by them.

use std::{collections::BTreeMap, sync::Arc};

use sqlx::PgConnection;

use super::models::ProtonModel;
use crate::{
    forecast::protons::{BATCH_ROWS, Forecast},
    science::{
        alerts::{Alert, Tracker, evidence},
        channel::Channel,
        grid::{Grid, Row},
        limit::Limit,
        time::Time,
    },
    store::forecasts::{self, NewForecast, NewRun},
};

pub struct ModelPass<'a> {
    model: Arc<ProtonModel>,
    grid: &'a Grid,
    rows: &'a [Row],
    windows: Vec<f32>,
    /// One for each of `rows`.
    forecasts: Vec<Option<Forecast>>,
    /// For the built-in limits: whether each row left the state at warning or storm.
    warned: BTreeMap<(Channel, i64), bool>,
    /// Why the newest row has no forecast.
    pub error: Option<String>,
}

impl<'a> ModelPass<'a> {
    /// A failed model leaves rows without forecasts, and the observed rules go on.
    pub async fn forecast(model: Arc<ProtonModel>, grid: &'a Grid, rows: &'a [Row]) -> Self {
        let recipe = &model.recipe;
        let windows = grid.windows(&recipe.shape, rows);
        let (mut forecasts, mut error) = (Vec::new(), None);
        for (rows, windows) in
            rows.chunks(BATCH_ROWS).zip(windows.chunks(BATCH_ROWS * recipe.shape.values()))
        {
            match model.worker.run(windows.to_vec()).await {
                Ok(outputs) => forecasts.extend(recipe.decode(grid, rows, &outputs)),
                Err(cause) => {
                    error = Some(format!("{cause:#}"));
                    break;
                }
            }
        }
        forecasts.resize(rows.len(), None);
        if let Some(None) = forecasts.last() {
            error.get_or_insert_with(|| "its outputs are not numbers in range".into());
        }
        Self { model, grid, rows, windows, forecasts, warned: BTreeMap::new(), error }
    }

    /// Steps `tracker` through `rows` of its own channel.
    pub fn step(&mut self, tracker: &mut Tracker, rows: &[Row]) -> Vec<Alert> {
        let mut alerts = Vec::new();
        for &row in rows {
            let index = self.rows.binary_search_by_key(&row.slot, |row| row.slot).ok();
            let forecast = index.and_then(|index| self.forecasts[index].as_ref());
            alerts.extend(self.model.recipe.step(tracker, row, forecast));
            if Limit::BUILT_IN.contains(&tracker.limit) {
                let warned = tracker.is_warning();
                self.warned.insert((tracker.limit.channel, row.slot), warned);
            }
        }
        alerts.iter_mut().for_each(|alert| evidence::attach(alert, self.grid));
        alerts
    }

    pub async fn save(
        &self,
        connection: &mut PgConnection,
        shadow: bool,
        issued_at: Time,
    ) -> sqlx::Result<()> {
        let shape = &self.model.recipe.shape;
        let each = self.rows.iter().zip(&self.forecasts).zip(self.windows.chunks(shape.values()));
        let runs = each.filter_map(|((row, forecast), window)| {
            let forecast = forecast.as_ref()?;
            let forecasts = forecast.predictions().filter_map(|(channel, &prediction)| {
                let warning = self.warned.get(&(channel, row.slot)).copied().unwrap_or_default();
                Some(NewForecast {
                    channel,
                    base_pfu: self.grid.value_at(channel, row.slot)?,
                    prediction,
                    warning,
                })
            });
            Some(NewRun {
                base_time: row.time(),
                phase_chances: forecast.phase_chances,
                inputs_present: shape.present_in(window),
                input_window: window,
                forecasts: forecasts.collect(),
            })
        });
        let runs: Vec<NewRun> = runs.collect();
        forecasts::insert(connection, &self.model.worker.bundle, shadow, issued_at, &runs).await
    }
}
