//! What the outlooks read beside samples, and the history that is made of it.

mod activity;
pub mod events;
pub mod history;
pub mod official;
