//! The proton model's recorded forecasts, put through the daemon's own decision.

use super::{days_ahead::DaysAhead, recorded::each_batch};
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
    ahead: &DaysAhead,
    history: &History,
    cases: &[Case],
    mut emit: impl FnMut(HindcastRow) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let (recipe, grid, comparison) = (model.0, &history.grid, &BothSatellites::default());
    let mut ledgers = Limit::BUILT_IN.map(|limit| Ledger::from(Tracker::new(limit)));
    let (mut limits, mut without_forecast) = (Limit::BUILT_IN.map(|limit| (limit, None)), 0);
    each_batch(model, history, cases, |cases, outputs| {
        let by_slot = protons::forecasts(recipe, grid, cases, outputs).into_iter().collect();
        let mut forecasts =
            Forecasts { by_slot, tunings: &recipe.card.thresholds, ..Forecasts::default() };
        let now = cases[cases.len() - 1].base_time;
        let standings = ledgers.each_mut().map(|ledger| {
            let first_slot = ledger.first_slot_needed(None).unwrap_or(Slot::of(all_time().0));
            let rows = grid.rows_between(ledger.tracker.limit.channel, first_slot, Slot::of(now));
            decide(ledger, &Series { first_slot, rows, comparison }, &forecasts, now).standings
        });
        let [of_storm, _] = &standings;
        ahead.add_courses(&mut forecasts.by_slot, history, of_storm)?;
        let mut standings = standings.map(|own| own.into_iter().peekable());
        for (&Case { base_time, .. }, storms) in
            cases.iter().zip(&ahead.storms(&forecasts.by_slot, history, cases)?)
        {
            let slot = Slot::of(base_time);
            for ((_, newest), waiting) in limits.iter_mut().zip(&mut standings) {
                *newest = std::iter::from_fn(|| waiting.next_if(|(row, _)| row.slot <= slot))
                    .last()
                    .or(*newest);
            }
            let forecast = forecasts.by_slot.get(&slot);
            without_forecast += usize::from(forecast.is_none());
            emit(HindcastRow { base_time, forecast, storms, limits })?;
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
    ahead: &DaysAhead,
    history: &History,
    cases: &[Case],
    mut emit: impl FnMut(HindcastRow) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let (recipe, comparison) = (model.0, &BothSatellites::default());
    let mut ledger = Ledger::from(Tracker::new(Limit::STORM));
    each_batch(model, history, cases, |cases, outputs| {
        let alone = |(case, outputs): (&Case, _)| {
            let channels =
                vec![(Channel::P10, by_ace_alone(recipe, &history.grid, case, outputs)?)];
            Some((Slot::of(case.base_time), Forecast { phase_chances: Phase::UNKNOWN, channels }))
        };
        let by_slot =
            cases.iter().zip(outputs.chunks(recipe.outputs.len())).filter_map(alone).collect();
        for (&Case { base_time, .. }, storms) in
            cases.iter().zip(&ahead.storms(&by_slot, history, cases)?)
        {
            let forecast = by_slot.get(&Slot::of(base_time));
            let by_ace = forecast.and_then(|own| Some((base_time, own.main().storm_chance(360)?)));
            let forecasts =
                Forecasts { by_ace, tunings: &recipe.card.thresholds, ..Forecasts::default() };
            let row = Row { slot: Slot::of(base_time), value: f64::NAN };
            decide(
                &mut ledger,
                &Series { first_slot: row.slot, rows: &[], comparison },
                &forecasts,
                base_time,
            );
            let limits =
                [(Limit::STORM, Some((row, ledger.tracker.standing()))), (Limit::CREW, None)];
            emit(HindcastRow { base_time, forecast, storms, limits })?;
        }
        Ok(())
    })
}
