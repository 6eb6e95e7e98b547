//! Faults of the data, the model and the satellites, and the watch that ACE raises without GOES.

mod ace_watch;
mod checks;
pub mod state;
