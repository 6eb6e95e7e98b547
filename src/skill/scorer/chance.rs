//! The scores of a chance: the Brier score and reliability.

use serde::Serialize;

use super::{pair::Pair, sums::Sums};
use crate::skill::statistics::ratio;

/// The bins are narrow at the bottom, where nearly all forecasts lie.
const BIN_EDGES: [f64; 9] = [0.0, 0.01, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0];
const BIN_COUNT: usize = BIN_EDGES.len() - 1;

#[derive(Debug, Serialize)]
pub struct ProbabilityScores {
    pub rows: usize,
    pub base_rate: f64,
    /// Mean squared error of the probability (Brier 1950), from 0 (best) to 1.
    pub brier: f64,
    /// The baseline's Brier score. Persistence says "certain" while the flux is at the threshold,
    /// and "never" otherwise.
    pub brier_persistence: f64,
    /// 1 - `brier` / the Brier score of always saying `base_rate`. It is 1 at best, and above 0
    /// with any skill.
    pub brier_skill: Option<f64>,
    /// The bins that hold any forecast. In a reliable one, `observed` is near `forecast`.
    pub reliability: Vec<ReliabilityBin>,
}

#[derive(Debug, Serialize)]
pub struct ReliabilityBin {
    pub from: f64,
    pub to: f64,
    pub rows: usize,
    pub forecast: f64,
    pub observed: f64,
}

#[derive(Clone, Debug, Default)]
pub struct ChanceSums {
    weight: f64,
    events: f64,
    squared_error: f64,
    baseline_squared_error: f64,
    bins: [BinSums; BIN_COUNT],
}

#[derive(Clone, Copy, Debug, Default)]
struct BinSums {
    weight: f64,
    chances: f64,
    events: f64,
}

impl Sums for ChanceSums {
    fn add(&mut self, pair: &Pair) {
        let &Pair { forecast, baseline, observed, weight, .. } = pair;
        self.weight += weight;
        self.events += weight * observed;
        self.squared_error += weight * (forecast - observed).powi(2);
        self.baseline_squared_error += weight * (baseline - observed).powi(2);
        // The last bin includes its upper edge.
        if let Some(index) = BIN_EDGES[..BIN_COUNT].iter().rposition(|&from| forecast >= from) {
            let bin = &mut self.bins[index];
            bin.weight += weight;
            bin.chances += weight * forecast;
            bin.events += weight * observed;
        }
    }

    fn add_scaled(&mut self, other: &Self, factor: f64) {
        self.weight += factor * other.weight;
        self.events += factor * other.events;
        self.squared_error += factor * other.squared_error;
        self.baseline_squared_error += factor * other.baseline_squared_error;
        for (bin, other_bin) in self.bins.iter_mut().zip(&other.bins) {
            bin.weight += factor * other_bin.weight;
            bin.chances += factor * other_bin.chances;
            bin.events += factor * other_bin.events;
        }
    }
}

impl ChanceSums {
    /// The mean of (chance - outcome)², from 0 (best) to 1 (Brier 1950).
    pub fn brier(&self) -> Option<f64> {
        ratio(self.squared_error, self.weight)
    }

    pub fn baseline_brier(&self) -> Option<f64> {
        ratio(self.baseline_squared_error, self.weight)
    }

    /// The Brier score of always saying the base rate: rate × (1 - rate), up to 0.25. It is `None`
    /// if the event always or never happened, since nothing could then beat it.
    pub fn base_rate_brier(&self) -> Option<f64> {
        let rate = self.base_rate()?;
        let brier = rate * (1.0 - rate);
        (brier > 0.0).then_some(brier)
    }

    fn base_rate(&self) -> Option<f64> {
        ratio(self.events, self.weight)
    }

    /// `None` with no pairs.
    pub fn scores(&self) -> Option<ProbabilityScores> {
        let brier = self.brier()?;
        Some(ProbabilityScores {
            rows: self.weight.round() as usize,
            base_rate: self.base_rate()?,
            brier,
            brier_persistence: self.baseline_brier()?,
            brier_skill: self.base_rate_brier().map(|reference| 1.0 - brier / reference),
            reliability: self.reliability(),
        })
    }

    fn reliability(&self) -> Vec<ReliabilityBin> {
        let mut reliability = Vec::new();
        for (index, bin) in self.bins.iter().enumerate() {
            if bin.weight > 0.0 {
                reliability.push(ReliabilityBin {
                    from: BIN_EDGES[index],
                    to: BIN_EDGES[index + 1],
                    rows: bin.weight.round() as usize,
                    forecast: bin.chances / bin.weight,
                    observed: bin.events / bin.weight,
                });
            }
        }
        reliability
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weight_counts_as_that_many_rows_and_certainty_is_in_the_last_bin() {
        let mut sums = ChanceSums::default();
        assert!(sums.scores().is_none());
        sums.add(&Pair { weight: 3.0, ..Pair::of_chance(0.25, false, false) });
        sums.add(&Pair::of_chance(1.0, false, true));

        let scores = sums.scores().unwrap();
        assert_eq!((scores.rows, scores.base_rate), (4, 0.25));
        assert_eq!((scores.brier, scores.brier_persistence), (3.0 / 64.0, 0.25));
        assert_eq!(scores.brier_skill, Some(0.75));
        let bins: Vec<_> =
            scores.reliability.iter().map(|bin| (bin.from, bin.rows, bin.observed)).collect();
        assert_eq!(bins, [(0.2, 3, 0.0), (0.8, 1, 1.0)]);
    }
}
