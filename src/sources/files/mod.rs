//! Files that users hand over.

mod activity_tables;
pub mod archive;
mod channel_csv;
pub mod event_tables;
pub mod hindcast_csv;
pub mod layout;
mod ncei;
mod omni_ascii;
pub mod samples;
pub mod scoreboard_json;
pub mod swpc_text;
pub mod table;

#[cfg(test)]
mod tests;
