//! Sums of pairs, kept by block.

use super::{bootstrap::Resample, pair::Pair};

/// Weighted sums from which all scores of one kind of quantity follow.
pub trait Sums: Clone + Default {
    fn add(&mut self, pair: &Pair);

    /// Adds all of `other`'s pairs, with each weight multiplied by `factor`.
    fn add_scaled(&mut self, other: &Self, factor: f64);
}

/// The sums of each block. Blocks are numbered from 0.
pub struct BlockSums<S> {
    blocks: Vec<S>,
}

impl<S: Sums> BlockSums<S> {
    pub fn empty(block_count: usize) -> Self {
        Self { blocks: vec![S::default(); block_count] }
    }

    pub fn of(blocks: &[Vec<Pair>]) -> Self {
        let mut sums = Self::empty(blocks.len());
        for (block, pairs) in blocks.iter().enumerate() {
            for pair in pairs {
                sums.block(block).add(pair);
            }
        }
        sums
    }

    pub fn block(&mut self, block: usize) -> &mut S {
        &mut self.blocks[block]
    }

    /// The sums over the blocks that `resample` drew.
    pub fn total(&self, resample: &Resample) -> S {
        let mut total = S::default();
        for (sums, &copies) in self.blocks.iter().zip(&resample.copies) {
            if copies > 0 {
                total.add_scaled(sums, copies as f64);
            }
        }
        total
    }
}
