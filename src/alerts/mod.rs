//! The alert life cycle: a pure state machine for each limit, and who is told what.
//!
//! Start at [`decide`]. It passes each row to a [`Tracker`], which applies the `rules`. When a row
//! comes late, it goes back to one of the `checkpoints`, and must `reconcile` the two runs.

mod archive;
mod checkpoints;
mod decision;
mod health;
mod message;
mod reconcile;
mod rules;
mod subscriber;
mod tracker;

pub use self::{
    archive::{beginning_before, storms_in},
    checkpoints::Past,
    decision::{Forecasts, Ledger, Series, decide},
    health::state::ACE_EPISODE,
    message::{
        alert::{Alert, Decision, Detail, Gist, Standing, episode_id},
        evidence,
        message_type::MessageType,
    },
    rules::{
        storm::NEAR_SHARE,
        storm_summary::{Beginning, StormSummary},
        surge::Trend,
        trigger::{Basis, Expecting, LimitTuning, Tuning},
    },
    subscriber::{
        interest::{Interest, Mute},
        restatement::{self as telling, Fate, Notice, Owed, Told},
    },
    tracker::{LimitState, Tracker},
};

#[cfg(test)]
mod tests;
