//! What a hindcast of the protons adds for the days ahead: the course, and the longer chances.

use std::{collections::BTreeMap, path::Path};

use super::{products::registry, recorded::issue_earlier_products};
use crate::{
    alerts::Standing,
    domain::{Estimates, Forecast, Row, Slot},
    history::History,
    inference::model::{DeviceChoice, Model},
    products::{
        COMING, COURSE, Case, Recipe, add_course, coming_window, course_case, needs_course, protons,
    },
};

pub struct DaysAhead {
    course: (Recipe, Model),
    coming: (Recipe, Model),
}

impl DaysAhead {
    /// Also adds to `history` the outlooks that the chances are made from.
    pub fn load(
        history: &mut History,
        models: Option<&Path>,
        device: DeviceChoice,
    ) -> anyhow::Result<Self> {
        let load = |name| {
            let (bundle, recipe) = registry().locate(models, name)?;
            anyhow::Ok((recipe, Model::load(&bundle, device)?))
        };
        let (course, coming) = (load(COURSE)?, load(COMING)?);
        issue_earlier_products(coming.0.product.about(), history, models, device)?;
        Ok(Self { course, coming })
    }

    /// `standings` are those of the `p10` rows, as the storm limit was left by each.
    pub fn add_courses(
        &self,
        forecasts: &mut BTreeMap<Slot, Forecast>,
        history: &History,
        standings: &[(Row, Standing)],
    ) -> anyhow::Result<()> {
        let (recipe, model) = &self.course;
        let rows = standings.iter().map(|(row, standing)| (row, *standing == Standing::Warning));
        let wanted = rows.filter(|&(row, is_warned)| needs_course(row, is_warned));
        let cases = Vec::from_iter(
            wanted.map(|(row, is_warned)| course_case(&history.grid, row, is_warned)),
        );
        if cases.is_empty() {
            return Ok(());
        }
        let outputs = model.run(&recipe.product.windows(&recipe.shape, &cases, history))?;
        for (case, outputs) in cases.iter().zip(outputs.chunks(recipe.outputs.len())) {
            if let Some(forecast) = forecasts.get_mut(&Slot::of(case.base_time)) {
                add_course(forecast, recipe, &history.grid, case, outputs);
            }
        }
        Ok(())
    }

    /// For each of `cases`, the storm chances of its forecast, carried on to three days.
    pub fn storms(
        &self,
        forecasts: &BTreeMap<Slot, Forecast>,
        history: &History,
        cases: &[Case],
    ) -> anyhow::Result<Vec<Estimates>> {
        let ((recipe, model), nothing) = (&self.coming, Estimates::default());
        let own =
            |case: &Case| forecasts.get(&Slot::of(case.base_time)).map_or(&nothing, Forecast::main);
        let window = |case: &Case| {
            coming_window(history.as_of(case.known_at), protons::particles(own(case)))
        };
        let outputs = model.run(&Vec::from_iter(cases.iter().flat_map(window)))?;
        let each = cases.iter().zip(outputs.chunks(recipe.outputs.len()));
        Ok(each
            .map(|(case, outputs)| own(case).carried_on_by(&recipe.estimates(None, outputs)))
            .collect())
    }
}
