//! Which messages one subscriber wants, and which it still lacks.

pub mod interest;
pub mod restatement;
