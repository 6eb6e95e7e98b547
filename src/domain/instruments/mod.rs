//! The table of instruments. Polls, parsers, health checks, the doctor and the API all read it.
//!
//! `entry.rs` says what an entry holds, `table.rs` lists the entries, and each spacecraft has a file.

mod ace;
mod entry;
mod goes;
mod lookup;
mod omni;
mod soho;
mod table;
mod wind;

pub use self::{ace::*, entry::*, goes::*, lookup::*, omni::*, soho::*, table::*, wind::*};
