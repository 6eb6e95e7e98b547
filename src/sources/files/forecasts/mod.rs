//! Issued forecasts, which `verify` scores.

pub mod hindcast_csv;
pub mod scoreboard_json;
