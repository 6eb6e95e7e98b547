//! Files that users hand over.

mod activity_tables;
pub mod archive;
mod channel_csv;
mod dialects;
pub mod event_tables;
pub mod hindcast_csv;
mod json_tables;
pub mod layout;
pub mod ncei;
mod omni_ascii;
pub mod samples;
mod saved_hapi;
pub mod scoreboard_json;
mod suspects;
pub mod swpc_text;
pub mod table;

#[cfg(test)]
mod tests;
