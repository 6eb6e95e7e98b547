//! What the instruments have measured.

pub mod backfill;
pub mod day_extremes;
pub mod merge;
pub mod observations;
pub mod readings;
pub mod series;
