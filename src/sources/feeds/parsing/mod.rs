//! What the parsers share.

pub mod json_records;
pub mod parsed;
pub mod records;
