//! The chance that a flare of class M or X brings a storm, and how large that would be.

use std::collections::BTreeSet;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    domain::{Quantity, Span, Time, days, flare_class, hours, iso, minutes, spoken},
    history::{
        ActivityView, DEGREES_A_DAY, FLARES_MATTER_FOR, History, Outlook, Report, Source, Subject,
        View, XrayFlare,
    },
    products::{
        output::{OutputSpec, Outputs, Scale},
        product::{About, Case, Due, Outcomes, Product, Role, Shape, as_input},
    },
    skill::{Baseline, Comparison, Measure},
};

pub const FLARE_STORM: &str = "flare_storm";
/// A burst is a flare's if it starts between the flare's start and this long after its peak.
const BURST_WITHIN: TimeDelta = minutes(20);
/// A flare's forecast is verified as it was at the peak, and as it was this much later.
const UPDATED_AFTER: TimeDelta = hours(2);
/// Lists differ by some minutes on a flare's peak.
const SAME_PEAK_WITHIN: TimeDelta = minutes(10);
const INPUTS: [&str; 11] = [
    "log_peak",
    "log_rise_minutes",
    "log_minutes",
    "log_fluence",
    "longitude",
    "burst",
    "log_burst_speed",
    "earlier_longitude",
    "earlier_flares",
    "recent_storms",
    "swpc_protons",
];

/// What is known of one flare. Stored as JSON, so fields may be added but never renamed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FlareFacts {
    pub class: String,
    #[serde(flatten)]
    pub xrays: XrayFlare,
    pub longitude_deg: Option<f64>,
    /// It is `None` while one may yet be reported, or where reports are not coming.
    pub type_ii_burst: Option<bool>,
    pub shock_km_s: Option<f64>,
}

impl FlareFacts {
    pub fn of(outlook: &Outlook) -> Option<Self> {
        Self::deserialize(&outlook.inputs["flare"]).ok()
    }

    fn known(case: &Case, view: ActivityView) -> Option<Self> {
        let Subject::Flare(start) = case.subject else { return None };
        Self::of_flare(start, view)
    }

    fn of_flare(start: Time, view: ActivityView) -> Option<Self> {
        let flares = view.flares(view.now - start + minutes(1));
        let xrays = *flares.into_iter().find(|flare| flare.start == start)?;
        let during = xrays.start - minutes(5)..=xrays.peak + BURST_WITHIN;
        let mut burst_speeds = Vec::new();
        for report in view.reports(xrays.start) {
            if let Report::Burst { start, speed_km_s } = report
                && during.contains(&start)
            {
                burst_speeds.push(speed_km_s);
            }
        }
        let has_burst = !burst_speeds.is_empty();
        Some(Self {
            class: flare_class(xrays.peak_w_m2),
            xrays,
            longitude_deg: view.longitude(xrays.peak),
            shock_km_s: burst_speeds.into_iter().flatten().reduce(f64::max),
            type_ii_burst: (has_burst || view.would_know_of_burst(&xrays)).then_some(has_burst),
        })
    }
}

pub struct FlareStorm;

impl Product for FlareStorm {
    fn about(&self) -> &'static About {
        &About {
            name: FLARE_STORM,
            summary: "For each M or X flare of the last 72 hours, the chance that it brings a storm.",
            caveat: "A flare behind the limb is dimmed or unseen, and can still bring a storm. SWPC reports \
                     the position of flares from M5 up.",
            role: Role::Outlook,
            source: Source::Activity,
            reads: &[],
            needs: "1-minute X-rays with a flare of class M or X, or a list of flares",
            current_for: FLARES_MATTER_FOR,
            if_empty: None,
        }
    }

    fn shape(&self) -> Shape {
        Shape::new(&INPUTS, 1)
    }

    fn outputs(&self) -> Vec<String> {
        ["storm", "log_peak", "log_peak_low", "log_peak_high", "by_class", "usual_log_peak"]
            .map(String::from)
            .into()
    }

    fn output_specs(&self) -> Vec<OutputSpec> {
        let span = Span::next(FLARES_MATTER_FOR.num_minutes());
        let peak = OutputSpec::new(Quantity::Peak, span, "log_peak".into(), Scale::Log10);
        let band = Some(("log_peak_low".into(), "log_peak_high".into()));
        vec![OutputSpec::chance(Quantity::Storm, span, "storm".into()), OutputSpec { band, ..peak }]
    }

    fn window(&self, _: &Shape, case: &Case, view: View) -> Option<Vec<f32>> {
        let FlareFacts { xrays, longitude_deg, type_ii_burst, shock_km_s, .. } =
            FlareFacts::known(case, view.activity())?;
        // These inputs are read as of the flare's start, so that its own storm cannot leak in.
        let before = view.activity().at(xrays.start);
        let earlier_flares = before.flares(FLARES_MATTER_FOR);
        // The latest earlier flare with a position has since turned west with the Sun.
        let mut earlier_longitude_deg = None;
        for earlier in &earlier_flares {
            if let Some(longitude_then) = before.longitude(earlier.peak) {
                let days_since = (xrays.peak - earlier.peak).as_seconds_f64() / 86_400.0;
                earlier_longitude_deg = Some(longitude_then + DEGREES_A_DAY * days_since);
                break;
            }
        }
        let log_minutes = |until: Time| ((until - xrays.start).num_minutes().max(1) as f64).log10();
        let inputs = [
            Some(xrays.peak_w_m2.log10()),
            Some(log_minutes(xrays.peak)),
            xrays.end.map(log_minutes),
            xrays.fluence_j_m2.map(f64::log10),
            longitude_deg,
            type_ii_burst.map(f64::from),
            shock_km_s.map(f64::log10),
            earlier_longitude_deg,
            Some((earlier_flares.len() as f64).ln_1p()),
            Some(recent_storms(before)),
            before.official().map(|swpc| swpc.protons[0].0),
        ];
        Some(inputs.map(as_input).into())
    }

    /// Each time at which the daemon would have issued a flare's chance, and two hours after its peak.
    fn candidate_cases(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        let (first, last) = history.activity.extent().unwrap_or_default();
        let mut cases = Vec::new();
        for flare in history.as_of(last).activity().flares(last - first + days(1)) {
            let updated_at = flare.peak + UPDATED_AFTER;
            let mut previous_facts = None;
            let mut times = times_of_news(history, flare.start);
            times.insert(updated_at);
            for known_at in times {
                let facts = FlareFacts::of_flare(flare.start, history.as_of(known_at).activity());
                let is_due = facts != previous_facts || known_at == updated_at;
                if is_due && let Some(facts) = &facts {
                    let subject = Subject::Flare(flare.start);
                    cases.push(Case { subject, base_time: facts.xrays.peak, known_at });
                }
                previous_facts = facts;
            }
        }
        Ok(cases)
    }

    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a> {
        let columns = ["observed_storm", "observed_log_peak", "at_peak", "updated"];
        let mut outcomes = Outcomes::numbers(columns.map(String::from).into(), |case| {
            let peak = case.base_time;
            let catalogues = &history.catalogues;
            let is_this_flare = |other_peak: Time| (other_peak - peak).abs() <= SAME_PEAK_WITHIN;
            let storm =
                catalogues.storms.iter().find(|storm| storm.flare_peak.is_some_and(is_this_flare));
            let peak_known_at = |time: Time| {
                FlareFacts::known(case, history.as_of(time).activity())
                    .map(|facts| facts.xrays.peak)
            };
            // A lower peak that the flare went on to pass is issued, and is not verified.
            let is_last_peak = peak_known_at(peak + days(1)) == Some(peak);
            let is_first_issue = peak_known_at(case.known_at - TimeDelta::seconds(1)) != Some(peak);
            vec![
                catalogues.covers(peak, peak).then(|| f64::from(storm.is_some())),
                storm.map(|storm| storm.peak_pfu.log10()),
                Some(f64::from(is_last_peak && is_first_issue)),
                Some(f64::from(is_last_peak && case.known_at == peak + UPDATED_AFTER)),
            ]
        });
        outcomes.columns.push("known_at".into());
        let numbers = outcomes.of;
        outcomes.of = Box::new(move |case| {
            let mut cells = numbers(case);
            cells.push(iso(case.known_at));
            cells
        });
        outcomes
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let mut comparisons = Vec::new();
        for stage in ["at_peak", "updated"] {
            let by_class = Baseline::column("its class alone", "by_class".into());
            let usual_peak = Baseline::column("the usual peak", "usual_log_peak".into());
            comparisons.extend([
                Comparison::new("storm".into(), Measure::Brier, Baseline::BaseRate).among(stage),
                Comparison::new("storm".into(), Measure::Brier, by_class).among(stage),
                Comparison::new("log_peak".into(), Measure::Mse, usual_peak).among(stage),
            ]);
        }
        comparisons
    }

    /// A flare is scored once its peak has passed, and again whenever more is known of it.
    fn due(&self, view: View) -> Due {
        let mut due = Due::default();
        let flares = view.activity().flares(FLARES_MATTER_FOR);
        for flare in flares.iter().rev() {
            let subject = Subject::Flare(flare.start);
            let issued_facts = view.outlook(FLARE_STORM, &subject).and_then(FlareFacts::of);
            if issued_facts != FlareFacts::of_flare(flare.start, view.activity()) {
                due.cases.push(Case { subject, base_time: flare.peak, known_at: view.now });
            }
        }
        // Late or corrected minutes can move a flare's start, or show that there was no flare.
        for outlook in view.outlooks_since(FLARE_STORM, view.now - FLARES_MATTER_FOR + minutes(1)) {
            let start = FlareFacts::of(outlook).map(|facts| facts.xrays.start);
            if flares.iter().all(|flare| Some(flare.start) != start) {
                due.withdrawn.push(outlook.subject.clone());
            }
        }
        if !view.activity().sees_xrays() {
            due.problem = Some("there are no recent X-rays".into());
        }
        due
    }

    fn inputs(&self, case: &Case, view: View, _: Outputs) -> Value {
        json!({"flare": FlareFacts::known(case, view.activity())})
    }

    fn event(&self, outlook: &Outlook) -> String {
        format!("the flare of {} brings a radiation storm", spoken(outlook.base_time))
    }
}

/// The times at which more may have become known of the flare that began at `start`.
fn times_of_news(history: &History, start: Time) -> BTreeSet<Time> {
    history.as_of(start + FLARES_MATTER_FOR).activity().times_of_news(FLARES_MATTER_FOR)
}

/// Counts the recent storms. Each counts as 1 at its start, and fades by a factor of e in four days.
pub(super) fn recent_storms(view: ActivityView) -> f64 {
    view.storm_starts()
        .map(|start| (-(view.now - start).as_seconds_f64() / days(4).as_seconds_f64()).exp())
        .sum()
}

#[cfg(test)]
mod tests;
