use serde::{Deserialize, Serialize};

use super::trigger::Expecting;
use crate::{domain::Time, history::Witness};

/// What has been announced of one limit's data, model and satellites. Stored as JSON.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Sight {
    pub data_lost_at: Option<Time>,
    pub model_failed_at: Option<Time>,
    /// Since when rows have been fresh again, while that is not yet announced.
    pub seeing_since: Option<Time>,
    pub disputed_at: Option<Time>,
    /// When the open dispute last showed.
    pub dispute_seen_at: Option<Time>,
    pub witness: Option<Witness>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ace_watch: Option<AceWatch>,
}

pub const ACE_EPISODE: &str = "ace-";

/// A watch that ACE alone has raised, while GOES is blind. It is an episode of its own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct AceWatch {
    pub since: Time,
    pub standing: Expecting,
    /// The end that its last message gave.
    pub told_until: Time,
    pub messages: u32,
}
