//! The alert life cycle: a pure state machine for each limit, and who is told what.

mod alert;
mod amend;
mod blind;
mod decision;
mod episode;
pub mod evidence;
mod health;
mod interest;
mod message_type;
mod past;
mod sight;
mod step;
mod storm;
mod surge;
pub mod telling;
mod tracker;
mod trigger;

pub use self::{
    alert::{Alert, Decision, Detail, Gist, Standing, episode_id},
    decision::{Forecasts, Ledger, Past, Series, decide},
    interest::{Interest, Mute},
    message_type::MessageType,
    past::{beginning_before, storms_in},
    sight::ACE_EPISODE,
    storm::{Beginning, NEAR_SHARE, StormSummary},
    surge::Trend,
    telling::{Fate, Notice, Owed, Told},
    tracker::{LimitState, Tracker},
    trigger::{Basis, Expecting, LimitTuning, Tuning},
};

#[cfg(test)]
mod tests;
