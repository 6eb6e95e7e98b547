//! The chance of a new storm within 6 to 72 hours, from every part that is at hand.

use chrono::{TimeDelta, Timelike};
use serde_json::{Value, json};

use super::{
    cme::CME,
    flare_storm::{FLARE_STORM, FlareFacts, recent_storms},
    listing::Listing,
    product::{About, Agenda, Case, Outcomes, Product, Shape, as_input, observed},
};
use crate::{
    domain::{
        COMING_MINUTES, DAY_MINUTES, Estimates, Quantity, STALE_AFTER, Span, Time, days,
        floor_to_day, hours, minutes, spans, spoken,
    },
    history::{
        FLARES_MATTER_FOR, History, M_CLASS_W_M2, Outlook, Particles, Source, Subject, View,
        between,
    },
    skill::{Baseline, Comparison, Measure},
};

pub const COMING: &str = "coming";
/// The hours of age at which the flares' and the CMEs' risks are parted. A CME is seldom analysed
/// before its first, and a recorded one does not say when it was.
const FLARE_AGES: [i64; 5] = [0, 3, 12, 36, 72];
const CME_AGES: [i64; 4] = [6, 18, 36, 72];
const INPUTS: [&str; 16] = [
    "hour",
    "swpc_protons_1",
    "swpc_protons_2",
    "swpc_protons_3",
    "swpc_m_flare",
    "swpc_x_flare",
    "recent_storms",
    "flaring",
    "by_ace",
    "flares_3",
    "flares_12",
    "flares_36",
    "flares_72",
    "cmes_18",
    "cmes_36",
    "cmes_72",
];
/// Of the next day's risk. The rest is the Sun's general state.
const SHARES: [&str; 3] = ["share_particles", "share_flares", "share_cmes"];
/// A part with less of the risk is not named.
const LEAST_SHARE: f64 = 0.2;
const CASE_EVERY: TimeDelta = hours(2);
/// When SWPC issues its forecast of the next three days.
const OFFICIAL_HOUR: u32 = 22;

pub struct ComingStorm;

impl Product for ComingStorm {
    fn about(&self) -> &'static About {
        &About {
            name: COMING,
            summary: "The chance of a new storm within 6, 12, 24, 48 and 72 hours, and what drives it.",
            caveat: "Most storms come from eruptions that have yet to happen, so a low chance is no promise.",
            source: Source::Activity,
            reads: &[CME, FLARE_STORM],
            needs: "SWPC's daily forecasts, flares, or a hindcast of the proton model",
            current_for: STALE_AFTER,
            if_empty: Some("it has not been issued in the last half hour"),
        }
    }

    fn shape(&self) -> Shape {
        Shape::new(&INPUTS, 1)
    }

    /// `day_1` to `day_3` are the next UTC days, as SWPC counts them.
    fn outputs(&self) -> Vec<String> {
        chances().chain(SHARES.map(String::from)).collect()
    }

    fn listings(&self) -> Vec<Listing> {
        COMING_MINUTES
            .into_iter()
            .zip(chances())
            .map(|(own, name)| Listing::chance(Quantity::Storm, Span::next(own), name))
            .collect()
    }

    fn window(&self, _: &Shape, _: &Case, view: View) -> Option<Vec<f32>> {
        Some(coming_window(view, view.activity().particles().unwrap_or_default().0))
    }

    fn occasions(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        let (first, last) = history.activity.extent().unwrap_or_default();
        let times = spans(floor_to_day(first), last + CASE_EVERY, CASE_EVERY).map(|(time, _)| time);
        let case = |time| Case { subject: Subject::Earth, base_time: time, known_at: time };
        Ok(times.filter(|&time| first <= time && first < last).map(case).collect())
    }

    /// Only times with no storm in progress are scored, since SWPC's chances count one that goes on.
    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a> {
        let columns = observed(chances()).chain((1..=3).map(|day| format!("swpc_{day}")));
        Outcomes::numbers(columns.collect(), |&Case { base_time: now, .. }| {
            let (view, hindsight, tomorrow) =
                (history.as_of(now).activity(), &history.hindsight, floor_to_day(now) + days(1));
            let came = |start, end| {
                let starts = between(&hindsight.storms, |own| own.start, start, end);
                (hindsight.covers(start, end) && !view.is_in_storm())
                    .then(|| f64::from(!starts.is_empty()))
            };
            let on_day = |day| {
                came(tomorrow + days(day), tomorrow + days(day + 1))
                    .filter(|_| now.hour() == OFFICIAL_HOUR)
            };
            let official = view.official().filter(|own| own.day == tomorrow);
            let within = COMING_MINUTES.map(|own| came(now, now + minutes(own)));
            let official = [0, 1, 2].map(|day| official.map(|own| own.protons[day].0));
            within.into_iter().chain([0, 1, 2].map(on_day)).chain(official).collect()
        })
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let beside_swpc = (1..=3).flat_map(|day| {
            let swpc = move || Baseline::column("SWPC", format!("swpc_{day}"));
            [Measure::Brier, Measure::Roc]
                .map(|measure| Comparison::new(format!("day_{day}"), measure, swpc()))
        });
        chances()
            .map(|own| Comparison::new(own, Measure::Brier, Baseline::BaseRate))
            .chain(beside_swpc)
            .collect()
    }

    /// At each row of the proton model, and again when a part changes. Without protons, it is not
    /// even known whether a storm is under way.
    fn agenda(&self, view: View) -> Agenda {
        let Some((_, base_time)) = view.activity().particles() else {
            let problem = Some("there is no current forecast of the protons".into());
            return Agenda { problem, ..Agenda::default() };
        };
        let case = Case { subject: Subject::Earth, base_time, known_at: view.now };
        let told = view.outlook(COMING, &Subject::Earth).filter(|own| own.base_time == base_time);
        let is_new = told.is_none_or(|own| own.inputs["parts"] != parts(view));
        Agenda { cases: Vec::from_iter(is_new.then_some(case)), ..Agenda::default() }
    }

    fn inputs(&self, _: &Case, view: View, outputs: &[f32]) -> Value {
        let activity = view.activity();
        let lacks = [
            ("SWPC's daily forecast", activity.official().is_none()),
            ("X-rays", !activity.sees_xrays()),
            ("ACE", activity.particles().is_none_or(|(own, _)| own.by_ace.is_none())),
            ("GOES protons", activity.particles().is_none_or(|(own, _)| own.with_goes.is_none())),
        ];
        let mut missing: Vec<&str> = lacks.iter().filter(|own| own.1).map(|own| own.0).collect();
        missing.extend(activity.failing_feeds());
        json!({
            "missing": missing,
            "drivers": drivers(view, outputs),
            "storm_in_progress": activity.is_in_storm(),
            "parts": parts(view),
        })
    }

    /// With GOES in sight, the first 6 hours are the proton model's own.
    fn derive(&self, estimates: &mut Estimates, _: &Case, view: View) {
        *estimates =
            Estimates::default().with(Quantity::Storm, 360, by_goes(view)).carried_on_by(estimates);
    }
}

fn chances() -> impl Iterator<Item = String> {
    let within = COMING_MINUTES.map(|minutes| format!("storm_{minutes}"));
    within.into_iter().chain((1..=3).map(|day| format!("day_{day}")))
}

/// In a storm the proton model speaks of that storm, and not of a new one.
fn by_goes(view: View) -> Option<f64> {
    let chance = view.activity().particles()?.0.with_goes?;
    (!view.activity().is_in_storm()).then_some(chance.0)
}

/// `particles` are given apart, since a hindcast of the protons makes them as it goes.
pub fn coming_window(view: View, particles: Particles) -> Vec<f32> {
    let activity = view.activity();
    let official = activity
        .official()
        .map(|own| [own.protons[0], own.protons[1], own.protons[2], own.m_flare, own.x_flare]);
    let flaring = activity
        .flares(FLARES_MATTER_FOR)
        .iter()
        .map(|own| own.peak_w_m2 / M_CLASS_W_M2)
        .sum::<f64>();
    let risks = |product, ages: &[i64]| {
        let causes = Vec::from_iter(causes(view, product));
        Vec::from_iter(ages.windows(2).map(|ages| {
            let is_that_old = |own: &&(&Outlook, f64)| {
                (hours(ages[0])..hours(ages[1])).contains(&(view.now - own.0.base_time))
            };
            Some(
                causes
                    .iter()
                    .filter(is_that_old)
                    .map(|(_, chance)| -(1.0 - chance.min(0.99)).ln())
                    .sum(),
            )
        }))
    };
    let mut inputs = vec![Some(f64::from(view.now.num_seconds_from_midnight()) / 3600.0)];
    inputs.extend((0..5).map(|place| official.map(|own| own[place].0)));
    inputs.extend([Some(recent_storms(activity)), activity.sees_xrays().then_some(flaring)]);
    inputs.push(particles.by_ace.filter(|_| !activity.is_in_storm()).map(|own| own.0));
    inputs.extend([risks(FLARE_STORM, &FLARE_AGES), risks(CME, &CME_AGES)].concat());
    inputs.into_iter().map(as_input).collect()
}

/// The flares or CMEs since the last storm's start, each with its chance of bringing another.
fn causes<'a>(view: View<'a>, product: &str) -> impl Iterator<Item = (&'a Outlook, f64)> + use<'a> {
    let since = view.activity().storm_starts().fold(view.now - FLARES_MATTER_FOR, Time::max);
    let chance = |own: &'a Outlook| Some((own, own.estimates.storm_chance(3 * DAY_MINUTES)?.0));
    view.outlooks_since(product, since).filter_map(chance)
}

/// What it rests on, closely enough to tell when it must be issued again.
fn parts(view: View) -> Value {
    let total = |product| causes(view, product).map(|(_, chance)| chance).sum::<f64>();
    let percent = |chance: f64| (1e4 * chance).round() / 100.0;
    let (official, particles) =
        (view.activity().official(), view.activity().particles().unwrap_or_default().0);
    json!({
        "swpc_protons_percent": official.map(|own| percent(own.protons[0].0)),
        "ace_percent": particles.by_ace.map(|own| percent(own.0)),
        "goes_percent": by_goes(view).map(percent),
        "flares_percent": percent(total(FLARE_STORM)),
        "cmes_percent": percent(total(CME)),
    })
}

/// The parts that hold most of the next day's risk, the largest first.
fn drivers(view: View, outputs: &[f32]) -> Vec<String> {
    let [six_hours, day] = [outputs[0], outputs[2]].map(f64::from);
    let [particles, flares, cmes] =
        [3, 2, 1].map(|back| day * f64::from(outputs[outputs.len() - back]));
    let likeliest =
        |product| causes(view, product).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(own, _)| own);
    let flare = likeliest(FLARE_STORM).and_then(FlareFacts::of);
    // In quiet times GOES adds a little to every chance, and that is no rise.
    let of_goes =
        by_goes(view).filter(|&own| own >= 0.05).map_or(0.0, |own| (own - six_hours).max(0.0));
    let mut parts = [
        (particles + of_goes, Some("the particles that are arriving now".into())),
        (flares, flare.map(|own| format!("the {} flare of {}", own.class, spoken(own.xrays.peak)))),
        (cmes, likeliest(CME).map(|own| format!("the CME of {}", spoken(own.base_time)))),
        (day - particles - flares - cmes, Some(general_state(view))),
    ];
    parts.sort_by(|a, b| b.0.total_cmp(&a.0));
    let large = parts.into_iter().filter(|(risk, _)| *risk >= LEAST_SHARE * (day + of_goes));
    large.filter_map(|(_, words)| words).collect()
}

fn general_state(view: View) -> String {
    let (activity, mut signs) = (view.activity(), Vec::new());
    signs.extend(activity.official().map(|own| {
        format!(
            "SWPC gives {} for protons and {} for an X flare",
            own.protons[0].percent(),
            own.x_flare.percent()
        )
    }));
    signs.extend(match activity.flares(FLARES_MATTER_FOR).len() {
        0 => None,
        1 => Some("one M or X flare in three days".into()),
        count => Some(format!("{count} M or X flares in three days")),
    });
    signs.extend(
        activity
            .storm_starts()
            .next()
            .map(|start| format!("a storm began on {}", start.format("%Y-%m-%d"))),
    );
    match signs.is_empty() {
        true => "the usual rate of storms".into(),
        false => format!("the Sun's general state ({})", signs.join("; ")),
    }
}
