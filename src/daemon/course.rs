//! Adds a storm's course to the cycle's forecasts. No alert depends on it, or waits long for it.

use std::time::Duration;

use super::{pass::ModelPass, state::Daemon};
use crate::{
    domain::{Row, STEP},
    history::{Grid, History, Source},
    inference::model::BATCH_CASES,
    products::{COURSE, add_course, course_case, on_grid},
    store::{
        history::add_facts,
        observations::{self, Rank},
    },
};

const TIME_LIMIT: Duration = Duration::from_secs(3);

/// `rows` are of `p10`, each with whether a warning or a storm stood after it.
pub async fn add(daemon: &Daemon, pass: &mut ModelPass<'_>, rows: &[(Row, bool)]) {
    let result = tokio::time::timeout(TIME_LIMIT, forecast(daemon, pass, rows)).await;
    if let Err(error) = result.unwrap_or_else(|late| Err(late.into())) {
        tracing::warn!("there is no forecast of the storm's course: {error:#}");
    }
}

async fn forecast(
    daemon: &Daemon,
    pass: &mut ModelPass<'_>,
    rows: &[(Row, bool)],
) -> anyhow::Result<()> {
    let Some(((first, _), (last, _))) = rows.first().zip(rows.last()) else { return Ok(()) };
    let model = daemon.models.product(COURSE).await?;
    let (recipe, mut history) = (&model.recipe, History::default());
    let shape = on_grid(&recipe.shape);
    let span = (first.time() - shape.lookback(), last.time() + STEP);
    history.grid = Grid::new(
        observations::between(&daemon.pools.cycle, &shape.channels, span, Rank::Backfill).await?,
    );
    add_facts(&mut history, &daemon.pools.cycle, Source::Cmes, daemon.clock.now()).await?;
    // The newest first, since only that one speaks for the present if time runs out.
    for rows in rows.rchunks(BATCH_CASES / 8) {
        let cases = Vec::from_iter(
            rows.iter().map(|(row, is_warned)| course_case(&history.grid, row, *is_warned)),
        );
        let outputs =
            model.worker.run(recipe.product.windows(&recipe.shape, &cases, &history)).await?;
        for ((case, (row, _)), outputs) in
            cases.iter().zip(rows).zip(outputs.chunks(recipe.outputs.len()))
        {
            if let Some(forecast) = pass.forecasts.by_slot.get_mut(&row.slot) {
                add_course(forecast, recipe, &history.grid, case, outputs);
            }
        }
    }
    Ok(())
}
