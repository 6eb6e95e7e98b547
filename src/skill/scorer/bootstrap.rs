//! The block bootstrap, which gives every interval.
//!
//! Neighbouring rows are far from independent, so whole blocks of them are drawn: weeks, months or
//! active regions.

use crate::skill::statistics::quantile;

const RESAMPLES: usize = 1_000;
/// The seed is fixed, so that the same rows always give the same interval.
const SEED: u64 = 0;

/// One draw of blocks, with replacement.
pub struct Resample {
    /// How often each block was drawn.
    pub copies: Vec<usize>,
}

impl Resample {
    /// Each block once, which gives the scores themselves.
    pub fn original(block_count: usize) -> Self {
        Self { copies: vec![1; block_count] }
    }
}

/// Each resample draws as many blocks as there are.
pub fn resamples(block_count: usize) -> impl Iterator<Item = Resample> {
    let mut random = fastrand::Rng::with_seed(SEED);
    (0..RESAMPLES).map(move |_| {
        let mut copies = vec![0; block_count];
        for _ in 0..block_count {
            copies[random.usize(..block_count)] += 1;
        }
        Resample { copies }
    })
}

/// The 95% interval of a score: the 2.5% and 97.5% quantiles of its values in the resamples.
pub fn interval(values: &[f64]) -> Option<[f64; 2]> {
    let low = quantile(values.iter().copied(), 0.025)?;
    let high = quantile(values.iter().copied(), 0.975)?;
    Some([low, high])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_of_a_share_is_the_binomial_one() {
        // Half of 100 blocks hold an event. The 95% interval is 50, give or take 1.96 times 5.
        let events: Vec<f64> = resamples(100)
            .map(|resample| resample.copies[..50].iter().sum::<usize>() as f64)
            .collect();
        let [low, high] = interval(&events).unwrap();
        assert!((low - 40.2).abs() < 1.5 && (high - 59.8).abs() < 1.5, "{low} to {high}");
        assert_eq!(interval(&[]), None);
    }
}
