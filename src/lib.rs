//! The inside of the `sepcast` binary.
//!
//! This library is internal, and any of it may change in any release. The stable interfaces are
//! the command line, the config file, the HTTP API and the webhooks.

pub mod alerts;
pub mod api;
pub mod cli;
pub mod clock;
pub mod config;
pub mod daemon;
pub mod domain;
pub mod engine;
pub mod history;
mod http;
pub mod inference;
pub mod notify;
pub mod planning;
pub mod products;
pub mod research;
pub mod skill;
pub mod sources;
pub mod store;
pub mod subscribers;
pub mod text;
pub mod wire;

/// Property tests run the same few cases every time.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(10),
        failure_persistence: None,
        ..Default::default()
    }
}
