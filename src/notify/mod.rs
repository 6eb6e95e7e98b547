//! The outbox, and the sending of what is in it.

mod delivery;
mod endpoints;
pub mod outbox;
pub mod queue;
pub mod readiness;
pub mod sender;
pub mod settings;
