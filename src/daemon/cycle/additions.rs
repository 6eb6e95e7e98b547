//! Runs the products that add to a cycle's forecasts. No decision depends on one, and no alert
//! waits for one longer than its product allows.

use tokio::time::{Instant, timeout_at};

use super::inputs::CycleInputs;
use crate::{
    daemon::state::Daemon,
    domain::{Limit, Row, is_stale},
    engine::RowForecasts,
    history::History,
    inference::model::BATCH_CASES,
    planning::contradiction,
    products::ProductRef,
    store::{facts::history, forecasts::product_runs::ProductRun},
};

/// Small, so that the newest rows are done soon.
const ROWS_PER_PASS: usize = BATCH_CASES / 8;

/// Adds to the forecasts of `rows`. Returns how each product's run went, where it had work to do.
pub async fn run(
    daemon: &Daemon,
    row_forecasts: &mut RowForecasts<'_>,
    inputs: &CycleInputs,
    rows: &[Row],
    alert_is_waiting: bool,
) -> Vec<ProductRun> {
    let now = daemon.clock.now();
    let mut rows = rows.to_vec();
    rows.retain(|row| !may_be_too_low(row, inputs));
    if alert_is_waiting {
        // A message quotes only a forecast that speaks for the present.
        rows.retain(|row| !is_stale(row.time(), now));
    }

    let mut runs = Vec::new();
    for (product, wait) in daemon.models.products.additions() {
        let mut wanted = rows.clone();
        wanted.retain(|row| row_forecasts.case_of(product, row, &inputs.history).is_some());
        if wanted.is_empty() {
            continue;
        }
        let name = product.about().name;
        match add(daemon, product, row_forecasts, &wanted, Instant::now() + wait).await {
            Ok(()) => runs.push(ProductRun::succeeded(name, now)),
            Err(error) => {
                tracing::error!(
                    "the {name} model failed, so the forecast lacks its figures: {error:#}"
                );
                runs.push(ProductRun {
                    model_failed: true,
                    ..ProductRun::failed(name, now, &error)
                });
            }
        }
    }
    runs
}

/// Whether the other satellite or the row before contradicts `row`, so that a forecast that starts
/// from it would be too calm.
fn may_be_too_low(row: &Row, inputs: &CycleInputs) -> bool {
    let series = inputs.history.grid.rows(Limit::STORM.channel);
    let up_to_row = &series[..series.partition_point(|earlier| earlier.slot <= row.slot)];
    let witness = inputs.of(Limit::STORM).comparison.witness(Limit::STORM, *row);
    contradiction(up_to_row, witness).is_some_and(|found| found.rules_out_course())
}

/// The newest `rows` go first. If time then runs out, only old ones of a long catch-up go without.
async fn add(
    daemon: &Daemon,
    product: ProductRef,
    row_forecasts: &mut RowForecasts<'_>,
    rows: &[Row],
    deadline: Instant,
) -> anyhow::Result<()> {
    let (Some(oldest), Some(newest)) = (rows.first(), rows.last()) else { return Ok(()) };
    let model = timeout_at(deadline, daemon.models.product(product.about().name)).await??;
    let mut history = History::default();
    let bases = (oldest.time(), newest.time());
    let now = daemon.clock.now();
    let read = history::add_inputs(&mut history, &daemon.pools.cycle, &model.spec, bases, now);
    timeout_at(deadline, read).await??;

    for (pass, rows) in rows.rchunks(ROWS_PER_PASS).enumerate() {
        let added = row_forecasts.add(&model, rows, Some(newest.slot), &history);
        match timeout_at(deadline, added).await {
            Ok(result) => result?,
            Err(_) if pass > 0 => break,
            Err(late) => return Err(late.into()),
        }
    }
    Ok(())
}
