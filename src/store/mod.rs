//! All SQL, and the embedded Postgres server.

pub mod alerting;
pub mod delivery;
pub mod facts;
pub mod feeds;
pub mod forecasts;
pub mod page;
pub mod postgres;
pub mod retention;
pub mod samples;
