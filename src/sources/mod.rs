//! From feeds and files to facts.

pub mod feeds;
pub mod files;
pub mod number;
pub mod stamp;
