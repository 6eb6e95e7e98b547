//! A storm's course: its flux through the next day, its peak and fluence, and when it ends.

use std::time::Duration;

use chrono::TimeDelta;

use super::protons::NO_P10;
use crate::{
    domain::{
        COURSE_MINUTES, Channel, DAY_MINUTES, DAY_STEPS, END_RUNGS_PFU, FORECAST_CHANNELS,
        Forecast, HOUR_STEPS, Limit, Quantity, RAISED_PFU, Row, STALE_AFTER, STEP_MINUTES, Slot,
        Span, days, hours,
    },
    history::{History, Source, Subject, View},
    products::{
        output::{OutputSpec, Outputs, Scale},
        product::{About, Case, Outcomes, Product, Role, Shape, as_input},
    },
    skill::truth,
};

pub const COURSE: &str = "course";
const INPUTS: [Channel; 5] = [Channel::P10, Channel::P50, Channel::P100, Channel::Xs, Channel::Xl];
/// The same at every step. The first is 1 where the course is to assume that a storm comes.
const CONTEXT: [&str; 3] = ["storm_expected", "shock_in_hours", "shock_km_s"];
/// A CME drives a shock that matters from this speed up, and within this longitude.
const SHOCK_FROM: (f64, f64) = (700.0, 70.0);
/// A CME is seldom analysed sooner, and a recorded one does not say when it was.
const ANALYSED_AFTER: TimeDelta = hours(6);
/// The rows that teach what an expected storm does: as far ahead as a warning holds.
const EXPECTED_STEPS: i64 = 8 * HOUR_STEPS;

pub struct StormCourse;

impl Product for StormCourse {
    fn about(&self) -> &'static About {
        const {
            &About {
                name: COURSE,
                summary: "A storm's flux through the next day, its peak and fluence, and its end.",
                caveat: "It cannot foresee a further eruption, and is given only while the flux is raised or warned of.",
                role: Role::Addition { wait: Duration::from_secs(3) },
                source: Source::Samples,
                reads: &[],
                needs: "a row of p10 at 1 pfu or more",
                current_for: STALE_AFTER,
                if_empty: None,
            }
        }
    }

    fn shape(&self) -> Shape {
        Shape::new(&[&INPUTS.map(Channel::name)[..], &CONTEXT].concat(), DAY_STEPS as usize)
    }

    fn output_specs(&self) -> Vec<OutputSpec> {
        let mut specs = Vec::new();
        for channel in FORECAST_CHANNELS {
            for (quantity, minutes, name) in quantities() {
                let output = format!("{channel}_log_{name}");
                let band = Some((format!("{output}_low"), format!("{output}_high")));
                let median = OutputSpec::new(quantity, Span::next(minutes), output, Scale::Log10);
                specs.push(OutputSpec { channel: Some(channel), band, ..median });
            }
        }
        specs
    }

    fn other_sources(&self) -> &'static [Source] {
        &[Source::Cmes]
    }

    fn window(&self, shape: &Shape, case: &Case, view: View) -> Option<Vec<f32>> {
        let measured = view.windows(&shape.on_grid(), &[Slot::of(case.base_time)]);
        let assumption = f64::from(case.subject == Subject::ExpectedStorm);
        let (hours, speed) = shock(view).unzip();
        let context = [Some(assumption), hours, speed].map(as_input);
        let mut window = Vec::with_capacity(shape.steps * shape.channels.len());
        for step in measured.as_chunks::<{ INPUTS.len() }>().0 {
            window.extend_from_slice(step);
            window.extend_from_slice(&context);
        }
        Some(window)
    }

    /// Has each channel that has a reading.
    fn forecast(&self, case: &Case, view: View, outputs: Outputs) -> anyhow::Result<Forecast> {
        let assumption = (case.subject == Subject::ExpectedStorm).then_some(1.0);
        let mut forecast = Forecast::default();
        for channel in FORECAST_CHANNELS {
            let mut course =
                outputs.estimates(Some(channel)).with(Quantity::AssumedStorm, 0, assumption);
            let has_reading = view.value_at(channel, Slot::of(case.base_time)).is_some();
            if has_reading && let Some(peak) = course.peak() {
                // The ends of fluxes that are far out of reach would only fill the store.
                let reach = 10.0 * peak.high.max(3.0);
                course.0.retain(
                    |estimate| !matches!(estimate.quantity, Quantity::End(pfu) if pfu > reach),
                );
                forecast.channels.push((channel, course));
            }
        }
        Ok(forecast)
    }

    fn is_complete(&self, forecast: &Forecast) -> bool {
        forecast.main().has_whole_course()
    }

    /// Under a warning it assumes the storm, unless the last day had one.
    fn case_at_row(&self, row: &Row, is_warned: bool, view: View) -> Option<Case> {
        if is_warned {
            let day = view.rows_between(Channel::P10, row.slot - DAY_STEPS, row.slot);
            if truth::storm_slots(day, Limit::STORM.threshold_pfu).is_empty() {
                return Some(Case { subject: Subject::ExpectedStorm, ..Case::at_row(row) });
            }
        }
        (is_warned || row.value >= RAISED_PFU).then(|| Case::at_row(row))
    }

    /// For training. The rows before a storm are chosen with hindsight, as their case assumes.
    fn candidate_cases(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        let rows = history.grid.rows(Channel::P10);
        anyhow::ensure!(!rows.is_empty(), NO_P10);
        let storms = truth::storm_slots(rows, Limit::STORM.threshold_pfu);
        let mut cases = Vec::new();
        for row in rows {
            let steps_to_storm = truth::steps_to_storm(&storms, row.slot);
            if steps_to_storm.is_some_and(|steps| steps <= EXPECTED_STEPS)
                && let Some(warned) = self.case_at_row(row, true, history.whole())
                && warned.subject == Subject::ExpectedStorm
            {
                cases.push(warned);
            }
            if row.value >= RAISED_PFU {
                cases.push(Case::at_row(row));
            }
        }
        Ok(cases)
    }

    /// An end that the rows do not reach is the last of them, with 0 in its `_seen` column.
    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a> {
        let names = |channel| {
            let seen = END_RUNGS_PFU.map(|pfu| format!("{channel}_end_{pfu}_seen"));
            quantities().map(move |(.., name)| format!("observed_{channel}_{name}")).chain(seen)
        };
        let grid = &history.grid;
        let ends = FORECAST_CHANNELS
            .map(|channel| END_RUNGS_PFU.map(|pfu| truth::StormSpans::of(grid.rows(channel), pfu)));
        Outcomes::numbers(FORECAST_CHANNELS.into_iter().flat_map(names).collect(), move |case| {
            let (slot, mut cells) = (Slot::of(case.base_time), Vec::new());
            for (channel, ends) in FORECAST_CHANNELS.into_iter().zip(&ends) {
                cells.extend(
                    COURSE_MINUTES.map(|ahead| grid.value_at(channel, slot + ahead / STEP_MINUTES)),
                );
                let day = grid.rows_between(channel, slot, slot + DAY_STEPS);
                // Recorded slices stop soon after a small storm, so whole days alone would teach large peaks.
                let peak = day.iter().map(|row| row.value).reduce(f64::max);
                let is_enough = day.len() as i64 > 2 * HOUR_STEPS;
                cells.extend([peak.filter(|_| is_enough), truth::fluence_of_day(day)]);
                let ends = ends.each_ref().map(|spells| spells.around(slot));
                cells.extend(
                    ends.map(|spell| Some(((spell?.last - slot).max(0) * STEP_MINUTES) as f64)),
                );
                cells.extend(ends.map(|spell| Some(f64::from(spell?.end_is_seen))));
            }
            cells
        })
    }
}

/// The fastest CME that is on its way or came in the last 12 hours: the hours until it is expected,
/// from an empirical travel time, and its speed.
fn shock(view: View) -> Option<(f64, f64)> {
    let recent = view.now - days(3)..=view.now - ANALYSED_AFTER;
    let shocks =
        view.cmes().filter(|(_, start)| recent.contains(start)).filter_map(|(id, start)| {
            let cone = view.analysis(id)?.cone;
            let left =
                28.0 + 21_100.0 / cone.speed_km_s - (view.now - start).as_seconds_f64() / 3600.0;
            let is_aimed =
                cone.speed_km_s > SHOCK_FROM.0 && cone.longitude_deg?.abs() < SHOCK_FROM.1;
            (is_aimed && left > -12.0).then_some((left, cone.speed_km_s))
        });
    shocks.max_by(|a, b| a.1.total_cmp(&b.1))
}

/// Each with the minutes of its span, and its name in the model's outputs.
fn quantities() -> impl Iterator<Item = (Quantity, i64, String)> {
    let fluxes = COURSE_MINUTES.map(|minutes| (Quantity::Flux, minutes, format!("flux_{minutes}")));
    let of_day = [(Quantity::Peak, "peak"), (Quantity::Fluence, "fluence")];
    let ends = END_RUNGS_PFU.map(|pfu| (Quantity::End(pfu), 0, format!("end_{pfu}")));
    fluxes
        .into_iter()
        .chain(of_day.map(|(quantity, name)| (quantity, DAY_MINUTES, name.into())))
        .chain(ends)
}

/// The hindcast's column that holds 1 where the course is that of a storm which is yet to come.
pub const ASSUMES_STORM: &str = "course_assumes_storm";

/// A hindcast's columns for the course of `channel`: each median's, and its band's.
pub fn course_columns(channel: Channel) -> impl Iterator<Item = (Quantity, i64, [String; 3])> {
    let fluxes = COURSE_MINUTES.map(|minutes| {
        (Quantity::Flux, minutes, ["flux", "low", "high"].map(|name| format!("{name}_{minutes}")))
    });
    let banded =
        |name: &str, unit: &str| ["", "_low", "_high"].map(|edge| format!("{name}{edge}_{unit}"));
    let others = [
        (Quantity::Peak, DAY_MINUTES, banded("peak", "1440")),
        (
            Quantity::End(Limit::scored_on(channel).map_or(0.0, |limit| limit.threshold_pfu)),
            0,
            banded("end", "minutes"),
        ),
        (Quantity::Fluence, DAY_MINUTES, banded("fluence", "1440")),
    ];
    let all = fluxes.into_iter().chain(others);
    all.map(move |(quantity, minutes, names)| {
        (quantity, minutes, names.map(|name| channel.column(&name)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        domain::{Sample, row_time, timeline},
        history::{Analysis, Cme, Cone, Grid},
    };

    #[test]
    fn a_shock_is_expected_of_a_fast_cme_that_is_aimed_here_once_it_is_analysed() {
        let expected = |speed_km_s, longitude, submitted, now| {
            let cone = Cone {
                speed_km_s,
                half_width_deg: 40.0,
                latitude_deg: None,
                longitude_deg: Some(longitude),
            };
            let analysis = Analysis {
                cone,
                submitted_at: row_time(0) + hours(submitted),
                most_accurate: true,
                of_shock: false,
            };
            let mut history = History::default();
            history.add_cmes([Cme {
                id: "cme".into(),
                start: row_time(0),
                analyses: vec![analysis],
            }]);
            shock(history.as_of(row_time(0) + hours(now)))
        };
        assert_eq!(expected(2110.0, 20.0, 0, 8), Some((30.0, 2110.0)));
        let others = [
            (600.0, 20.0, 0, 8),
            (2110.0, 90.0, 0, 8),
            (2110.0, 20.0, 9, 8),
            (2110.0, 20.0, 0, 5),
            (2110.0, 20.0, 0, 51),
        ];
        assert_eq!(
            others.map(|(speed, longitude, submitted, now)| expected(
                speed, longitude, submitted, now
            )),
            [None; 5]
        );
    }

    #[test]
    fn only_a_warning_before_a_storm_assumes_one_and_a_cut_storm_has_no_seen_end() {
        let rows = timeline("5 20 20 20 20");
        let mut history = History::default();
        history.grid = Grid::new(
            rows.iter().filter_map(|row| Sample::new(Channel::P10, row.time(), row.value, None)),
        );
        let assumes = |row, is_warned| {
            let case = StormCourse.case_at_row(&rows[row], is_warned, history.whole());
            case.unwrap().subject == Subject::ExpectedStorm
        };
        assert_eq!([assumes(0, false), assumes(2, true), assumes(3, true)], [false, true, false]);

        let outcomes = StormCourse.outcomes(&history);
        let cells = (outcomes.of)(&Case::at_row(&rows[1]));
        let cell = |name: &str| {
            &*cells[outcomes.columns.iter().position(|column| column == name).unwrap()]
        };
        assert_eq!(
            ["observed_p10_end_10", "p10_end_10_seen", "observed_p10_end_30", "observed_p10_peak"]
                .map(cell),
            ["15", "0", "", ""]
        );
    }
}
