//! The rules that turn rows and forecasts into watches, warnings and storms. Start at `step`.

pub mod episode;
pub mod step;
pub mod storm;
pub mod storm_summary;
pub mod surge;
pub mod trigger;
