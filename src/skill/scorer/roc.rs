//! The area under the ROC curve. It depends on the order of all chances, so it keeps every pair.

use super::{bootstrap::Resample, pair::Pair};
use crate::skill::statistics::ratio;

/// One forecaster's chances in rising order. They are sorted once, for all resamples.
pub struct RocRanking(Vec<RankedChance>);

struct RankedChance {
    chance: f64,
    observed: f64,
    weight: f64,
    block: usize,
}

impl RocRanking {
    /// `chance_of` picks the forecast or the baseline.
    pub fn of(blocks: &[Vec<Pair>], chance_of: fn(&Pair) -> f64) -> Self {
        let mut ranking = Vec::new();
        for (block, pairs) in blocks.iter().enumerate() {
            for pair in pairs {
                let &Pair { observed, weight, .. } = pair;
                ranking.push(RankedChance { chance: chance_of(pair), observed, weight, block });
            }
        }
        ranking.sort_by(|a, b| a.chance.total_cmp(&b.chance));
        Self(ranking)
    }

    /// How often an event was given a higher chance than a non-event, with a tie counted as half.
    /// It is 0.5 with no skill, and 1 at best.
    pub fn area(&self, resample: &Resample) -> Option<f64> {
        let mut events = 0.0;
        let mut non_events = 0.0;
        let mut correctly_ordered = 0.0;
        for tied in self.0.chunk_by(|a, b| a.chance == b.chance) {
            let mut tied_events = 0.0;
            let mut tied_non_events = 0.0;
            for row in tied {
                let weight = row.weight * resample.copies[row.block] as f64;
                tied_events += weight * row.observed;
                tied_non_events += weight * (1.0 - row.observed);
            }
            correctly_ordered += tied_events * (non_events + tied_non_events / 2.0);
            events += tied_events;
            non_events += tied_non_events;
        }
        ratio(correctly_ordered, events * non_events)
    }
}
