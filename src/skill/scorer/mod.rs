//! The scorer that every product shares.
//!
//! A [`Pair`] joins a forecast and its baseline to what was observed. Pairs are added into the sums
//! for their kind of quantity: [`ChanceSums`], [`MedianSums`] or [`YesNoSums`]. Every score follows
//! from those sums, so the pairs need not be kept. [`BlockSums`] keeps the sums of each block apart,
//! so that the [`bootstrap`] can resample them.

pub mod bootstrap;
mod chance;
mod median;
mod pair;
mod roc;
mod sums;
mod yes_no;

pub use self::{
    bootstrap::Resample,
    chance::{ChanceSums, ProbabilityScores},
    median::MedianSums,
    pair::Pair,
    roc::RocRanking,
    sums::{BlockSums, Sums},
    yes_no::YesNoSums,
};
