//! A product's model run over recorded cases, for `hindcast` and `dataset`.

use std::{
    path::Path,
    thread::{self, Scope},
};

use indicatif::ProgressFinish;
use pariter::{IteratorExt, ParallelMapBuilder};

use super::{
    input::{self, threads},
    products::registry,
};
use crate::{
    domain::iso,
    history::History,
    inference::model::{BATCH_CASES, DeviceChoice, Model},
    products::{About, Case, Recipe},
    wire::plain_cell,
};

/// More would only wait for the one that takes their results.
const MAX_THREADS: usize = 16;

/// Hands each batch of `cases` and its outputs to `take`, in order, while other threads run ahead.
pub fn each_batch(
    model: (&Recipe, &Model),
    history: &History,
    cases: &[Case],
    mut take: impl FnMut(&[Case], &[f32]) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    thread::scope(|scope| {
        batches(scope, model, history, cases)
            .try_for_each(|(batch, outputs)| take(batch, &outputs?))
    })
}

/// The same as an iterator.
pub fn batches<'scope, 'env>(
    scope: &'scope Scope<'scope, 'env>,
    (recipe, model): (&'env Recipe, &'env Model),
    history: &'env History,
    cases: &'env [Case],
) -> impl Iterator<Item = (&'env [Case], anyhow::Result<Vec<f32>>)> {
    let run = |batch| (batch, model.run(&recipe.product.windows(&recipe.shape, batch, history)));
    let progress = input::progress(cases.len(), "rows").with_finish(ProgressFinish::AndClear);
    let done = cases.chunks(BATCH_CASES).parallel_map_scoped_custom(scope, on_every_core, run);
    done.inspect(move |(batch, _)| progress.inc(batch.len() as u64))
}

/// With room for a few results each, since batches in a storm take longer than others.
pub fn on_every_core<I: Iterator>(pool: ParallelMapBuilder<I>) -> ParallelMapBuilder<I> {
    pool.threads(threads(MAX_THREADS)).buffer_size(4 * threads(MAX_THREADS))
}

/// Adds to `history` what the products that `reader` reads would have issued, each when it could.
pub fn issue_earlier_products(
    reader: &About,
    history: &mut History,
    models: Option<&Path>,
    device: DeviceChoice,
) -> anyhow::Result<()> {
    for name in reader.reads {
        let (bundle, recipe) = registry().locate(models, name)?;
        issue_earlier_products(recipe.product.about(), history, models, device)?;
        // A reader goes on without a product for which the files hold nothing.
        let Ok(cases) = recipe.product.cases(history) else { continue };
        let (model, mut issued) = (Model::load(&bundle, device)?, Vec::new());
        each_batch((&recipe, &model), history, &cases, |cases, outputs| {
            for (case, outputs) in cases.iter().zip(outputs.chunks(recipe.outputs.len())) {
                issued.push((
                    recipe.outlook(case, history.as_of(case.known_at), outputs)?,
                    case.known_at,
                ));
            }
            Ok(())
        })?;
        issued.sort_by_key(|(_, known_at)| *known_at);
        issued
            .into_iter()
            .for_each(|(outlook, known_at)| history.add_outlook(name, outlook, known_at));
    }
    Ok(())
}

/// The proton model has one subject, so its files name none.
pub fn key_columns(about: &About) -> &'static str {
    if about.alerts() { "time" } else { "time,subject" }
}

pub fn key_cells(about: &About, case: &Case) -> String {
    match about.alerts() {
        true => iso(case.base_time),
        false => format!("{},{}", iso(case.base_time), plain_cell(&case.subject.to_string())),
    }
}
