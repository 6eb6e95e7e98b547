//! Code that only reproduces a paper. The daemon uses none of it.

pub mod cdaw;
