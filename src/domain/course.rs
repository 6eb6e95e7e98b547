//! What is said of the days ahead: a storm's course, and the chances of a new one.

use serde::{Deserialize, Serialize};

use super::{
    channel::Channel,
    estimate::{Estimate, Estimates, Quantity, Span},
};

pub const DAY_MINUTES: i64 = 1440;
/// The channels that have forecasts.
pub const FORECAST_CHANNELS: [Channel; 3] = [Channel::P10, Channel::P100, Channel::P50];
/// From this >10 MeV flux up there is a course, with or without a warning.
pub const RAISED_PFU: f64 = 1.0;
pub const COURSE_MINUTES: [i64; 4] = [180, 360, 720, DAY_MINUTES];
pub const COMING_MINUTES: [i64; 5] = [360, 720, DAY_MINUTES, 2 * DAY_MINUTES, 3 * DAY_MINUTES];
/// The fluxes whose ends are forecast. Any other limit's is read between two of them.
pub const END_RUNGS_PFU: [f64; 11] = [0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1e3, 3e3, 1e4, 3e4];
/// Times to an end are smooth in the logarithm of this much more, even near zero.
const END_OFFSET_MINUTES: f64 = 30.0;

/// A median with its 5% and 95% quantiles, of something that is never negative.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Band {
    pub median: f64,
    pub low: f64,
    pub high: f64,
}

impl Band {
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self { median: change(self.median), low: change(self.low), high: change(self.high) }
    }

    /// That `share` of the way to `other`, in the logarithm.
    pub fn towards(self, other: Self, share: f64) -> Self {
        let between = |from: f64, to: f64| from * (to / from).powf(share);
        Self {
            median: between(self.median, other.median),
            low: between(self.low, other.low),
            high: between(self.high, other.high),
        }
    }

    /// From a logistic curve in the logarithm, on each side of the median.
    pub fn chance_above(self, value: f64) -> f64 {
        let edge = if value > self.median { self.high } else { self.low };
        let widths = (value / self.median).ln() / (edge / self.median).ln().abs().max(1e-3);
        1.0 / (1.0 + 19f64.powf(widths))
    }
}

impl Estimates {
    pub fn spread(&self, quantity: Quantity, minutes: i64) -> Option<Band> {
        let estimate = self.get(quantity, Span::next(minutes))?;
        estimate.band.map(|(low, high)| Band { median: estimate.value, low, high })
    }

    /// The highest flux of the next day. Every course has one.
    pub fn peak(&self) -> Option<Band> {
        self.spread(Quantity::Peak, DAY_MINUTES)
    }

    /// An output that is not a number costs its own figure, and these are the ones that a plan needs.
    pub fn has_whole_course(&self) -> bool {
        let has_flux = |&minutes: &i64| self.spread(Quantity::Flux, minutes).is_some();
        self.peak().is_some() && COURSE_MINUTES.iter().all(has_flux)
    }

    /// Whether the course is that of a storm which is warned of, and has not begun.
    pub fn assumes_storm(&self) -> bool {
        self.0
            .iter()
            .any(|estimate| estimate.quantity == Quantity::AssumedStorm && estimate.value > 0.0)
    }

    /// Minutes to the last row at `pfu`, given that the flux is or gets there.
    pub fn end(&self, pfu: f64) -> Option<Band> {
        let at = |rung| self.spread(Quantity::End(rung), 0);
        at(pfu).or_else(|| {
            let rungs = END_RUNGS_PFU.windows(2).find(|pair| (pair[0]..pair[1]).contains(&pfu))?;
            let [below, above] = [rungs[0], rungs[1]]
                .map(|rung| Some(at(rung)?.map(|minutes| minutes + END_OFFSET_MINUTES)));
            let share = (pfu / rungs[0]).ln() / (rungs[1] / rungs[0]).ln();
            Some(below?.towards(above?, share).map(|minutes| minutes - END_OFFSET_MINUTES))
        })
    }

    /// The chance that the flux is at `pfu` again after that many `minutes`, given the same.
    pub fn chance_of_lasting(&self, pfu: f64, minutes: f64) -> Option<f64> {
        let end = self.end(pfu)?.map(|end| end + END_OFFSET_MINUTES);
        Some(end.chance_above(minutes + END_OFFSET_MINUTES))
    }

    /// The storm chances with their minutes, the shortest first.
    pub fn storm_chances(&self) -> Vec<(i64, f64)> {
        let storms = self.0.iter().filter(|estimate| estimate.quantity == Quantity::Storm);
        let mut chances: Vec<_> = storms.map(|storm| (storm.span.minutes, storm.value)).collect();
        chances.sort_by_key(|&(minutes, _)| minutes);
        chances
    }

    /// The proton model's storm chances, carried on to three days at the risk per hour that
    /// `coming` gives. They never fall as the span grows.
    pub fn extended_by(&self, coming: &Self) -> Self {
        let (mut chances, later) = (self.storm_chances(), coming.storm_chances());
        let (known_to, so_far) = chances.last().copied().unwrap_or((0, 0.0));
        let overlap = later
            .iter()
            .rfind(|(minutes, _)| *minutes <= known_to)
            .map_or(0.0, |&(_, chance)| chance);
        let spared = ((1.0 - so_far) / (1.0 - overlap)).min(1.0);
        let later = later.into_iter().filter(|(minutes, _)| *minutes > known_to);
        chances.extend(
            later.map(|(minutes, chance)| (minutes, so_far.max(1.0 - spared * (1.0 - chance)))),
        );
        let estimate =
            |(minutes, chance)| Estimate::new(Quantity::Storm, Span::next(minutes), chance);
        Self(chances.into_iter().map(estimate).collect())
    }

    #[cfg(test)]
    pub fn with_band(
        mut self,
        quantity: Quantity,
        minutes: i64,
        [low, value, high]: [f64; 3],
    ) -> Self {
        self.0.push(Estimate {
            quantity,
            span: Span::next(minutes),
            value,
            band: Some((low, high)),
        });
        self
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::seeded;

    #[test]
    fn a_band_holds_nine_tenths() {
        let band = Band { median: 10.0, low: 5.0, high: 1000.0 };
        for (value, chance) in [(5.0, 0.95), (10.0, 0.5), (1000.0, 0.05)] {
            assert!((band.chance_above(value) - chance).abs() < 1e-9);
        }
    }

    #[test]
    fn a_users_limit_ends_between_the_rungs_beside_it() {
        let course = Estimates::default()
            .with_band(Quantity::End(30.0), 0, [370.0, 870.0, 1570.0])
            .with_band(Quantity::End(100.0), 0, [70.0, 370.0, 870.0]);
        assert!((course.end(3000f64.sqrt()).unwrap().median - 570.0).abs() < 1e-9);
        assert_eq!([0.1, 20.0, 101.0].map(|pfu| course.end(pfu)), [None; 3]);
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn chances_never_fall_as_the_span_grows(six in 0.0..=1.0f64, mut later in prop::array::uniform5(0.0..=1.0f64)) {
            later.sort_by(f64::total_cmp);
            let mut coming = Estimates::default();
            for (minutes, chance) in COMING_MINUTES.into_iter().zip(later) {
                coming = coming.with(Quantity::Storm, minutes, Some(chance));
            }
            let joined = Estimates::default().with(Quantity::Storm, 360, Some(six)).extended_by(&coming).storm_chances();
            prop_assert_eq!((joined.len(), joined[0].1), (5, six));
            prop_assert!(joined.is_sorted_by_key(|&(_, chance)| chance) && joined[4].1 <= 1.0 && joined[4].1 >= later[4] - 1e-12);
        }
    }
}
