//! One proton model's forecasts for a cycle's rows, and their storing.

use std::collections::BTreeSet;

use sqlx::PgConnection;

use super::models::Loaded;
use crate::{
    alerts::{Decision, Forecasts, Standing},
    domain::{Channel, Limit, Row, Slot, Time},
    history::{Grid, History},
    inference::model::BATCH_CASES,
    products::{Case, by_ace_alone, case_at, needs_course, on_grid, protons},
    store::{
        forecasts::{self, KnownRun, NewForecast, NewRun},
        prediction::Prediction,
    },
};

pub struct ModelPass<'a> {
    model: &'a Loaded,
    grid: &'a Grid,
    cases: Vec<Case>,
    windows: Vec<f32>,
    pub forecasts: Forecasts<'a>,
    /// For the built-in limits: the rows that left the state at warning or storm.
    warned: BTreeSet<(Channel, Slot)>,
}

impl<'a> ModelPass<'a> {
    /// A failed model leaves rows without forecasts, and the observed rules go on.
    pub async fn run(model: &'a Loaded, history: &'a History, rows: &[Row]) -> Self {
        let (recipe, grid, cases) =
            (&model.recipe, &history.grid, Vec::from_iter(rows.iter().map(case_at)));
        let windows = recipe.product.windows(&recipe.shape, &cases, history);
        let mut forecasts = Forecasts {
            false_bursts: grid.false_bursts(),
            tunings: &recipe.card.thresholds,
            ..Forecasts::default()
        };
        let batches = windows.chunks(BATCH_CASES * model.worker.bundle.manifest.input_size());
        for (cases, windows) in cases.chunks(BATCH_CASES).zip(batches) {
            match model.worker.run(windows.to_vec()).await {
                Ok(outputs) => {
                    forecasts.by_slot.extend(protons::forecasts(recipe, grid, cases, &outputs))
                }
                Err(cause) => {
                    forecasts.fault = Some(format!("{cause:#}"));
                    break;
                }
            }
        }
        let p10_at = |row: &Row| forecasts.by_slot.get(&row.slot)?.of(Channel::P10);
        if rows.last().is_some_and(|newest| p10_at(newest).is_none()) {
            forecasts.fault.get_or_insert_with(|| "its outputs are not numbers in range".into());
        }
        Self { model, grid, cases, windows, forecasts, warned: BTreeSet::new() }
    }

    /// A failure here is the same model's that the next row of GOES will report.
    pub async fn add_ace_alone(&mut self, case: &Case, history: &'a History) {
        self.forecasts.false_bursts = history.grid.false_bursts();
        let Loaded { recipe, worker } = self.model;
        let window = recipe.product.windows(&recipe.shape, std::slice::from_ref(case), history);
        let outputs = worker.run(window).await.ok();
        let estimates = outputs.and_then(|own| by_ace_alone(recipe, &history.grid, case, &own));
        self.forecasts.by_ace =
            estimates.and_then(|own| Some((case.base_time, own.storm_chance(360)?)));
    }

    pub fn note(&mut self, limit: Limit, decision: &Decision) {
        if Limit::BUILT_IN.contains(&limit) {
            let warned = decision.standings.iter().filter(|(_, own)| *own == Standing::Warning);
            self.warned.extend(warned.map(|(row, _)| (limit.channel, row.slot)));
        }
    }

    /// Those of the `p10` `rows` that get a course, each with whether a warning or a storm stood.
    pub fn needing_course(&self, rows: &[Row]) -> Vec<(Row, bool)> {
        let each = rows.iter().map(|&row| (row, self.warned.contains(&(Channel::P10, row.slot))));
        each.filter(|(row, is_warned)| needs_course(row, *is_warned)).collect()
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
        let shape = on_grid(&self.model.recipe.shape);
        let each = self.cases.iter().zip(self.windows.chunks(shape.values()));
        let runs = each.filter_map(|(case, window)| {
            let slot = Slot::of(case.base_time);
            let forecast = self.forecasts.by_slot.get(&slot)?;
            let forecasts = forecast.channels.iter().filter_map(|&(channel, ref estimates)| {
                Some(NewForecast {
                    channel,
                    base_pfu: self.grid.value_at(channel, slot)?,
                    prediction: Prediction(estimates.clone()),
                    warning: self.warned.contains(&(channel, slot)),
                })
            });
            Some(NewRun {
                base_time: case.base_time,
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
