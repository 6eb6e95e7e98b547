//! The proton model's recorded forecasts, put through the daemon's own decision.

use std::{collections::BTreeMap, io::Write, thread};

use pariter::IteratorExt;

use super::{
    days_ahead::DaysAhead,
    recorded::{batches, each_batch, on_every_core},
};
use crate::{
    alerts::{Forecasts, Ledger, Series, Standing, Tracker, decide},
    domain::{Channel, Forecast, Limit, Phase, Row, Slot, all_time},
    history::{BothSatellites, History},
    inference::model::Model,
    products::{Case, Recipe, by_ace_alone, protons},
    wire::HindcastRow,
};

/// Adds a row's text.
pub type Render<'a> = &'a (dyn Fn(HindcastRow, &mut Vec<u8>) -> anyhow::Result<()> + Sync);

/// A batch that the rules have been through.
struct Judged<'a> {
    cases: &'a [Case],
    forecasts: BTreeMap<Slot, Forecast>,
    /// For each built-in limit: what stood after each of its rows, from the last before the batch.
    standings: [Vec<(Row, Standing)>; 2],
}

/// Writes a line for each `p10` row. Only the rules need the rows in order, so the models before
/// them and all that follows them run on every core.
pub fn with_alerts(
    model: (&Recipe, &Model),
    ahead: &DaysAhead,
    (history, cases): (&History, &[Case]),
    render: Render,
    out: &mut impl Write,
) -> anyhow::Result<()> {
    let (recipe, grid, comparison) = (model.0, &history.grid, &BothSatellites::default());
    let mut ledgers = Limit::BUILT_IN.map(|limit| (Ledger::from(Tracker::new(limit)), None));
    let mut without_forecast = 0;
    thread::scope(|scope| {
        let judged = batches(scope, model, history, cases).map(|(cases, outputs)| {
            let by_slot = protons::forecasts(recipe, grid, cases, &outputs?).into_iter().collect();
            let forecasts = Forecasts {
                by_slot,
                false_bursts: grid.false_bursts(),
                tunings: &recipe.card.thresholds,
                ..Forecasts::default()
            };
            without_forecast += cases.len() - forecasts.by_slot.len();
            let now = cases[cases.len() - 1].base_time;
            let standings = ledgers.each_mut().map(|(ledger, last)| {
                let first_slot = ledger.first_slot_needed(None).unwrap_or(Slot::of(all_time().0));
                let rows =
                    grid.rows_between(ledger.tracker.limit.channel, first_slot, Slot::of(now));
                let decision =
                    decide(ledger, &Series { first_slot, rows, comparison }, &forecasts, now);
                let standings: Vec<_> = last.iter().copied().chain(decision.standings).collect();
                *last = standings.last().copied();
                standings
            });
            Ok(Judged { cases, forecasts: forecasts.by_slot, standings })
        });
        let finish =
            move |judged: anyhow::Result<Judged>| judged?.into_text(ahead, history, render);
        let mut texts = judged.parallel_map_scoped_custom(scope, on_every_core, finish);
        texts.try_for_each(|text| anyhow::Ok(out.write_all(&text?)?))
    })?;
    if without_forecast > 0 {
        eprintln!(
            "{without_forecast} rows have no forecast: the model's outputs were out of range"
        );
    }
    Ok(())
}

impl Judged<'_> {
    fn into_text(
        mut self,
        ahead: &DaysAhead,
        history: &History,
        render: Render,
    ) -> anyhow::Result<Vec<u8>> {
        let ([of_storm, of_crew], mut text) = (&self.standings, Vec::new());
        let first = Slot::of(self.cases[0].base_time);
        ahead.add_courses(
            &mut self.forecasts,
            history,
            &of_storm[of_storm.partition_point(|(row, _)| row.slot < first)..],
        )?;
        let storms = ahead.storms(&self.forecasts, history, self.cases)?;
        for (&Case { base_time, .. }, storms) in self.cases.iter().zip(&storms) {
            let slot = Slot::of(base_time);
            let limits = [(Limit::STORM, of_storm), (Limit::CREW, of_crew)].map(|(limit, own)| {
                (limit, own[..own.partition_point(|(row, _)| row.slot <= slot)].last().copied())
            });
            render(
                HindcastRow { base_time, forecast: self.forecasts.get(&slot), storms, limits },
                &mut text,
            )?;
        }
        Ok(text)
    }
}

/// Writes a line for each row of ACE, as the daemon would stand with GOES blind throughout.
pub fn with_ace_alone(
    model: (&Recipe, &Model),
    ahead: &DaysAhead,
    (history, cases): (&History, &[Case]),
    render: Render,
    out: &mut impl Write,
) -> anyhow::Result<()> {
    let (recipe, comparison) = (model.0, &BothSatellites::default());
    let mut ledger = Ledger::from(Tracker::new(Limit::STORM));
    each_batch(model, history, cases, |cases, outputs| {
        let mut text = Vec::new();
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
            let forecasts = Forecasts {
                by_ace,
                false_bursts: history.grid.false_bursts(),
                tunings: &recipe.card.thresholds,
                ..Forecasts::default()
            };
            let row = Row { slot: Slot::of(base_time), value: f64::NAN };
            decide(
                &mut ledger,
                &Series { first_slot: row.slot, rows: &[], comparison },
                &forecasts,
                base_time,
            );
            let limits =
                [(Limit::STORM, Some((row, ledger.tracker.standing()))), (Limit::CREW, None)];
            render(HindcastRow { base_time, forecast, storms, limits }, &mut text)?;
        }
        Ok(out.write_all(&text)?)
    })
}
