//! The proton model's recorded forecasts, put through the daemon's own decision.

use super::recorded::each_batch;
use crate::{
    alerts::{Forecasts, Ledger, Series, Tracker, decide},
    domain::{Channel, Forecast, Limit, Phase, Row, Slot, all_time},
    history::{BothSatellites, History},
    inference::model::Model,
    products::{Case, Recipe, by_ace_alone, protons},
    wire::HindcastRow,
};

/// Calls `emit` for each `p10` row.
pub fn with_alerts(
    model: (&Recipe, &Model),
    history: &History,
    cases: &[Case],
    mut emit: impl FnMut(HindcastRow) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let (recipe, grid, comparison) = (model.0, &history.grid, &BothSatellites::default());
    let mut ledgers = Limit::BUILT_IN.map(|limit| Ledger::from(Tracker::new(limit)));
    let (mut limits, mut without_forecast) = (Limit::BUILT_IN.map(|limit| (limit, None)), 0);
    each_batch(model, history, cases, |cases, outputs| {
        let by_slot = protons::forecasts(recipe, grid, cases, outputs).into_iter().collect();
        let forecasts =
            Forecasts { by_slot, tunings: &recipe.card.thresholds, ..Forecasts::default() };
        let now = cases[cases.len() - 1].base_time;
        let mut standings = ledgers.each_mut().map(|ledger| {
            let first_slot = ledger.first_slot_needed(None).unwrap_or(Slot::of(all_time().0));
            let rows = grid.rows_between(ledger.tracker.limit.channel, first_slot, Slot::of(now));
            decide(ledger, &Series { first_slot, rows, comparison }, &forecasts, now)
                .standings
                .into_iter()
                .peekable()
        });
        for &Case { base_time, .. } in cases {
            let slot = Slot::of(base_time);
            for ((_, newest), waiting) in limits.iter_mut().zip(&mut standings) {
                *newest = std::iter::from_fn(|| waiting.next_if(|(row, _)| row.slot <= slot))
                    .last()
                    .or(*newest);
            }
            let forecast = forecasts.by_slot.get(&slot);
            without_forecast += usize::from(forecast.is_none());
            emit(HindcastRow { base_time, forecast, limits })?;
        }
        Ok(())
    })?;
    if without_forecast > 0 {
        eprintln!(
            "{without_forecast} rows have no forecast: the model's outputs were out of range"
        );
    }
    Ok(())
}

/// Calls `emit` for each row of ACE, as the daemon would stand with GOES blind throughout.
pub fn with_ace_alone(
    model: (&Recipe, &Model),
    history: &History,
    cases: &[Case],
    mut emit: impl FnMut(HindcastRow) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let (recipe, comparison) = (model.0, &BothSatellites::default());
    let mut ledger = Ledger::from(Tracker::new(Limit::STORM));
    each_batch(model, history, cases, |cases, outputs| {
        for (case, outputs) in cases.iter().zip(outputs.chunks(recipe.outputs.len())) {
            let (base_time, estimates) =
                (case.base_time, by_ace_alone(recipe, &history.grid, case, outputs));
            let by_ace =
                estimates.as_ref().and_then(|own| Some((base_time, own.storm_chance(360)?)));
            let forecasts =
                Forecasts { by_ace, tunings: &recipe.card.thresholds, ..Forecasts::default() };
            let row = Row { slot: Slot::of(base_time), value: f64::NAN };
            decide(
                &mut ledger,
                &Series { first_slot: row.slot, rows: &[], comparison },
                &forecasts,
                base_time,
            );
            let forecast = estimates.map(|own| Forecast {
                phase_chances: Phase::UNKNOWN,
                channels: vec![(Channel::P10, own)],
            });
            let limits =
                [(Limit::STORM, Some((row, ledger.tracker.standing()))), (Limit::CREW, None)];
            emit(HindcastRow { base_time, forecast: forecast.as_ref(), limits })?;
        }
        Ok(())
    })
}
