//! All SQL, and the embedded Postgres server.

pub mod alerts;
pub mod changes;
mod connect;
pub mod database;
mod day_extremes;
pub mod deliveries;
pub mod disk;
pub mod embedded;
pub mod events;
pub mod feeds;
pub mod forecasts;
pub mod heard;
pub mod history;
pub mod lease;
pub mod merge;
pub mod observations;
pub mod official;
pub mod outlooks;
pub mod page;
pub mod prediction;
pub mod readings;
pub mod retention;
pub mod series;
pub mod settings;
pub mod states;
pub mod storms;
pub mod subscriptions;
