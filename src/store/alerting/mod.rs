//! What the alert rules keep: each limit's state, its alerts and storms, and the notes for the next cycle.

pub mod alerts;
pub mod changes;
pub mod states;
pub mod storms;
