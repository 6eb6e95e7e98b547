//! The commands that move observations into the database and out of it.

pub mod backfill;
mod backfill_events;
pub mod export;
pub mod import;
