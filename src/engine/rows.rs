//! The products that run at each row. The alerting model forecasts, the rules judge, and then the
//! other products add what they have to say.

use std::collections::BTreeSet;

use anyhow::ensure;

use super::forecaster::{Forecaster, Network};
use crate::{
    alerts::{AlertState, AlertStatus, Decision, Forecasts, Series, decide},
    domain::{Channel, Estimates, Forecast, Limit, Row, Slot, Time},
    history::History,
    inference::model::BATCH_CASES,
    products::{Case, ProductRef},
};

const OUT_OF_RANGE: &str = "its outputs are not numbers in range";

/// The forecasts of some consecutive rows, and what the rules made of them.
#[derive(Default)]
pub struct RowForecasts<'a> {
    forecasts: Forecasts<'a>,
    /// Why the alerting model gave no outputs at all, from some row on.
    pub failure: Option<String>,
    /// For the built-in limits: the rows that left the state at warning or storm.
    warned: BTreeSet<(Channel, Slot)>,
}

impl<'a> RowForecasts<'a> {
    /// Runs the `alerting` model. If it fails, rows go without forecasts and the rules go on.
    pub async fn issue(
        alerting: &'a Forecaster<impl Network>,
        cases: &[Case],
        history: &'a History,
    ) -> Self {
        let mut forecasts = Forecasts {
            false_bursts: history.grid.false_bursts(),
            tunings: &alerting.spec.thresholds,
            ..Forecasts::default()
        };
        let mut failure = None;
        for batch in cases.chunks(BATCH_CASES) {
            match alerting.forecasts(batch, history).await {
                Ok(issued) => {
                    for (case, forecast) in batch.iter().zip(issued) {
                        if let Some(forecast) = forecast {
                            forecasts.by_slot.insert(Slot::of(case.base_time), forecast);
                        }
                    }
                }
                Err(error) => {
                    failure = Some(format!("{error:#}"));
                    break;
                }
            }
        }
        if let Some(newest) = cases.last() {
            let forecast = forecasts.by_slot.get(&Slot::of(newest.base_time));
            if !forecast.is_some_and(|forecast| alerting.spec.product.is_complete(forecast)) {
                forecasts.fault = Some(failure.clone().unwrap_or_else(|| OUT_OF_RANGE.into()));
            }
        }
        Self { forecasts, failure, warned: BTreeSet::new() }
    }

    pub fn at(&self, slot: Slot) -> Option<&Forecast> {
        self.forecasts.by_slot.get(&slot)
    }

    pub fn count(&self) -> usize {
        self.forecasts.by_slot.len()
    }

    /// Why the newest row has no forecast.
    pub fn fault(&self) -> Option<&str> {
        self.forecasts.fault.as_deref()
    }

    pub fn is_warned(&self, channel: Channel, slot: Slot) -> bool {
        self.warned.contains(&(channel, slot))
    }

    /// While GOES is blind, gives the rules the forecast that `without_goes` has for `base_time`.
    pub fn use_forecast_without_goes(&mut self, without_goes: &RowForecasts<'a>, base_time: Time) {
        let forecast = without_goes.at(Slot::of(base_time));
        let chance = forecast.and_then(|forecast| forecast.main().storm_chance(360));
        self.forecasts.by_ace = chance.map(|chance| (base_time, chance));
        self.forecasts.false_bursts = without_goes.forecasts.false_bursts;
        self.forecasts.tunings = without_goes.forecasts.tunings;
    }

    /// Steps one limit's rules through `series`.
    pub fn judge(&mut self, alert_state: &mut AlertState, series: &Series, now: Time) -> Decision {
        let decision = decide(alert_state, series, &self.forecasts, now);
        let limit = alert_state.tracker.limit;
        if Limit::BUILT_IN.contains(&limit) {
            for (row, status) in &decision.statuses {
                if *status == AlertStatus::Warning {
                    self.warned.insert((limit.channel, row.slot));
                }
            }
        }
        decision
    }

    /// The case that an `addition` has at a judged `row` of the storm limit, if it has one.
    pub fn case_of(&self, addition: ProductRef, row: &Row, history: &History) -> Option<Case> {
        let is_warned = self.is_warned(Limit::STORM.channel, row.slot);
        addition.case_at_row(row, is_warned, history.as_of(row.time()))
    }

    /// Runs an `addition` at the judged `rows` of the storm limit, and adds its estimates to their
    /// forecasts. It fails if its forecast of the `newest` row is not complete.
    pub async fn add(
        &mut self,
        addition: &Forecaster<impl Network>,
        rows: &[Row],
        newest: Option<Slot>,
        history: &History,
    ) -> anyhow::Result<()> {
        let product = addition.spec.product;
        let mut cases = Vec::new();
        for row in rows {
            cases.extend(self.case_of(product, row, history));
        }
        for (case, added) in cases.iter().zip(addition.forecasts(&cases, history).await?) {
            let slot = Slot::of(case.base_time);
            let Some(forecast) = self.forecasts.by_slot.get_mut(&slot) else { continue };
            let added = added.unwrap_or_default();
            let is_complete = product.is_complete(&added);
            forecast.extend(added);
            ensure!(is_complete || Some(slot) != newest, OUT_OF_RANGE);
        }
        Ok(())
    }

    /// For each of `cases`, what an `outlook` that reads the alerting model would say after that row.
    pub async fn outlook_after_each(
        &self,
        outlook: &Forecaster<impl Network>,
        cases: &[Case],
        history: &History,
    ) -> anyhow::Result<Vec<Estimates>> {
        let (spec, no_forecast) = (&outlook.spec, Forecast::default());
        let mut windows = Vec::new();
        let mut runnable = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            let forecast = self.at(Slot::of(case.base_time)).unwrap_or(&no_forecast);
            let view = history.as_of(case.known_at).with_row_forecast(forecast);
            if let Some(window) = spec.product.window(&spec.shape, case, view) {
                windows.extend(window);
                runnable.push((index, view));
            }
        }

        let mut estimates = vec![Estimates::default(); cases.len()];
        if runnable.is_empty() {
            return Ok(estimates);
        }
        let outputs = outlook.network.forward(spec.model_inputs(windows)).await?;
        for ((index, view), outputs) in runnable.into_iter().zip(outlook.split(&outputs)) {
            if let Ok(forecast) = spec.product.forecast(&cases[index], view, outputs) {
                estimates[index] = forecast.overall;
            }
        }
        Ok(estimates)
    }
}
