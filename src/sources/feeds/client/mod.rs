//! The HTTP client that every feed uses, and its settings.

pub mod fetch;
pub mod saved_replies;
pub mod settings;
