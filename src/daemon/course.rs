//! Adds a storm's course to the cycle's forecasts. No alert depends on it, or waits long for it.

use std::time::Duration;

use anyhow::ensure;

use super::{docket::Docket, pass::ModelPass, state::Daemon};
use crate::{
    domain::{Channel, Limit, Row},
    history::{Grid, History, Source, WindowShape},
    inference::model::BATCH_CASES,
    planning::contradiction,
    products::{COURSE, add_course, course_case, on_grid},
    store::{
        history::add_facts,
        observations::{self, Rank},
        outlooks::Run,
    },
};

const TIME_LIMIT: Duration = Duration::from_secs(3);

/// Returns how it went, where any row needed a course.
pub async fn add(daemon: &Daemon, pass: &mut ModelPass<'_>, docket: &Docket) -> Option<Run> {
    let mut rows = pass.needing_course(&docket.forecast_rows);
    let (series, comparison) =
        (docket.history.grid.rows(Channel::P10), &docket.of(Limit::STORM).comparison);
    rows.retain(|&(row, _)| {
        let up_to_it = &series[..series.partition_point(|earlier| earlier.slot <= row.slot)];
        let witness = comparison.witness(Limit::STORM, row);
        !contradiction(up_to_it, witness).is_some_and(|found| found.rules_out_course())
    });
    let &(newest, _) = rows.last()?;
    let result = match tokio::time::timeout(TIME_LIMIT, forecast(daemon, pass, &rows)).await {
        Ok(result) => result,
        // The newest row goes first, so only old ones of a long catch-up are left without.
        Err(_) if has_course(pass, newest) => Ok(()),
        Err(late) => Err(late.into()),
    };
    let problem = result.err().map(|error| format!("{error:#}"));
    if let Some(problem) = &problem {
        tracing::error!(
            "the course model failed, so there is no forecast of the storm's course: {problem}"
        );
    }
    let model_failed = problem.is_some();
    Some(Run { ran_at: daemon.clock.now(), problem, model_failed, unscored: Vec::new() })
}

fn has_course(pass: &ModelPass<'_>, row: Row) -> bool {
    pass.forecasts.by_slot.get(&row.slot).is_some_and(|forecast| forecast.main().peak().is_some())
}

/// `rows` are of `p10`, each with whether a warning or a storm stood after it.
async fn forecast(
    daemon: &Daemon,
    pass: &mut ModelPass<'_>,
    rows: &[(Row, bool)],
) -> anyhow::Result<()> {
    let Some(((first, _), (last, _))) = rows.first().zip(rows.last()) else { return Ok(()) };
    let model = daemon.models.product(COURSE).await?;
    let (recipe, mut history) = (&model.recipe, History::default());
    let (starts, end) =
        (on_grid(&recipe.shape).starts(first.time()), WindowShape::end(last.time()));
    let samples =
        observations::since_each(&daemon.pools.cycle, &starts, end, Rank::Backfill).await?;
    history.grid = Grid::new(samples.concat());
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
                ensure!(
                    row != last || forecast.main().has_whole_course(),
                    "its outputs are not numbers in range"
                );
            }
        }
    }
    Ok(())
}
