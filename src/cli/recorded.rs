//! A product's model run over recorded cases, for `hindcast` and `dataset`.

use std::path::Path;

use pariter::IteratorExt;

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
    (recipe, model): (&Recipe, &Model),
    history: &History,
    cases: &[Case],
    mut take: impl FnMut(&[Case], &[f32]) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let run = |batch| (batch, model.run(&recipe.product.windows(&recipe.shape, batch, history)));
    let progress = input::progress(cases.len(), "rows");
    std::thread::scope(|scope| {
        let batches = cases.chunks(BATCH_CASES);
        for (batch, outputs) in batches.parallel_map_scoped_custom(
            scope,
            |pool| pool.threads(threads(MAX_THREADS)),
            run,
        ) {
            take(batch, &outputs?)?;
            progress.inc(batch.len() as u64);
        }
        progress.finish_and_clear();
        Ok(())
    })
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
