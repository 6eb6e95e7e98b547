//! From an alert to its subscribers: who gets it, in what form, and the retries.

mod courier;
pub mod definition;
pub mod endpoint;
pub mod formats;
pub mod message;
pub mod outbox;
mod pagerduty;
pub mod queue;
pub mod retry;
pub mod sender;
mod signing;
pub mod target;
pub mod types;
pub mod wording;
