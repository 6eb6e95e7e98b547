//! The hindcast of the alerting model: recorded rows go through the steps of the daemon's cycle.

use std::{io::Write, thread};

use anyhow::bail;
use futures_executor::block_on;
use pariter::IteratorExt;

use super::recorded::{Bundles, LocalModel, in_batches, on_every_core};
use crate::{
    alerts::{AlertState, Series, Tracker},
    cli::products::registry,
    domain::{Estimates, Forecast, Limit, Row, Slot, all_time},
    engine::RowForecasts,
    history::{BothSatellites, History},
    products::Case,
    wire::{HindcastRow, LimitStatus},
};

/// Adds a row's text.
pub type Render<'a> = &'a (dyn Fn(HindcastRow, &mut Vec<u8>) -> anyhow::Result<()> + Sync);

/// The models that have something to say at each row.
pub struct RowModels {
    pub alerting: LocalModel,
    additions: Vec<LocalModel>,
    /// The outlooks that read the alerting model.
    outlooks: Vec<LocalModel>,
}

/// A batch that the rules have been through.
struct JudgedBatch<'a> {
    cases: &'a [Case],
    forecasts: RowForecasts<'a>,
    /// For each case: what stood for the limits that had had a row by then.
    statuses: Vec<Vec<LimitStatus>>,
}

/// One limit's rules, as they go from batch to batch.
struct Rules {
    alert_state: AlertState,
    newest: Option<LimitStatus>,
}

impl RowModels {
    /// Also adds to `history` the outlooks that these models read.
    pub fn load(
        alerting: LocalModel,
        bundles: Bundles,
        history: &mut History,
    ) -> anyhow::Result<Self> {
        let mut products = vec![alerting.spec.product];
        let mut additions = Vec::new();
        for (product, _) in registry().additions() {
            additions.push(bundles.load(product)?);
            products.push(product);
        }
        let mut outlooks = Vec::new();
        for product in registry().outlooks() {
            if product.about().reads.contains(&alerting.name()) {
                outlooks.push(bundles.load(product)?);
                products.push(product);
            }
        }
        bundles.issue_dependencies(&products, history)?;
        Ok(Self { alerting, additions, outlooks })
    }

    /// Writes a line for each of `cases`. Only the rules need the rows in order, so the models
    /// before and after them run on every core.
    pub fn write(
        &self,
        history: &History,
        cases: &[Case],
        render: Render,
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        let mut rules = Limit::BUILT_IN.map(Rules::new);
        let is_blind = history.grid.rows(Limit::STORM.channel).is_empty();
        let mut without_forecast = 0;
        thread::scope(|scope| {
            let forecast = |batch| block_on(RowForecasts::issue(&self.alerting, batch, history));
            let judged = in_batches(scope, cases, forecast).map(|(cases, forecasts)| {
                let statuses = vec![Vec::new(); cases.len()];
                let mut batch = JudgedBatch { cases, forecasts, statuses };
                for rules in &mut rules {
                    if !is_blind {
                        rules.judge(&mut batch, history);
                    } else if rules.alert_state.tracker.limit == Limit::STORM {
                        rules.judge_without_goes(&mut batch);
                    }
                }
                without_forecast += cases.len() - batch.forecasts.count();
                batch
            });
            let finish = move |batch| block_on(self.finish(batch, history, render));
            for text in judged.parallel_map_scoped_custom(scope, on_every_core, finish) {
                out.write_all(&text?)?;
            }
            anyhow::Ok(())
        })?;
        if without_forecast > 0 && !is_blind {
            eprintln!(
                "{without_forecast} rows have no forecast: the model's outputs were out of range"
            );
        }
        Ok(())
    }

    /// Runs the models that follow the rules, and returns the batch's text.
    async fn finish(
        &self,
        mut batch: JudgedBatch<'_>,
        history: &History,
        render: Render<'_>,
    ) -> anyhow::Result<Vec<u8>> {
        if let Some(failure) = &batch.forecasts.failure {
            bail!("{failure}");
        }
        let rows = rows_of(batch.cases, history, Limit::STORM);
        for addition in &self.additions {
            batch.forecasts.add(addition, rows, None, history).await?;
        }
        let mut outlooks = vec![Estimates::default(); batch.cases.len()];
        for model in &self.outlooks {
            let issued = batch.forecasts.outlook_after_each(model, batch.cases, history).await?;
            for (all, estimates) in outlooks.iter_mut().zip(issued) {
                all.0.extend(estimates.0);
            }
        }

        let no_forecast = Forecast::default();
        let mut text = Vec::new();
        for (index, case) in batch.cases.iter().enumerate() {
            let forecast = batch.forecasts.at(Slot::of(case.base_time));
            let storms = &forecast.unwrap_or(&no_forecast).main().extended_by(&outlooks[index]);
            let limits = &batch.statuses[index];
            render(HindcastRow { base_time: case.base_time, forecast, storms, limits }, &mut text)?;
        }
        Ok(text)
    }
}

/// The rows of `limit`'s channel from the first of `cases` to the last.
fn rows_of<'a>(cases: &[Case], history: &'a History, limit: Limit) -> &'a [Row] {
    let (Some(first), Some(last)) = (cases.first(), cases.last()) else { return &[] };
    history.grid.rows_between(limit.channel, Slot::of(first.base_time), Slot::of(last.base_time))
}

impl Rules {
    fn new(limit: Limit) -> Self {
        Self { alert_state: AlertState::from(Tracker::new(limit)), newest: None }
    }

    fn judge(&mut self, batch: &mut JudgedBatch, history: &History) {
        let Some(now) = batch.cases.last().map(|case| case.base_time) else { return };
        let limit = self.alert_state.tracker.limit;
        let first_slot = self.alert_state.first_slot_needed(None).unwrap_or(Slot::of(all_time().0));
        let rows = history.grid.rows_between(limit.channel, first_slot, Slot::of(now));
        let series = Series { first_slot, rows, comparison: &BothSatellites::default() };
        let decision = batch.forecasts.judge(&mut self.alert_state, &series, now);

        let mut judged = decision.statuses.into_iter().peekable();
        for (case, statuses) in batch.cases.iter().zip(&mut batch.statuses) {
            while let Some((row, status)) = judged.next_if(|(row, _)| row.time() <= case.base_time)
            {
                self.newest = Some(LimitStatus { limit, row, status });
            }
            statuses.extend(self.newest);
        }
    }

    /// As the daemon would stand after each row of ACE, with GOES blind throughout.
    fn judge_without_goes(&mut self, batch: &mut JudgedBatch) {
        let limit = self.alert_state.tracker.limit;
        for (case, statuses) in batch.cases.iter().zip(&mut batch.statuses) {
            let row = Row { slot: Slot::of(case.base_time), value: f64::NAN };
            let series =
                Series { first_slot: row.slot, rows: &[], comparison: &BothSatellites::default() };
            let mut forecasts = RowForecasts::default();
            forecasts.use_forecast_without_goes(&batch.forecasts, case.base_time);
            forecasts.judge(&mut self.alert_state, &series, case.base_time);
            statuses.push(LimitStatus { limit, row, status: self.alert_state.tracker.status() });
        }
    }
}
