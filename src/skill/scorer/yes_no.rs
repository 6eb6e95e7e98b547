//! The scores of a yes or no, from its contingency table.

use super::{pair::Pair, sums::Sums};
use crate::skill::statistics::ratio;

#[derive(Clone, Debug, Default)]
pub struct YesNoSums {
    pub forecast: ContingencyTable,
    pub baseline: ContingencyTable,
}

#[derive(Clone, Debug, Default)]
pub struct ContingencyTable {
    hits: f64,
    misses: f64,
    false_alarms: f64,
    correct_negatives: f64,
}

impl Sums for YesNoSums {
    fn add(&mut self, pair: &Pair) {
        let happened = pair.observed > 0.0;
        self.forecast.add(pair.forecast > 0.0, happened, pair.weight);
        self.baseline.add(pair.baseline > 0.0, happened, pair.weight);
    }

    fn add_scaled(&mut self, other: &Self, factor: f64) {
        self.forecast.add_scaled(&other.forecast, factor);
        self.baseline.add_scaled(&other.baseline, factor);
    }
}

impl ContingencyTable {
    fn add(&mut self, said_yes: bool, happened: bool, weight: f64) {
        match (said_yes, happened) {
            (true, true) => self.hits += weight,
            (false, true) => self.misses += weight,
            (true, false) => self.false_alarms += weight,
            (false, false) => self.correct_negatives += weight,
        }
    }

    fn add_scaled(&mut self, other: &Self, factor: f64) {
        self.hits += factor * other.hits;
        self.misses += factor * other.misses;
        self.false_alarms += factor * other.false_alarms;
        self.correct_negatives += factor * other.correct_negatives;
    }

    /// The true skill statistic: hits / events - false alarms / non-events, from -1 to 1 (best).
    pub fn tss(&self) -> Option<f64> {
        let hit_rate = ratio(self.hits, self.hits + self.misses)?;
        let non_events = self.false_alarms + self.correct_negatives;
        Some(hit_rate - ratio(self.false_alarms, non_events)?)
    }

    /// 2 × hits / (2 × hits + misses + false alarms), from 0 to 1 (best).
    pub fn f1(&self) -> Option<f64> {
        ratio(2.0 * self.hits, 2.0 * self.hits + self.misses + self.false_alarms)
    }
}
