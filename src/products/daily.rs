//! The mean flux of each of three days, from a rotation's worth of daily means (Nedal 2023).

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::{
    listing::{Listing, Scale},
    product::{About, Agenda, Case, Outcomes, Product, Shape, as_input, observed},
};
use crate::{
    domain::{
        Channel, Limit, Quantity, Row, Span, Time, days, figure, floor_to_day, hours, spoken,
    },
    history::{Daily, History, MIN_HOURS, Outlook, Source, Subject, View},
    skill::{Baseline, Comparison, Measure},
};

pub const DAILY: &str = "daily";
/// One solar rotation, which also fits the 30 days that SWPC keeps of its indices.
pub const WINDOW_DAYS: i64 = 27;
const DAYS_AHEAD: [i64; 3] = [1, 2, 3];
const MIN_PROTON_DAYS: usize = 20;
/// SWPC posts a day's indices at about 02:25. Past this hour the outlook goes without them.
const INDICES_AWAITED_FOR: TimeDelta = hours(3);
/// Times the day's expected mean. A storm that decays begins its day at a few times that.
const OVERTAKEN_AT: f64 = 10.0;
const INDICES: [Daily; 4] = [Daily::F107, Daily::Sunspots, Daily::MFlares, Daily::XFlares];
const ENERGIES: [(Channel, Daily); 3] =
    [(Channel::P10, Daily::P10), (Channel::P30, Daily::P30), (Channel::P60, Daily::P60)];
const INPUTS: [(&str, Daily); 12] = [
    ("log_p10", Daily::P10),
    ("log_p30", Daily::P30),
    ("log_p60", Daily::P60),
    ("log_xl", Daily::Xl),
    ("log_xs", Daily::Xs),
    ("log_p10_max", Daily::P10Max),
    ("f107", Daily::F107),
    ("sunspots", Daily::Sunspots),
    ("wind_speed", Daily::WindSpeed),
    ("wind_field", Daily::WindField),
    ("m_flares", Daily::MFlares),
    ("x_flares", Daily::XFlares),
];

pub struct DailyFlux;

impl Product for DailyFlux {
    fn about(&self) -> &'static About {
        const {
            &About {
                name: DAILY,
                summary: "The mean proton flux of today and of the next two days.",
                caveat: "Made from the days before, so it knows nothing of today. It cannot foresee an onset, \
                         and can expect a storm to fade too soon.",
                source: Source::Days,
                reads: &[],
                needs: "20 days in 27 of >10, >30 and >60 MeV protons",
                // The next is issued by 03:00 or soon after.
                current_for: hours(28),
                if_empty: Some("yesterday's data is not all in yet"),
            }
        }
    }

    fn shape(&self) -> Shape {
        Shape::new(&INPUTS.map(|(name, _)| name), WINDOW_DAYS as usize)
    }

    fn outputs(&self) -> Vec<String> {
        self.listings().into_iter().map(|listing| listing.output).collect()
    }

    fn listings(&self) -> Vec<Listing> {
        let of_day = |day| {
            ENERGIES.map(|(channel, _)| {
                let (span, output) =
                    (Span::day_from_hour(24 * (day - 1)), format!("log_{channel}_{day}"));
                Listing::new(Quantity::MeanFlux(channel), span, output, Scale::Log10)
            })
        };
        DAYS_AHEAD.into_iter().flat_map(of_day).collect()
    }

    fn window(&self, _: &Shape, case: &Case, view: View) -> Option<Vec<f32>> {
        window_until(case.base_time, view).ok()
    }

    fn occasions(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        let after = |day| Case {
            subject: Subject::Earth,
            base_time: day + days(1),
            known_at: day + days(1) + INDICES_AWAITED_FOR,
        };
        Ok(history.whole().days().into_iter().map(after).collect())
    }

    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a> {
        let persistence = ENERGIES.map(|(channel, _)| format!("persistence_log_{channel}"));
        Outcomes::numbers(observed(self.outputs()).chain(persistence).collect(), |case| {
            let on = |ahead| {
                ENERGIES
                    .map(|(_, own)| input(history.whole(), case.base_time + days(ahead - 1), own))
            };
            DAYS_AHEAD.into_iter().chain([0]).flat_map(on).collect()
        })
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let of_energy = |(channel, _)| {
            DAYS_AHEAD.map(|day| {
                let baseline =
                    Baseline::column("persistence", format!("persistence_log_{channel}"));
                Comparison::new(format!("log_{channel}_{day}"), Measure::Mse, baseline)
            })
        };
        ENERGIES.into_iter().flat_map(of_energy).collect()
    }

    fn is_up_to_date(&self, view: View) -> bool {
        view.outlook(DAILY, &Subject::Earth)
            .is_some_and(|own| own.base_time >= floor_to_day(view.now))
    }

    /// Once a day, when the day before is complete.
    fn agenda(&self, view: View) -> Agenda {
        let (base_time, mut agenda) = (floor_to_day(view.now), Agenda::default());
        let has_indices =
            INDICES.iter().any(|&index| view.day(base_time - days(1), index).is_some());
        // After downtime, the rest of yesterday's rows may still be on their way.
        let day_is_complete =
            view.rows(Channel::P10).last().is_some_and(|row| row.time() >= base_time);
        let may_wait = view.now - base_time < INDICES_AWAITED_FOR;
        match window_until(base_time, view) {
            Err(TooLittle::LastDay) if may_wait && !day_is_complete => {}
            Err(lack) => agenda.problem = Some(lack.to_string()),
            Ok(_) if may_wait && !(has_indices && day_is_complete) => {}
            Ok(_) if !day_is_complete => {
                agenda.problem = Some("no proton row has come since midnight".into())
            }
            Ok(_) => {
                agenda.cases.push(Case { subject: Subject::Earth, base_time, known_at: view.now })
            }
        }
        agenda
    }

    fn inputs(&self, case: &Case, view: View, _: &[f32]) -> Value {
        let missing =
            INPUTS.iter().filter(|(_, own)| view.day(case.base_time - days(1), *own).is_none());
        json!({"missing": Vec::from_iter(missing.map(|(name, _)| name.trim_start_matches("log_")))})
    }
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum TooLittle {
    #[error(
        "only {0} of the last {WINDOW_DAYS} days have proton means, and {MIN_PROTON_DAYS} are \
         needed; the daemon fetches them by itself, as the feed `history`"
    )]
    History(usize),
    #[error("the last day has under {MIN_HOURS} hours of >10, >30 or >60 MeV protons")]
    LastDay,
}

/// Why an outlook no longer stands: a storm that it did not foresee. `rows` are `p10` since its base time.
pub fn overtaken(outlook: &Outlook, rows: &[Row]) -> Option<String> {
    let expected =
        outlook.estimates.get(Quantity::MeanFlux(Channel::P10), Span::day_from_hour(0))?.value;
    let highest = rows.iter().max_by(|a, b| a.value.total_cmp(&b.value))?;
    (highest.value >= Limit::STORM.threshold_pfu.max(OVERTAKEN_AT * expected)).then(|| {
        format!(
            "it is withdrawn: it expected {} pfu for the day, and the flux reached {} pfu at {}",
            figure(expected),
            figure(highest.value),
            spoken(highest.time())
        )
    })
}

/// Fluxes are taken as log10.
fn input(view: View, day: Time, quantity: Daily) -> Option<f64> {
    view.day(day, quantity).map(|value| if quantity.is_flux() { value.log10() } else { value })
}

/// The days that end at `midnight`. Gaps stay gaps.
pub fn window_until(midnight: Time, view: View) -> Result<Vec<f32>, TooLittle> {
    let past = (1..=WINDOW_DAYS).rev().map(|back| midnight - days(back));
    let has_protons = |day: &Time| ENERGIES.iter().all(|&(_, own)| view.day(*day, own).is_some());
    let present = past.clone().filter(has_protons).count();
    if present < MIN_PROTON_DAYS {
        return Err(TooLittle::History(present));
    }
    if !has_protons(&(midnight - days(1))) {
        return Err(TooLittle::LastDay);
    }
    Ok(past.flat_map(|day| INPUTS.map(|(_, own)| as_input(input(view, day, own)))).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{domain::row_time, history::DailyValue};

    fn day(index: i64) -> Time {
        row_time(0) + days(index)
    }

    fn protons(on: impl Iterator<Item = i64>) -> History {
        let of_day = |index| {
            ENERGIES.map(|(_, own)| DailyValue::new(day(index), own, 10f64.powi(index as i32 % 7)))
        };
        let mut history = History::default();
        history.add_days(on.flat_map(of_day).flatten());
        history
    }

    #[test]
    fn a_case_is_followed_by_its_own_three_days() {
        let history = protons(0..33);
        let case =
            DailyFlux.cases(&history).unwrap().into_iter().find(|own| own.base_time == day(30));
        let cells = (DailyFlux.outcomes(&history).of)(&case.unwrap());
        assert_eq!([&cells[0], &cells[8], &cells[9]], ["2", "4", "1"]);
    }

    #[test]
    fn too_little_history_gives_no_window() {
        assert_eq!(window_until(day(30), protons(23..30).whole()), Err(TooLittle::History(7)));
        assert_eq!(window_until(day(30), protons(0..29).whole()), Err(TooLittle::LastDay));
    }
}
