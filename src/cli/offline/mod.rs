//! The commands that run the engine over recorded files, with no database.

pub mod dataset;
pub mod hindcast;
mod hindcast_rows;
mod recorded;
