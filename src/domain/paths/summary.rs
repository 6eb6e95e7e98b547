//! The figures that are read off the paths at each row. They are stored, and the paths are not.

use super::{
    curve::{Curve, KNOT_MINUTES, Window},
    weighted::{LOWEST_LIMIT_PFU, PATH_CHANNELS, Paths, band_over},
};
use crate::domain::{
    channel::Channel,
    course::{Band, COMING_MINUTES, COURSE_MINUTES, DAY_MINUTES, STORM_MINUTES},
    estimate::{ADVISORY_MINUTES, Estimate, Estimates, Forecast, HORIZON_MINUTES, Quantity, Span},
    limit::Limit,
    units::Pfu,
};

/// The paths count flares and the Sun's general state, and can raise a chance of the proton
/// model's up to this. Its warnings and watches rest on higher ones.
const MOST_RAISED_CHANCE: f64 = 0.19;
/// No bundle warns at a lower chance, so a step that is less likely gets no estimate.
const LEAST_ADVISORY_CHANCE: f64 = 0.05;
/// The windows of 4 hours on which a go is scored.
pub const GO_WINDOWS: [Span; 7] = [
    Span::of_hours(0, 4),
    Span::of_hours(6, 10),
    Span::of_hours(12, 16),
    Span::of_hours(20, 24),
    Span::of_hours(32, 36),
    Span::of_hours(44, 48),
    Span::of_hours(68, 72),
];

/// What the paths are asked at one row, beside what they always are.
#[derive(Clone, Copy)]
pub struct Questions<'a> {
    /// Each step of these gets its chance for the alert rules, and each of these gets its end.
    pub watched: &'a [Limit],
    /// Each of these gets its chance in each of [`GO_WINDOWS`].
    pub scored: &'a [Limit],
    pub course: Option<CourseKind>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CourseKind {
    OfAllPaths,
    /// Of the paths in which the storm that is warned of comes within a day.
    IfStormComes,
}

impl Paths {
    /// Adds their figures to the proton model's `forecast` of the same row.
    pub fn answer(&self, questions: Questions, forecast: &mut Forecast) {
        let storm_weights = self.weights_if_storm_comes(questions.course);
        for channel in PATH_CHANNELS {
            let Some(curves) = self.curves(channel) else { continue };
            let mut limits: Vec<Limit> = Limit::scored_on(channel).into_iter().collect();
            for &limit in questions.watched {
                if limit.channel == channel && !limits.contains(&limit) {
                    limits.push(limit);
                }
            }
            if limits.is_empty() {
                continue;
            }
            let estimates = forecast.of_mut(channel);
            self.add_next_hour(curves, estimates);
            self.add_storm_chances(channel, curves, estimates);
            self.add_steps(&limits, curves, estimates);
            for &limit in questions.scored.iter().filter(|limit| limit.channel == channel) {
                for span in GO_WINDOWS {
                    self.add_chance(limit, span, estimates);
                }
            }
            if questions.course.is_some() {
                let weights = storm_weights.as_ref().unwrap_or(&self.weights);
                add_course(curves, weights, &limits, estimates);
                if storm_weights.is_some() {
                    estimates.set(Estimate::new(Quantity::AssumedStorm, Span::next(0), 1.0));
                }
            }
        }
    }

    /// `None` unless that is the kind of course, and some path has the storm.
    pub(super) fn weights_if_storm_comes(&self, course: Option<CourseKind>) -> Option<Vec<f64>> {
        if course != Some(CourseKind::IfStormComes) {
            return None;
        }
        let day = Window::new(Span::next(DAY_MINUTES));
        let ln_storm = Limit::STORM.threshold_pfu.ln() as f32;
        let mut weights = self.weights.clone();
        for (weight, curve) in weights.iter_mut().zip(self.curves(Channel::P10)?) {
            if curve.ln_highest_in(&day) < ln_storm {
                *weight = 0.0;
            }
        }
        weights.iter().any(|&weight| weight > 0.0).then_some(weights)
    }

    /// Only for a channel that the proton model does not forecast.
    fn add_next_hour(&self, curves: &[Curve], estimates: &mut Estimates) {
        for minutes in HORIZON_MINUTES {
            if estimates.flux(minutes).is_none() {
                let band = flux_at(curves, &self.weights, minutes);
                estimates.set_band(Quantity::Flux, Span::next(minutes), band);
            }
        }
    }

    /// The chances of the built-in limits.
    fn add_storm_chances(&self, channel: Channel, curves: &[Curve], estimates: &mut Estimates) {
        let Some(limit) = Limit::built_in_on(channel) else { return };
        let spans = if limit == Limit::STORM { &COMING_MINUTES[..] } else { &[DAY_MINUTES] };
        for &minutes in spans {
            self.add_chance(limit, Span::next(minutes), estimates);
        }
        for minutes in STORM_MINUTES {
            let Some(mut chance) = self.chance(limit, Span::next(minutes)) else { continue };
            if limit == Limit::STORM {
                let Some(of_proton_model) = estimates.storm_chance(minutes) else { continue };
                chance = chance.min(MOST_RAISED_CHANCE).max(of_proton_model.0);
            } else if let Some(higher) =
                estimates.storm_chance(minutes).filter(|stated| stated.0 > chance)
            {
                estimates.set(Estimate::new(
                    Quantity::StormByProtonModel,
                    Span::next(minutes),
                    higher.0,
                ));
            }
            estimates.set(Estimate::new(Quantity::Storm, Span::next(minutes), chance));
        }
        if limit == Limit::CREW
            && let Some(minutes) = self.crossing_minutes(curves, limit.threshold_pfu)
        {
            estimates.0.retain(|estimate| estimate.quantity != Quantity::Crossing);
            estimates.set(Estimate::new(Quantity::Crossing, Span::next(ADVISORY_MINUTES), minutes));
        }
    }

    fn add_chance(&self, limit: Limit, span: Span, estimates: &mut Estimates) {
        if limit.threshold_pfu >= LOWEST_LIMIT_PFU
            && let Some(chance) = self.chance(limit, span)
        {
            estimates.set(Estimate::new(Quantity::Over(limit.threshold_pfu), span, chance));
        }
    }

    /// The chance and the crossing time of each step of `limits` that is at all likely.
    fn add_steps(&self, limits: &[Limit], curves: &[Curve], estimates: &mut Estimates) {
        let channel = limits[0].channel;
        let mut steps: Vec<f64> = limits.iter().flat_map(|limit| limit.rungs()).collect();
        steps.retain(|&pfu| pfu >= LOWEST_LIMIT_PFU);
        steps.sort_by(f64::total_cmp);
        steps.dedup();

        let span = Span::next(ADVISORY_MINUTES);
        let base_pfu = Pfu(curves[0].base_pfu());
        let mut lower_crossing = 0.0;
        for threshold_pfu in steps {
            let step = Limit { channel, threshold_pfu };
            let chance = self.chance(step, span).unwrap_or(0.0);
            if chance < LEAST_ADVISORY_CHANCE {
                break;
            }
            estimates.set(Estimate::new(Quantity::Over(threshold_pfu), span, chance));
            let crossing = if Limit::BUILT_IN.contains(&step) {
                estimates.minutes_to_storm(step.threshold(), base_pfu)
            } else {
                self.crossing_minutes(curves, threshold_pfu)
            };
            // Only the fastest paths reach a high step, but it must not be due before a lower one.
            if let Some(minutes) = crossing {
                lower_crossing = minutes.max(lower_crossing);
                let quantity = Quantity::CrossingOf(threshold_pfu);
                estimates.set(Estimate::new(quantity, span, lower_crossing));
            }
        }
    }

    /// The median among the paths that get there within [`ADVISORY_MINUTES`].
    fn crossing_minutes(&self, curves: &[Curve], pfu: f64) -> Option<f64> {
        let crossing = |curve: &Curve| curve.crossing_minutes(pfu.ln() as f32, ADVISORY_MINUTES);
        Some(band_over(curves, &self.weights, crossing)?.median)
    }
}

pub(super) fn flux_at(curves: &[Curve], weights: &[f64], minutes: i64) -> Option<Band> {
    let knot = KNOT_MINUTES.binary_search(&minutes).ok()?;
    Some(band_over(curves, weights, |curve| Some(curve.ln_at_knot(knot).into()))?.map(f64::exp))
}

/// The flux through the next day, its peak and fluence, and the end of each limit within reach.
fn add_course(curves: &[Curve], weights: &[f64], limits: &[Limit], estimates: &mut Estimates) {
    let day = Span::next(DAY_MINUTES);
    let window = Window::new(day);
    let ln_peak = band_over(curves, weights, |curve| Some(curve.ln_highest_in(&window).into()));
    let Some(mut peak) = ln_peak.map(|band| band.map(f64::exp)) else { return };
    // The paths are fitted to the proton model's bands before they are weighted, and so only nearly.
    for minutes in HORIZON_MINUTES {
        if let Some(near) = estimates.spread(Quantity::Flux, minutes) {
            peak = peak.at_least(near);
        }
    }
    estimates.set_band(Quantity::Peak, day, Some(peak));
    let peak_time = band_over(curves, weights, |curve| Some(curve.peak_minutes(DAY_MINUTES)));
    estimates.set_band(Quantity::PeakTime, day, peak_time);
    for minutes in COURSE_MINUTES {
        estimates.set_band(Quantity::Flux, Span::next(minutes), flux_at(curves, weights, minutes));
    }
    let fluence = band_over(curves, weights, |curve| Some(curve.fluence_in(&window)));
    estimates.set_band(Quantity::Fluence, day, fluence);
    for limit in limits.iter().filter(|limit| Limit::BUILT_IN.contains(limit)) {
        let ln_limit = limit.threshold_pfu.ln() as f32;
        let fluence = band_over(curves, weights, |curve| curve.fluence_over(ln_limit));
        estimates.set_band(Quantity::FluenceOver(limit.threshold_pfu), Span::next(0), fluence);
    }
    let mut thresholds: Vec<f64> = limits.iter().map(|limit| limit.threshold_pfu).collect();
    // A subscriber who wants only the higher S levels hears of their ends.
    if limits.contains(&Limit::STORM) {
        thresholds.extend(Limit::STORM.rungs().skip(1).filter(|&pfu| peak.median >= pfu));
    }
    for threshold_pfu in thresholds {
        if peak.high >= threshold_pfu {
            let end =
                band_over(curves, weights, |curve| curve.end_minutes(threshold_pfu.ln() as f32));
            estimates.set_band(Quantity::End(threshold_pfu), Span::next(0), end);
        }
    }
}
