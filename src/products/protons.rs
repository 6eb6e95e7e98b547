//! The proton forecast of the next hours, which raises the alerts.

use anyhow::ensure;
use serde::Deserialize;

use super::{
    listing::{Listing, Scale},
    product::{About, Case, Outcomes, PROTONS, Product, Shape},
    recipe::Recipe,
};
use crate::{
    alerts::LimitTuning,
    domain::{
        Channel, DAY_STEPS, Estimates, FORECAST_CHANNELS, Forecast, HORIZON_MINUTES, Limit, Phase,
        Quantity, Row, STALE_AFTER, STEP_MINUTES, Slot, Span,
    },
    history::{
        Grid, HOLD_STEPS, History, MAX_WINDOW_STEPS, Particles, Source, Subject, View, WindowShape,
    },
    inference::bundle::Bundle,
    skill::{phases, truth},
};

pub const NO_P10: &str = "the files hold no value of p10, the >10 MeV proton flux";

pub struct Protons;

impl Product for Protons {
    fn about(&self) -> &'static About {
        &About {
            name: PROTONS,
            summary: "The flux in 30 and 60 minutes, and the chance of a storm within hours.",
            caveat: "It speaks for the next hours only.",
            source: Source::Samples,
            reads: &[],
            needs: "a row of p10",
            current_for: STALE_AFTER,
            if_empty: None,
        }
    }

    /// A bundle can choose another.
    fn shape(&self) -> Shape {
        Shape::new(&[Channel::P10, Channel::P50, Channel::P100, Channel::Xs, Channel::Xl], 48)
    }

    /// The least that a bundle has, in any order.
    fn outputs(&self) -> Vec<String> {
        let fluxes = HORIZON_MINUTES.map(|minutes| format!("p10_ln_{minutes}"));
        Phase::ALL.map(phase_output).into_iter().chain(fluxes).collect()
    }

    fn listings(&self) -> Vec<Listing> {
        let mut all = Vec::new();
        for Limit { channel, .. } in Limit::BUILT_IN {
            let listing = |quantity, minutes, name: &str, scale| Listing {
                channel: Some(channel),
                ..Listing::new(quantity, Span::next(minutes), format!("{channel}_{name}"), scale)
            };
            all.extend(HORIZON_MINUTES.map(|ahead| Listing {
                band: Some((
                    format!("{channel}_ln_low_{ahead}"),
                    format!("{channel}_ln_high_{ahead}"),
                )),
                ..listing(Quantity::Flux, ahead, &format!("ln_{ahead}"), Scale::Ln)
            }));
            all.push(listing(Quantity::Storm, 60, "storm_60", Scale::Probability));
            all.push(listing(Quantity::Storm, 180, "storm_180", Scale::Probability));
            all.push(listing(Quantity::Crossing, 180, "crossing_minutes", Scale::Minutes));
        }
        all
    }

    fn accept(&self, bundle: &Bundle) -> anyhow::Result<()> {
        #[derive(Deserialize)]
        struct Fields {
            channels: Vec<Channel>,
            horizons_minutes: Vec<i64>,
            #[serde(default)]
            thresholds: Vec<LimitTuning>,
        }
        let Fields { channels, horizons_minutes, thresholds } = bundle.product_fields()?;
        ensure!(channels.contains(&Channel::P10), "its channels lack p10");
        ensure!(
            bundle.manifest.window <= MAX_WINDOW_STEPS,
            "its window is over {MAX_WINDOW_STEPS} steps"
        );
        ensure!(horizons_minutes == HORIZON_MINUTES, "its horizons are not {HORIZON_MINUTES:?}");
        for LimitTuning { limit, tuning } in &thresholds {
            ensure!(
                Limit::BUILT_IN.contains(limit),
                "it has probabilities for {limit}, which is not built in"
            );
            ensure!((120..=480).contains(&tuning.hold_minutes), "hold_minutes must be 120 to 480");
            let levels =
                tuning.warnings().into_iter().chain(tuning.watches()).map(|(_, level)| level);
            let mut levels =
                levels.chain([tuning.renew_storm_180, tuning.blind_watch_storm_360]).flatten();
            let valid = levels.all(|level| level.0 > 0.0 && level.0 <= 1.0);
            ensure!(valid, "a warning or watch level is not a probability above 0");
        }
        for output in self.outputs() {
            ensure!(bundle.manifest.outputs.contains(&output), "its outputs lack {output}");
        }
        Ok(())
    }

    fn window(&self, shape: &Shape, case: &Case, view: View) -> Option<Vec<f32>> {
        Some(view.windows(&on_grid(shape), &[Slot::of(case.base_time)]))
    }

    /// Each of a grid's windows looks only backwards from its own base, so they are cut together.
    fn windows(&self, shape: &Shape, cases: &[Case], history: &History) -> Vec<f32> {
        let bases: Vec<Slot> = cases.iter().map(|case| Slot::of(case.base_time)).collect();
        history.whole().windows(&on_grid(shape), &bases)
    }

    /// Each row of `p10`, or where the files have none, each row of ACE.
    fn occasions(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        let rows = base_rows(&history.grid);
        ensure!(!rows.is_empty(), NO_P10);
        Ok(rows.iter().map(case_at).collect())
    }

    fn cases(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        self.occasions(history)
    }

    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a> {
        let (grid, rows) = (&history.grid, history.grid.rows(Channel::P10));
        let labels = ["", "_30", "_60", "_in_storm", "_minutes_to_storm", "_minutes_since_storm"];
        let mut columns = vec!["phase".to_owned()];
        columns.extend(
            Limit::BUILT_IN
                .iter()
                .flat_map(|own| labels.map(|label| format!("{}{label}", own.channel))),
        );
        columns.push("minutes_ahead_known".into());

        let storms = Limit::BUILT_IN.map(|own| {
            (own.channel, truth::storm_slots(grid.rows(own.channel), own.threshold_pfu))
        });
        let (phases, known) = (phases::label(rows), truth::steps_known_ahead(rows));
        let width = columns.len();
        let of = move |case: &Case| {
            let slot = Slot::of(case.base_time);
            let Ok(index) = rows.binary_search_by_key(&slot, |row| row.slot) else {
                return vec![String::new(); width];
            };
            let in_minutes = |steps: Option<i64>| steps.map(|steps| (steps * STEP_MINUTES) as f64);
            let mut numbers = Vec::new();
            for (channel, storm) in &storms {
                let to_storm =
                    truth::steps_to_storm(storm, slot).filter(|&steps| steps <= DAY_STEPS);
                numbers.extend(
                    [0, 30, 60].map(|ahead| grid.value_at(*channel, slot + ahead / STEP_MINUTES)),
                );
                numbers.push(Some(f64::from(to_storm == Some(0))));
                numbers.extend([to_storm, truth::steps_since_storm(storm, slot)].map(in_minutes));
            }
            numbers.push(in_minutes(Some(known[index].min(DAY_STEPS))));
            let cells = numbers
                .into_iter()
                .map(|number| number.map(|own| own.to_string()).unwrap_or_default());
            std::iter::once(phases[index].to_string()).chain(cells).collect()
        };
        Outcomes { columns, of: Box::new(of) }
    }
}

fn base_rows(grid: &Grid) -> Vec<Row> {
    let mut rows = grid.rows(Channel::P10).to_vec();
    if rows.is_empty() {
        rows = [Channel::E38, Channel::E175, Channel::AceP10].map(|own| grid.rows(own)).concat();
        rows.sort_by_key(|row| row.slot);
        rows.dedup_by_key(|row| row.slot);
    }
    rows
}

/// Whether the bundle can raise a watch from ACE alone.
pub fn sees_without_goes(recipe: &Recipe) -> bool {
    recipe.card.thresholds.iter().any(|own| own.tuning.blind_watch_storm_360.is_some())
}

/// The storm chances of a case that has no `p10` to hold, but has ACE's electrons.
pub fn by_ace_alone(
    recipe: &Recipe,
    grid: &Grid,
    case: &Case,
    outputs: &[f32],
) -> Option<Estimates> {
    let (slot, mut estimates) =
        (Slot::of(case.base_time), recipe.estimates(Some(Channel::P10), outputs));
    let has = |channel, last: Slot| !grid.rows_between(channel, last - HOLD_STEPS, last).is_empty();
    estimates.0.retain(|own| matches!(own.quantity, Quantity::Storm | Quantity::StormByAce));
    (!has(Channel::P10, slot) && has(Channel::E175, slot - 1)).then_some(estimates)
}

/// What the `coming` product reads of one forecast, with GOES or from ACE alone.
pub fn particles(estimates: &Estimates) -> Particles {
    let (chance, sees_goes) =
        (estimates.storm_chance(360), estimates.near_fluxes().next().is_some());
    let by_ace = estimates.chance(Quantity::StormByAce, 360).or(chance.filter(|_| !sees_goes));
    Particles { by_ace: by_ace.filter(|own| own.0 > 0.0), with_goes: chance.filter(|_| sees_goes) }
}

fn phase_output(phase: Phase) -> String {
    format!("phase_{phase}")
}

pub fn case_at(row: &Row) -> Case {
    Case { subject: Subject::Earth, base_time: row.time(), known_at: row.time() }
}

/// An accepted bundle's shape, with its channels as the grid knows them.
pub fn on_grid(shape: &Shape) -> WindowShape {
    let channels = shape.channels.iter().filter_map(|name| name.parse().ok()).collect();
    WindowShape { channels, steps: shape.steps }
}

/// A forecast for each of `cases` that has a channel whose fluxes are numbers in range.
pub fn forecasts(
    recipe: &Recipe,
    grid: &Grid,
    cases: &[Case],
    outputs: &[f32],
) -> Vec<(Slot, Forecast)> {
    let phases =
        Phase::ALL.map(|phase| recipe.outputs.iter().position(|own| *own == phase_output(phase)));
    let forecast = |(case, outputs): (&Case, &[f32])| {
        let slot = Slot::of(case.base_time);
        let of_channel = |channel| {
            grid.value_at(channel, slot)?;
            let estimates = recipe.estimates(Some(channel), outputs);
            (estimates.near_fluxes().count() == HORIZON_MINUTES.len())
                .then_some((channel, estimates))
        };
        let channels: Vec<_> = FORECAST_CHANNELS.into_iter().filter_map(of_channel).collect();
        let phase_chances = match phases.map(|place| Scale::Probability.read(outputs[place?])) {
            [Some(background), Some(rising), Some(falling)] => [background, rising, falling],
            _ => Phase::UNKNOWN,
        };
        (!channels.is_empty()).then_some((slot, Forecast { phase_chances, channels }))
    };
    cases.iter().zip(outputs.chunks(recipe.outputs.len())).filter_map(forecast).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{Probability, Sample, row_time};

    #[test]
    fn an_output_that_is_not_a_number_costs_only_itself() {
        let bundle = Bundle::built_in(PROTONS).unwrap();
        let recipe = Recipe::of(&bundle, &Protons).unwrap();
        let samples = Limit::BUILT_IN.map(|own| Sample::new(own.channel, row_time(0), 1.0, None));
        let grid = Grid::new(samples.into_iter().flatten());
        let without = |name: &str| {
            let mut outputs = vec![0.5; recipe.outputs.len()];
            outputs[bundle.manifest.output_index(name).unwrap()] = f32::NAN;
            forecasts(&recipe, &grid, &[case_at(&grid.rows(Channel::P10)[0])], &outputs).remove(0).1
        };
        assert_eq!(without("phase_rising").phase_chances, Phase::UNKNOWN);
        let chance =
            |minutes| without("p10_storm_60").of(Channel::P10).unwrap().storm_chance(minutes);
        assert_eq!((chance(60), chance(180)), (None, Some(Probability(0.5))));
        let channels = |name| Vec::from_iter(without(name).channels.iter().map(|own| own.0));
        assert_eq!(channels("p100_ln_30"), [Channel::P10]);
        assert_eq!(channels("p10_ln_30"), [Channel::P100]);
    }
}
