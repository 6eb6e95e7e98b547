//! Whether a region's M or X flare brings a particle event, given that one comes (Abduallah 2022).

use serde_json::Value;

use super::{
    flare::FLARE,
    listing::Listing,
    product::{About, Agenda, Case, Outcomes, Product, Shape, accept_as, as_input, observed},
    sampling::{
        FRAME_CURRENT_FOR, NO_USABLE_FRAMES, REISSUE_AFTER, Sampling, frame_inputs,
        frame_occasions, harp_of, region_name,
    },
};
use crate::{
    domain::{Estimate, Estimates, Quantity, Span, Time, days, floor_to_day, hours, minutes},
    history::{
        DEGREES_A_DAY, Eruption, Hindsight, History, KEYWORDS, Outlook, Source, View, between,
    },
    inference::bundle::Bundle,
    skill::{Baseline, Comparison, Measure, Sheet},
};

const REGION: &str = "region";
const SAMPLING: Sampling = Sampling { steps: 10, spacing: minutes(12), hold: hours(1) };
const HORIZON_HOURS: [i64; 6] = [12, 24, 36, 48, 60, 72];
/// By the paper's names.
const PROBLEMS: [(&str, Quantity); 2] =
    [("f_s", Quantity::StormGivenFlare), ("fc_s", Quantity::StormGivenFlareAndCme)];

/// The same at every step of a window. The flares are those of whole UTC days.
const CONTEXT: [&str; 5] = ["longitude", "c_flares_1", "mx_flares_1", "c_flares_3", "mx_flares_3"];
/// The chance that is shown, and the column of the flare product's that it is made with.
const SHOWN: &str = "storm_24";
const FLARE_CHANCE: &str = "old_mx_0";

pub struct RegionStorm;

impl Product for RegionStorm {
    fn about(&self) -> &'static About {
        &About {
            name: REGION,
            summary: "Each region's chance of a particle event, given that it flares within 12 to 72 hours.",
            caveat: "Assumes that a flare of M1.4 or more occurs, except where multiplied by that \
                     flare's chance. Blind near the west limb, where many storms start. The JSOC reader \
                     is untested against the service.",
            source: Source::Frames,
            reads: &[FLARE],
            needs: "2 hours of a region's SHARP frames",
            current_for: FRAME_CURRENT_FOR,
            if_empty: Some(NO_USABLE_FRAMES),
        }
    }

    fn shape(&self) -> Shape {
        Shape::new(&[&KEYWORDS[..], &CONTEXT].concat(), SAMPLING.steps)
    }

    /// The first release's bundles take the keywords alone.
    fn accept(&self, bundle: &Bundle) -> anyhow::Result<()> {
        accept_as(bundle, SAMPLING.shape(), self.outputs())
            .or_else(|_| accept_as(bundle, self.shape(), self.outputs()))
    }

    fn window(&self, shape: &Shape, case: &Case, view: View) -> Option<Vec<f32>> {
        let (frames, context) = (SAMPLING.window(case, view)?, context(case, view).map(as_input));
        let context = &context[..shape.channels.len() - KEYWORDS.len()];
        Some(
            frames
                .chunks(KEYWORDS.len())
                .flat_map(|frame| frame.iter().chain(context).copied())
                .collect(),
        )
    }

    /// Both chances for each horizon, and then the same from the baseline, which also has weights.
    fn outputs(&self) -> Vec<String> {
        chances().chain(chances().map(|chance| format!("logistic_{chance}"))).collect()
    }

    fn listings(&self) -> Vec<Listing> {
        chance_listings().collect()
    }

    fn occasions(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        Ok(frame_occasions(history))
    }

    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a> {
        let Hindsight { eruptions, weights, .. } = &history.hindsight;
        let later = [format!("observed_{SHOWN}"), FLARE_CHANCE.into(), "weight".into()];
        Outcomes::numbers(observed(chances()).chain(later).collect(), move |case| {
            let (harp, time) = (harp_of(case), case.base_time);
            let is_listed = eruptions
                .first()
                .zip(eruptions.last())
                .is_some_and(|(first, last)| (first.peak..last.peak).contains(&time));
            let day = between(eruptions, |own| own.peak, time, time + hours(24));
            let came =
                is_listed.then(|| f64::from(day.iter().any(|own| own.harp == harp && own.storm)));
            let later = [
                came,
                flare_chance(case, history.as_of(case.known_at)),
                weights.get(&harp).copied(),
            ];
            [outcome(eruptions, harp, time), later.into()].concat()
        })
    }

    fn complete(&self, sheet: &mut Sheet) -> Option<String> {
        let both = sheet.columns.get("f_s_24")?.iter().zip(sheet.columns.get(FLARE_CHANCE)?);
        let shown = both.map(|(given, flare)| Some((*given)? * (*flare)?)).collect();
        sheet.columns.insert(SHOWN.into(), shown);
        Some(format!(
            "{SHOWN} is the chance that is shown: f_s_24 times the flare product's {FLARE_CHANCE}."
        ))
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let tss = |chance: String| {
            let baseline =
                Baseline::column("logistic regression", format!("logistic_{chance}_yes"));
            Comparison::new(chance, Measure::Tss, baseline)
        };
        let brier = |chance| Comparison::new(chance, Measure::Brier, Baseline::BaseRate);
        chances().map(tss).chain(chances().chain([SHOWN.into()]).map(brier)).collect()
    }

    fn agenda(&self, view: View) -> Agenda {
        SAMPLING.agenda(REGION, view)
    }

    fn inputs(&self, case: &Case, view: View, _: &[f32]) -> Value {
        frame_inputs(case, view)
    }

    /// The chance of a storm in 24 hours: that given a flare, times the flare product's of one.
    fn derive(&self, estimates: &mut Estimates, case: &Case, view: View) {
        let day = Span::day_from_hour(0);
        if let Some((flare, storm)) =
            flare_chance(case, view).zip(estimates.get(Quantity::StormGivenFlare, day))
        {
            estimates.0.push(Estimate::new(Quantity::Storm, day, flare * storm.value));
        }
    }

    fn event(&self, outlook: &Outlook) -> String {
        format!("region {} flares and brings a particle event", region_name(outlook))
    }
}

fn flare_chance(case: &Case, view: View) -> Option<f64> {
    let flare = view
        .outlook(FLARE, &case.subject)
        .filter(|own| (own.base_time - case.base_time).abs() < REISSUE_AFTER)?;
    Some(flare.estimates.get(Quantity::OldMxFlare, Span::day_from_hour(0))?.value)
}

/// In the order of [`CONTEXT`]. JSOC's own longitude comes before SWPC's.
fn context(case: &Case, view: View) -> [Option<f64>; 5] {
    let frame = view.frames(harp_of(case), case.base_time).next_back().map(|own| &own.fact);
    let regions = frame.map_or(&[][..], |own| &own.noaa_regions);
    let midnight = floor_to_day(case.base_time);
    let reports = |back| {
        regions.iter().filter_map(move |&region| view.region_day(region, midnight - days(back)))
    };
    let carried = DEGREES_A_DAY * (case.base_time - midnight).as_seconds_f64() / 86_400.0;
    let longitude = reports(1).find_map(|own| Some(own.longitude_deg? + carried));
    let flares = |days_back: i64| {
        let counts = (1..=days_back).flat_map(reports).filter_map(|own| own.flares);
        let (c, mx) =
            counts.reduce(|a, b| (a.0.saturating_add(b.0), a.1.saturating_add(b.1))).unzip();
        [c, mx].map(|count| count.map(f64::from))
    };
    let [[c_1, mx_1], [c_3, mx_3]] = [1, 3].map(flares);
    [frame.and_then(|own| own.longitude_deg).or(longitude), c_1, mx_1, c_3, mx_3]
}

fn chance_listings() -> impl Iterator<Item = Listing> {
    HORIZON_HOURS.into_iter().flat_map(|horizon| {
        PROBLEMS.map(|(name, quantity)| {
            Listing::chance(quantity, Span::next(60 * horizon), format!("{name}_{horizon}"))
        })
    })
}

fn chances() -> impl Iterator<Item = String> {
    chance_listings().map(|listing| listing.output)
}

/// For each chance, whether any flare in its horizon brought a storm; `None` where none came.
fn outcome(eruptions: &[Eruption], harp: u32, time: Time) -> Vec<Option<f64>> {
    let label = |horizon, needs_cme: bool| {
        let coming = between(eruptions, |eruption| eruption.peak, time, time + hours(horizon));
        let own = coming.iter().filter(|e| e.harp == harp && (e.with_cme || !needs_cme));
        own.map(|eruption| eruption.storm).max().map(f64::from)
    };
    HORIZON_HOURS
        .iter()
        .flat_map(|&h| {
            PROBLEMS.map(|(_, given)| label(h, given == Quantity::StormGivenFlareAndCme))
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        domain::{Probability, row_time},
        history::Subject,
    };

    #[test]
    fn a_horizon_with_no_flare_has_no_label() {
        let eruption = |hour, harp, with_cme, storm| Eruption {
            peak: row_time(0) + hours(hour),
            harp,
            with_cme,
            storm,
        };
        let eruptions = [
            eruption(-1, 1, true, true),
            eruption(5, 2, true, true),
            eruption(20, 1, false, false),
            eruption(30, 1, true, true),
        ];
        let labels = outcome(&eruptions, 1, row_time(0));
        assert_eq!(labels[..6], [None, None, Some(0.0), None, Some(1.0), Some(1.0)]);
    }

    #[test]
    fn a_storms_chance_needs_the_flare_products_of_the_same_hour() {
        let of_day = |quantity, value| Estimates::default().with(quantity, 1440, Some(value));
        let (subject, mut history) = (Subject::Region(1), History::default());
        let estimates = of_day(Quantity::OldMxFlare, 0.25);
        let flare = Outlook {
            subject: subject.to_string(),
            base_time: row_time(0),
            inputs: Value::Null,
            estimates,
        };
        history.add_outlook(FLARE, flare, row_time(0));
        let chance_at = |row| {
            let case = Case {
                subject: subject.clone(),
                base_time: row_time(row),
                known_at: row_time(row),
            };
            let mut estimates = of_day(Quantity::StormGivenFlare, 0.5);
            RegionStorm.derive(&mut estimates, &case, history.as_of(case.known_at));
            estimates.storm_chance(1440)
        };
        assert_eq!([-1, 11, 12].map(chance_at), [None, Some(Probability(0.125)), None]);
    }
}
