//! A region's largest flare in 24 hours that start now or later (Jiao 2020).

use anyhow::ensure;
use chrono::TimeDelta;
use serde_json::Value;

use super::sampling::{
    FRAME_CURRENT_FOR, NO_USABLE_FRAMES, Sampling, frame_cases, frame_inputs, harp_of, region_name,
};
use crate::{
    domain::{Quantity, Span, Time, hours},
    history::{Catalogues, History, M_CLASS_W_M2, Outlook, Source, View, between},
    products::{
        output::{OutputSpec, Outputs, Scale},
        product::{About, Case, Due, Outcomes, Product, Role, Shape, observed},
    },
    skill::{Baseline, Comparison, Measure},
};

pub const FLARE: &str = "flare";
const SAMPLING: Sampling = Sampling { steps: 12, spacing: hours(1), hold: hours(2) };
const LEAD_HOURS: [i64; 4] = [0, 6, 12, 24];
const SPAN: TimeDelta = hours(24);
/// M1.0 on the old GOES scale, which read 0.7 of the true flux. It is just under 1e-5 / 0.7, so that
/// rounding cannot drop an M1.0.
const OLD_M_CLASS_W_M2: f64 = 1.428e-5;
/// What "the same as yesterday" expects of a flare after a day with none: a middling one.
const USUAL_FLARE_W_M2: f64 = 1e-6;

pub struct RegionFlare;

impl Product for RegionFlare {
    fn about(&self) -> &'static About {
        &About {
            name: FLARE,
            summary: "Each region's largest flare in the 24 hours that start 0, 6, 12 and 24 hours ahead.",
            caveat: "Covers regions within 70 degrees of the disc's centre. The JSOC reader is untested \
                     against the service, and the model on near-real-time frames.",
            role: Role::Outlook,
            source: Source::Frames,
            reads: &[],
            needs: "12 hours of a region's SHARP frames",
            current_for: FRAME_CURRENT_FOR,
            if_empty: Some(NO_USABLE_FRAMES),
        }
    }

    fn shape(&self) -> Shape {
        SAMPLING.shape()
    }

    fn window(&self, _: &Shape, case: &Case, view: View) -> Option<Vec<f32>> {
        SAMPLING.window(case, view)
    }

    fn output_specs(&self) -> Vec<OutputSpec> {
        let mut specs = Vec::new();
        for lead in LEAD_HOURS {
            let span = Span::day_from_hour(lead);
            specs.extend([
                OutputSpec::chance(Quantity::Flare, span, format!("flare_{lead}")),
                OutputSpec::new(
                    Quantity::FlarePeak,
                    span,
                    format!("log_peak_{lead}"),
                    Scale::Log10,
                ),
                OutputSpec::chance(Quantity::MxFlare, span, format!("mx_{lead}")),
            ]);
        }
        let first_day = Span::day_from_hour(0);
        specs.push(OutputSpec::chance(Quantity::OldMxFlare, first_day, "old_mx_0".into()));
        specs
    }

    fn candidate_cases(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        let Catalogues { flares, noaa_regions, .. } = &history.catalogues;
        ensure!(
            flares.is_empty() || noaa_regions.values().any(|regions| !regions.is_empty()),
            "flares are listed by NOAA region, so add a file of `harp,region` pairs"
        );
        ensure!(
            flares.is_empty() || flares.iter().any(|flare| flare.noaa_region.is_some()),
            "no flare has a `region`, so every region would count as quiet"
        );
        Ok(frame_cases(history))
    }

    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a> {
        let others = ["yesterday_log_peak", "yesterday_mx", "yesterday_old_mx", "weight"];
        let columns = observed(self.outputs()).chain(others.map(String::from)).collect();
        Outcomes::numbers(columns, |case| {
            outcome(&history.catalogues, harp_of(case), case.base_time)
        })
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let against_yesterday = |name: &str, lead: i64, measure| {
            let baseline = Baseline::column("the same as yesterday", format!("yesterday_{name}"));
            Comparison::new(format!("{name}_{lead}"), measure, baseline)
        };
        let mut comparisons = Vec::new();
        for lead in LEAD_HOURS {
            comparisons.push(against_yesterday("log_peak", lead, Measure::Mse));
        }
        for lead in LEAD_HOURS {
            comparisons.push(against_yesterday("mx", lead, Measure::Tss));
        }
        comparisons.push(against_yesterday("old_mx", 0, Measure::Tss));
        comparisons.push(against_yesterday("mx", 0, Measure::F1));
        for lead in LEAD_HOURS {
            let output = format!("mx_{lead}");
            comparisons.push(Comparison::new(output, Measure::Brier, Baseline::BaseRate));
        }
        comparisons
    }

    fn due(&self, view: View) -> Due {
        SAMPLING.due(FLARE, view)
    }

    fn inputs(&self, case: &Case, view: View, _: Outputs) -> Value {
        frame_inputs(case, view)
    }

    fn event(&self, outlook: &Outlook) -> String {
        format!("region {} has an M or X flare", region_name(outlook))
    }
}

/// The peak in W/m2 of the region's largest flare in the day from `start`, or 0 if it had none.
/// Returns `None` outside the catalogue's years.
fn largest_peak(catalogues: &Catalogues, harp: u32, start: Time) -> Option<f64> {
    let end = start + SPAN;
    if start < catalogues.flares.first()?.peak || end > catalogues.flares.last()?.peak {
        return None;
    }
    let Some(regions) = catalogues.noaa_regions.get(&harp) else { return Some(0.0) };
    let mut largest = 0.0;
    for flare in between(&catalogues.flares, |flare| flare.peak, start, end) {
        if flare.noaa_region.is_some_and(|region| regions.contains(&region)) {
            largest = flare.peak_w_m2.max(largest);
        }
    }
    Some(largest)
}

/// What was observed for each output, and then the baselines and the weight, in the order of the
/// columns that `outcomes` names.
fn outcome(catalogues: &Catalogues, harp: u32, time: Time) -> Vec<Option<f64>> {
    let reaches = |peak: Option<f64>, class_w_m2| peak.map(|peak| f64::from(peak >= class_w_m2));
    let mut cells = Vec::new();
    for lead in LEAD_HOURS {
        let peak = largest_peak(catalogues, harp, time + hours(lead));
        let has_flare = peak.map(|peak| f64::from(peak > 0.0));
        let log_peak = peak.filter(|&peak| peak > 0.0).map(f64::log10);
        cells.extend([has_flare, log_peak, reaches(peak, M_CLASS_W_M2)]);
    }
    let today = largest_peak(catalogues, harp, time);
    cells.push(reaches(today, OLD_M_CLASS_W_M2));

    let yesterday = largest_peak(catalogues, harp, time - SPAN);
    let expected_peak = yesterday.map(|peak| if peak > 0.0 { peak } else { USUAL_FLARE_W_M2 });
    cells.push(expected_peak.map(f64::log10));
    cells.push(reaches(yesterday, M_CLASS_W_M2));
    cells.push(reaches(yesterday, OLD_M_CLASS_W_M2));

    let weight = catalogues.weights.get(&harp).copied().unwrap_or(1.0);
    cells.push(Some(weight));
    cells
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        domain::{flare_class, row_time},
        history::Flare,
    };

    #[test]
    fn each_lead_sees_its_own_day_and_only_the_regions_own_flares() {
        let at = |hour| row_time(0) + hours(hour);
        let flare = |hour, peak_w_m2, region| Flare {
            peak: at(hour),
            peak_w_m2,
            noaa_region: Some(region),
        };
        let flares = vec![
            flare(-99, 1e-7, 9),
            flare(-3, 1e-4, 7),
            flare(5, 1e-5, 7),
            flare(8, 1e-3, 9),
            flare(29, 1e-6, 7),
            flare(40, 1e-7, 9),
        ];
        let catalogues =
            Catalogues { flares, noaa_regions: [(1, vec![7])].into(), ..Catalogues::default() };
        let facts = outcome(&catalogues, 1, at(0));
        assert_eq!(facts[..6], [1.0, -5.0, 1.0, 1.0, -6.0, 0.0].map(Some));
        assert_eq!(facts[9..12], [None; 3], "the catalogue ends within that day");
        assert_eq!(facts[12..], [0.0, -4.0, 1.0, 1.0, 1.0].map(Some));
    }

    #[test]
    fn classes_are_truncated() {
        assert_eq!([2.39e-5, 9.99e-6, 1.2e-3].map(flare_class), ["M2.3", "C9.9", "X12.0"]);
    }
}
