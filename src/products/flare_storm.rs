//! The chance that a flare of class M or X brings a storm, and how large that would be.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    listing::{Listing, Scale},
    product::{About, Agenda, Case, Outcomes, Product, Shape, as_input},
};
use crate::{
    domain::{Quantity, Span, Time, days, flare_class, hours, minutes, spoken},
    history::{
        ActivityView, DEGREES_A_DAY, FLARES_MATTER_FOR, History, Outlook, Report, Source, Subject,
        View, XrayFlare,
    },
    skill::{Baseline, Comparison, Measure},
};

pub const FLARE_STORM: &str = "flare_storm";
/// A type II burst is reported by this long after a flare's peak, if there was one.
const BURST_AWAITED_FOR: TimeDelta = minutes(45);
/// A burst is a flare's if it starts between the flare's start and this long after its peak.
const BURST_WITHIN: TimeDelta = minutes(20);
/// In recorded files a flare is scored at its peak, and then with all that was known this much later.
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
    /// `None` while one may yet be reported, or where reports are not coming.
    pub type_ii_burst: Option<bool>,
    pub shock_km_s: Option<f64>,
}

impl FlareFacts {
    pub fn of(outlook: &Outlook) -> Option<Self> {
        Self::deserialize(&outlook.inputs["flare"]).ok()
    }

    fn known(case: &Case, view: ActivityView) -> Option<Self> {
        let xrays = *view
            .flares(view.now - case.base_time + minutes(1))
            .into_iter()
            .find(|own| Subject::Flare(own.start) == case.subject)?;
        let during = xrays.start - minutes(5)..=xrays.peak + BURST_WITHIN;
        let speeds = view.reports(xrays.start).map(|reports| {
            Vec::from_iter(reports.filter_map(|report| match *report {
                Report::Burst { start, speed_km_s } if during.contains(&start) => Some(speed_km_s),
                _ => None,
            }))
        });
        let is_settled =
            |own: &Vec<_>| !own.is_empty() || view.now >= xrays.peak + BURST_AWAITED_FOR;
        Some(Self {
            class: flare_class(xrays.peak_w_m2),
            xrays,
            longitude_deg: view.longitude(xrays.peak),
            shock_km_s: speeds.iter().flatten().flatten().copied().reduce(f64::max),
            type_ii_burst: speeds.filter(is_settled).map(|own| !own.is_empty()),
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

    fn listings(&self) -> Vec<Listing> {
        let span = Span::next(FLARES_MATTER_FOR.num_minutes());
        let peak = Listing::new(Quantity::Peak, span, "log_peak".into(), Scale::Log10);
        let band = Some(("log_peak_low".into(), "log_peak_high".into()));
        vec![Listing::chance(Quantity::Storm, span, "storm".into()), Listing { band, ..peak }]
    }

    fn window(&self, _: &Shape, case: &Case, view: View) -> Option<Vec<f32>> {
        let FlareFacts { xrays, longitude_deg, type_ii_burst, shock_km_s, .. } =
            FlareFacts::known(case, view.activity())?;
        // As things stood before it, so that its own storm cannot speak for it.
        let before = view.activity().at(xrays.start);
        let earlier = before.flares(FLARES_MATTER_FOR);
        let carried = |own: &&XrayFlare| {
            Some(
                before.longitude(own.peak)?
                    + DEGREES_A_DAY * ((xrays.peak - own.peak).as_seconds_f64() / 86_400.0),
            )
        };
        let log_minutes = |until: Time| ((until - xrays.start).num_minutes().max(1) as f64).log10();
        let inputs = [
            Some(xrays.peak_w_m2.log10()),
            Some(log_minutes(xrays.peak)),
            xrays.end.map(log_minutes),
            xrays.fluence_j_m2.map(f64::log10),
            longitude_deg,
            type_ii_burst.map(f64::from),
            shock_km_s.map(f64::log10),
            earlier.iter().find_map(carried),
            Some((earlier.len() as f64).ln_1p()),
            Some(recent_storms(before)),
            before.official().map(|own| own.protons[0].0),
        ];
        Some(inputs.map(as_input).into())
    }

    fn occasions(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        let (first, last) = history.activity.extent().unwrap_or_default();
        let flares = history.as_of(last).activity().flares(last - first + days(1));
        let cases = flares.into_iter().flat_map(|flare| {
            let case = |known_at| Case {
                subject: Subject::Flare(flare.start),
                base_time: flare.peak,
                known_at,
            };
            let mut times =
                (0..UPDATED_AFTER.num_minutes()).map(|after| flare.peak + minutes(after));
            let shows = |&time: &Time| {
                FlareFacts::known(&case(time), history.as_of(time).activity())
                    .is_some_and(|own| own.xrays.peak == flare.peak)
            };
            times
                .find(shows)
                .into_iter()
                .chain([flare.peak + UPDATED_AFTER])
                .map(case)
                .collect::<Vec<_>>()
        });
        Ok(cases.collect())
    }

    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a> {
        let columns = ["observed_storm", "observed_log_peak", "at_peak", "updated"];
        Outcomes::numbers(columns.map(String::from).into(), |case| {
            let (peak, hindsight) = (case.base_time, &history.hindsight);
            let is_its = |flare: Time| (flare - peak).abs() <= SAME_PEAK_WITHIN;
            let storm = hindsight.storms.iter().find(|own| own.flare_peak.is_some_and(is_its));
            let is_updated = case.known_at >= peak + UPDATED_AFTER;
            vec![
                hindsight.covers(peak, peak).then(|| f64::from(storm.is_some())),
                storm.map(|own| own.peak_pfu.log10()),
                Some(f64::from(!is_updated)),
                Some(f64::from(is_updated)),
            ]
        })
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let of_stage = |stage| {
            let usual = Baseline::column("the usual peak", "usual_log_peak".into());
            [
                Comparison::new("storm".into(), Measure::Brier, Baseline::BaseRate),
                Comparison::new(
                    "storm".into(),
                    Measure::Brier,
                    Baseline::column("its class alone", "by_class".into()),
                ),
                Comparison::new("log_peak".into(), Measure::Mse, usual),
            ]
            .map(|own| own.among(stage))
        };
        ["at_peak", "updated"].into_iter().flat_map(of_stage).collect()
    }

    /// A flare is scored once its peak has passed, and again whenever more is known of it.
    fn agenda(&self, view: View) -> Agenda {
        let mut agenda = Agenda::default();
        for flare in view.activity().flares(FLARES_MATTER_FOR).into_iter().rev() {
            let case = Case {
                subject: Subject::Flare(flare.start),
                base_time: flare.peak,
                known_at: view.now,
            };
            let told = view.outlook(FLARE_STORM, &case.subject).and_then(FlareFacts::of);
            let facts = FlareFacts::known(&case, view.activity());
            // What a failing feed takes away is no news.
            let lapsed = told
                .iter()
                .zip(&facts)
                .any(|(old, new)| old.type_ii_burst.is_some() && new.type_ii_burst.is_none());
            agenda.cases.extend((told != facts && !lapsed).then_some(case));
        }
        agenda.problem =
            (!view.activity().sees_xrays()).then(|| "there are no recent X-rays".into());
        agenda
    }

    fn inputs(&self, case: &Case, view: View, _: &[f32]) -> Value {
        json!({"flare": FlareFacts::known(case, view.activity())})
    }

    fn event(&self, outlook: &Outlook) -> String {
        format!("the flare of {} brings a radiation storm", spoken(outlook.base_time))
    }
}

/// Each counts as 1 at its start, and fades over four days.
pub(super) fn recent_storms(view: ActivityView) -> f64 {
    view.storm_starts()
        .map(|start| (-(view.now - start).as_seconds_f64() / days(4).as_seconds_f64()).exp())
        .sum()
}
