//! The scores of a median, with or without a band. They are in the units of the pairs.

use super::{pair::Pair, sums::Sums};
use crate::skill::statistics::ratio;

/// The interval score's weight on a miss: 2 / (1 - 0.9) for a 90% band.
const MISS_WEIGHT: f64 = 20.0;

#[derive(Clone, Debug, Default)]
pub struct MedianSums {
    weight: f64,
    absolute_error: f64,
    baseline_absolute_error: f64,
    squared_error: f64,
    baseline_squared_error: f64,
    observed: f64,
    observed_squared: f64,
    with_band: f64,
    inside_band: f64,
    band_score: f64,
}

impl Sums for MedianSums {
    fn add(&mut self, pair: &Pair) {
        let &Pair { forecast, band, baseline, observed, weight } = pair;
        self.weight += weight;
        self.absolute_error += weight * (forecast - observed).abs();
        self.baseline_absolute_error += weight * (baseline - observed).abs();
        self.squared_error += weight * (forecast - observed).powi(2);
        self.baseline_squared_error += weight * (baseline - observed).powi(2);
        self.observed += weight * observed;
        self.observed_squared += weight * observed.powi(2);

        // A missing band is scored as the baseline with no width, so that silence gains nothing.
        let (low, high) = band.unwrap_or((baseline, baseline));
        let miss = (low - observed).max(0.0) + (observed - high).max(0.0);
        self.with_band += weight * f64::from(band.is_some());
        self.inside_band += weight * f64::from(miss == 0.0);
        self.band_score += weight * (high - low + MISS_WEIGHT * miss);
    }

    fn add_scaled(&mut self, other: &Self, factor: f64) {
        self.weight += factor * other.weight;
        self.absolute_error += factor * other.absolute_error;
        self.baseline_absolute_error += factor * other.baseline_absolute_error;
        self.squared_error += factor * other.squared_error;
        self.baseline_squared_error += factor * other.baseline_squared_error;
        self.observed += factor * other.observed;
        self.observed_squared += factor * other.observed_squared;
        self.with_band += factor * other.with_band;
        self.inside_band += factor * other.inside_band;
        self.band_score += factor * other.band_score;
    }
}

impl MedianSums {
    /// Adds all pairs of one storm with the weight of one, so that a long storm counts no more than
    /// a short one.
    pub fn add_mean_of(&mut self, storm: &Self) {
        if storm.weight > 0.0 {
            self.add_scaled(storm, 1.0 / storm.weight);
        }
    }

    /// The number of pairs, or of the storms that [`Self::add_mean_of`] added.
    pub fn count(&self) -> usize {
        self.weight.round() as usize
    }

    /// The mean of |median - observed|, from 0 (best) up.
    pub fn mean_absolute_error(&self) -> Option<f64> {
        ratio(self.absolute_error, self.weight)
    }

    pub fn baseline_mean_absolute_error(&self) -> Option<f64> {
        ratio(self.baseline_absolute_error, self.weight)
    }

    /// The mean absolute error over the baseline's, from 0 (best) up. Under 1 beats the baseline.
    pub fn error_ratio(&self) -> Option<f64> {
        ratio(self.absolute_error, self.baseline_absolute_error)
    }

    /// The mean of (median - observed)², from 0 (best) up.
    pub fn mean_squared_error(&self) -> Option<f64> {
        ratio(self.squared_error, self.weight)
    }

    pub fn baseline_mean_squared_error(&self) -> Option<f64> {
        ratio(self.baseline_squared_error, self.weight)
    }

    /// The mean squared error of always saying the observed mean. It is `None` if nothing varied.
    pub fn observed_variance(&self) -> Option<f64> {
        let mean = ratio(self.observed, self.weight)?;
        let variance = self.observed_squared / self.weight - mean.powi(2);
        (variance > 0.0).then_some(variance)
    }

    pub fn has_bands(&self) -> bool {
        self.with_band > 0.0
    }

    /// The share of observations inside the band, from 0 to 1. It should be near 0.9.
    pub fn band_coverage(&self) -> Option<f64> {
        ratio(self.inside_band, self.weight)
    }

    /// The interval score: the band's width plus 20 times the distance by which it misses, averaged.
    /// It runs from 0 (best) up.
    pub fn band_score(&self) -> Option<f64> {
        ratio(self.band_score, self.weight)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn silence_scores_as_the_baseline_and_each_storm_counts_once() {
        let mut long_storm = MedianSums::default();
        for _ in 0..4 {
            long_storm.add(&Pair::of_median(Some(3.0), Some((2.0, 5.0)), 0.0, 4.0));
        }
        let mut silent_storm = MedianSums::default();
        silent_storm.add(&Pair::of_median(None, None, 1.0, 3.0));
        assert_eq!((silent_storm.error_ratio(), silent_storm.has_bands()), (Some(1.0), false));

        let mut storms = MedianSums::default();
        for storm in [long_storm, silent_storm, MedianSums::default()] {
            storms.add_mean_of(&storm);
        }
        assert_eq!((storms.count(), storms.mean_absolute_error()), (2, Some(1.5)));
        assert_eq!((storms.error_ratio(), storms.band_coverage()), (Some(0.5), Some(0.5)));
        assert_eq!(storms.band_score(), Some((3.0 + 20.0 * 2.0) / 2.0));
    }
}
