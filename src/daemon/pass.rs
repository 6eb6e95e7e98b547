//! One model's forecasts for a cycle's rows, and the alert rules stepped by them.

use std::{collections::BTreeSet, sync::Arc};

use sqlx::PgConnection;

use super::{docket::Watch, models::ProtonModel};
use crate::{
    forecast::protons::{BATCH_ROWS, Forecast},
    science::{
        alerts::{Case, Facts, Tracker, Verdict},
        channel::Channel,
        grid::{Grid, Row},
        limit::Limit,
        time::Time,
    },
    store::forecasts::{self, KnownRun, NewForecast, NewRun},
};

pub struct ModelPass<'a> {
    model: Arc<ProtonModel>,
    grid: &'a Grid,
    rows: &'a [Row],
    windows: Vec<f32>,
    /// One for each of `rows`.
    forecasts: Vec<Option<Forecast>>,
    /// For the built-in limits: the rows that left the state at warning or storm.
    warned: BTreeSet<(Channel, i64)>,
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
        let lacks_p10 =
            |own: &Option<Forecast>| own.iter().all(|own| own.prediction(Channel::P10).is_none());
        if forecasts.last().is_some_and(lacks_p10) {
            error.get_or_insert_with(|| "its outputs are not numbers in range".into());
        }
        Self { model, grid, rows, windows, forecasts, warned: BTreeSet::new(), error }
    }

    fn forecast_at(&self, slot: i64) -> Option<&Forecast> {
        self.forecasts[self.rows.binary_search_by_key(&slot, |row| row.slot).ok()?].as_ref()
    }

    pub fn judge(&mut self, case: &mut Case, watch: &Watch, now: Time) -> Verdict {
        let limit = case.tracker.limit;
        let verdict = case.judge(&Facts {
            first_slot: watch.first_slot,
            rows: &watch.rows,
            prediction_at: &|slot| self.forecast_at(slot)?.prediction(limit.channel),
            tuning: self.model.recipe.tuning(limit),
            comparison: &watch.comparison,
            now,
        });
        if Limit::BUILT_IN.contains(&limit) {
            self.warned.extend(verdict.warned.iter().map(|&slot| (limit.channel, slot)));
        }
        verdict
    }

    /// Steps a built-in limit's `tracker` through `rows`, to score a model that never alerts.
    pub fn step(&mut self, tracker: &mut Tracker, rows: &[Row]) {
        for &row in rows {
            self.model.recipe.step(tracker, row, self.forecast_at(row.slot));
            self.warned.extend(tracker.is_warning().then_some((tracker.limit.channel, row.slot)));
        }
    }

    /// Stores the forecasts of new base times, and revises those whose window has changed.
    pub async fn save(
        &self,
        connection: &mut PgConnection,
        known: &[KnownRun],
        issued_at: Time,
    ) -> sqlx::Result<()> {
        let (bundle, mut firsts) = (&self.model.worker.bundle, Vec::new());
        for run in self.runs() {
            match known
                .binary_search_by_key(&run.base_time, |own| own.base_time)
                .map(|at| &known[at])
            {
                Err(_) => firsts.push(run),
                Ok(known) if known.bundle_checksum == bundle.checksum && revises(&run, known) => {
                    forecasts::insert_rerun(connection, bundle, issued_at, &run).await?;
                }
                Ok(_) => {}
            }
        }
        forecasts::insert(connection, bundle, false, issued_at, &firsts).await
    }

    pub async fn save_as_shadow(
        &self,
        connection: &mut PgConnection,
        issued_at: Time,
    ) -> sqlx::Result<()> {
        forecasts::insert(connection, &self.model.worker.bundle, true, issued_at, &self.runs())
            .await
    }

    fn runs(&self) -> Vec<NewRun<'_>> {
        let shape = &self.model.recipe.shape;
        let each = self.rows.iter().zip(&self.forecasts).zip(self.windows.chunks(shape.values()));
        let runs = each.filter_map(|((row, forecast), window)| {
            let forecast = forecast.as_ref()?;
            let forecasts = forecast.predictions().filter_map(|(channel, &prediction)| {
                Some(NewForecast {
                    channel,
                    base_pfu: self.grid.value_at(channel, row.slot)?,
                    prediction,
                    warning: self.warned.contains(&(channel, row.slot)),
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
        runs.collect()
    }
}

fn revises(run: &NewRun, known: &KnownRun) -> bool {
    let is_same = |(a, b): (&f32, &f32)| a == b || (a.is_nan() && b.is_nan());
    known.input_window.as_ref().is_some_and(|window| {
        run.forecasts.len() as i64 > known.channels
            || !window.iter().zip(run.input_window).all(is_same)
    })
}
