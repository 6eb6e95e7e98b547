//! What is said of the days ahead: a storm's course, and the chances of a new one.

use serde::{Deserialize, Serialize};

use super::{
    channel::Channel,
    estimate::{Estimate, Estimates, Quantity, Span},
    limit::Limit,
};

pub const DAY_MINUTES: i64 = 1440;
/// The channels that have a stored forecast at every row.
pub const FORECAST_CHANNELS: [Channel; 3] = [Channel::P10, Channel::P100, Channel::P50];
/// From this >10 MeV flux up there is a course, with or without a warning.
pub const RAISED_PFU: f64 = 1.0;
pub const COURSE_MINUTES: [i64; 4] = [180, 360, 720, DAY_MINUTES];
pub const COMING_MINUTES: [i64; 5] = [360, 720, DAY_MINUTES, 2 * DAY_MINUTES, 3 * DAY_MINUTES];
/// The spans of the proton model's chances of a storm, on each channel.
pub const STORM_MINUTES: [i64; 3] = [60, 180, 360];
/// Both of those together, which is what 10 pfu above 10 MeV has.
pub const ALL_STORM_MINUTES: [i64; 7] =
    [60, 180, 360, 720, DAY_MINUTES, 2 * DAY_MINUTES, 3 * DAY_MINUTES];
/// The most chance of an exceedance that is still a go or an all-clear, unless a user asks otherwise.
pub const GO_CHANCE: f64 = 0.1;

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

    pub fn at_least(self, other: Self) -> Self {
        Self {
            median: self.median.max(other.median),
            low: self.low.max(other.low),
            high: self.high.max(other.high),
        }
    }

    /// Of values that each come with a weight. `None` if there are none.
    pub fn of_weighted(mut values: Vec<(f64, f64)>) -> Option<Self> {
        values.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));
        let total: f64 = values.iter().map(|(_, weight)| weight).sum();
        let quantile = |share: f64| {
            let mut so_far = 0.0;
            for &(value, weight) in &values {
                so_far += weight;
                if so_far >= share * total {
                    return Some(value);
                }
            }
            None
        };
        Some(Self { median: quantile(0.5)?, low: quantile(0.05)?, high: quantile(0.95)? })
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

    /// Whether the course is that of a storm which is warned of, and has not begun.
    pub fn assumes_storm(&self) -> bool {
        self.0
            .iter()
            .any(|estimate| estimate.quantity == Quantity::AssumedStorm && estimate.value > 0.0)
    }

    /// Minutes to the last row at `pfu`, given that the flux is or gets there.
    pub fn end(&self, pfu: f64) -> Option<Band> {
        self.spread(Quantity::End(pfu), 0)
    }

    /// The paths' chance of a row at `pfu` or above in `span`, where they were asked for it.
    pub fn chance_over(&self, pfu: f64, span: Span) -> Option<f64> {
        Some(self.get(Quantity::Over(pfu), span)?.value)
    }

    /// Whether any of them has been read off paths.
    pub fn has_paths(&self) -> bool {
        self.0.iter().any(|estimate| matches!(estimate.quantity, Quantity::Over(_)))
    }

    /// The paths' chances of 10 pfu within each of [`COMING_MINUTES`], as the chances of a storm.
    /// `None` for a forecast that had no paths.
    pub fn storm_chances_by_paths(&self) -> Option<Self> {
        let mut chances = Self::default();
        for minutes in COMING_MINUTES {
            let chance = self.chance_over(Limit::STORM.threshold_pfu, Span::next(minutes))?;
            chances = chances.with(Quantity::Storm, minutes, Some(chance));
        }
        Some(chances)
    }

    /// Adds `estimate`, in place of any other of the same quantity and span.
    pub fn set(&mut self, estimate: Estimate) {
        self.0.retain(|old| (old.quantity, old.span) != (estimate.quantity, estimate.span));
        self.0.push(estimate);
    }

    pub fn set_band(&mut self, quantity: Quantity, span: Span, band: Option<Band>) {
        if let Some(Band { median, low, high }) = band {
            self.set(Estimate { quantity, span, value: median, band: Some((low, high)) });
        }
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
    fn a_band_holds_nine_tenths_of_the_weight() {
        let weighted = vec![(9.0, 4.0), (1.0, 4.0), (3.0, 45.0), (2.0, 2.0), (4.0, 45.0)];
        assert_eq!(Band::of_weighted(weighted), Some(Band { median: 3.0, low: 2.0, high: 4.0 }));
        assert_eq!(Band::of_weighted(Vec::new()), None);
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
