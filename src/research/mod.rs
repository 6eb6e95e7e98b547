//! What only repeats a paper. The daemon uses none of it.

pub mod cdaw;
