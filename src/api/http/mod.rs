//! What every route shares: the server, access, parameters, lists, errors and limits on load.

pub mod access;
pub mod cache;
pub mod downloads;
pub mod list;
pub mod params;
mod priority;
pub mod problem;
pub mod scoring_thread;
pub mod server;
pub mod shared;
pub mod streams;
mod unsent;
