//! The running service: each replica contends for the lease, and the leader polls, forecasts and alerts.

mod announcements;
mod beginnings;
mod choice;
mod course;
mod cycle;
mod cycler;
mod docket;
mod job;
mod leadership;
pub mod metrics;
pub mod models;
mod outage;
pub mod outlooks;
mod pass;
mod past;
pub mod polls;
mod quotes;
pub mod recording;
mod replay;
mod restatement;
pub mod role;
mod schedule;
pub mod state;
pub mod tasks;
mod term;
pub mod vitals;
