//! The kinds of message, by the names that subscribers use.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

macro_rules! message_types {
    ($($variant:ident $name:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum MessageType { $(#[serde(rename = $name)] $variant),* }

        impl MessageType {
            pub const ALL: &[MessageType] = &[$(MessageType::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(MessageType::$variant => $name),* }
            }
        }
    };
}

message_types! {
    WatchIssued "watch.issued";
    WatchCancelled "watch.cancelled";
    WarningIssued "warning.issued";
    WarningCancelled "warning.cancelled";
    StormStarted "storm.started";
    StormEscalated "storm.escalated";
    StormEased "storm.eased";
    StormContinuing "storm.continuing";
    StormEnded "storm.ended";
    DataLost "data.lost";
    DataRestored "data.restored";
    ModelFailed "model.failed";
    ModelRestored "model.restored";
    DatabaseLost "database.lost";
    DatabaseRestored "database.restored";
    OutlookRaised "outlook.raised";
    Test "test.message";
    LimitUnder "limit.under";
    LimitOver "limit.over";
}

impl MessageType {
    /// Whether it speaks of sepcast's own sight, and not of the flux.
    pub fn is_health(self) -> bool {
        use MessageType::*;
        matches!(
            self,
            DataLost | DataRestored | ModelFailed | ModelRestored | DatabaseLost | DatabaseRestored
        )
    }

    /// Whether it is the last message of its episode.
    pub fn closes_episode(self) -> bool {
        use MessageType::*;
        matches!(self, WatchCancelled | WarningCancelled | StormEnded)
            || matches!(self, DataRestored | ModelRestored | DatabaseRestored)
    }

    /// Whether it gives a storm's present step.
    pub fn states_storm(self) -> bool {
        use MessageType::*;
        matches!(self, StormStarted | StormEscalated | StormEased | StormContinuing)
    }

    pub fn is_crossing(self) -> bool {
        matches!(self, MessageType::LimitUnder | MessageType::LimitOver)
    }

    /// Whether it speaks of the future, so that events can overtake it.
    pub fn is_forecast(self) -> bool {
        matches!(self, MessageType::WatchIssued | MessageType::WarningIssued)
    }

    /// The earlier messages of its episode that this one makes out of date.
    pub fn overtakes(self) -> &'static [MessageType] {
        use MessageType::*;
        match self {
            WatchCancelled => &[WatchIssued],
            WarningIssued | WarningCancelled | StormStarted | StormEscalated | StormEnded => {
                &[WatchIssued, WarningIssued]
            }
            _ => &[],
        }
    }
}

impl fmt::Display for MessageType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for MessageType {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let known = Self::ALL.iter().copied().find(|kind| kind.name() == name);
        known.ok_or_else(|| format!("unknown message type {name:?}"))
    }
}
