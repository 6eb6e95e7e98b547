//! The messages that subscribers get.

pub mod flare;
pub mod message;
pub mod notice;
pub mod types;
pub mod wording;
