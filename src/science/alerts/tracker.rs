//! The state of one limit, stepped by each new row.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{Alert, Expecting, Gist, StormSummary, episode::Episode, sight::Sight, step::Step};
use crate::science::{
    grid::Row,
    limit::Limit,
    prediction::{Prediction, Tuning},
    time::{STEP, Time, is_stale},
    truth::STORM_ROWS,
    witness::Witness,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Clear,
    Warning,
    Storm,
    Unknown,
}

impl State {
    pub const ALL: [State; 4] = [State::Clear, State::Warning, State::Storm, State::Unknown];

    pub fn name(self) -> &'static str {
        match self {
            State::Clear => "clear",
            State::Warning => "warning",
            State::Storm => "storm",
            State::Unknown => "unknown",
        }
    }
}

/// Stored as JSON between cycles, so fields may be added but never renamed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tracker {
    pub limit: Limit,
    /// The newest rows, as many as make a storm.
    pub(super) recent: Vec<Row>,
    pub(super) episode: Option<Episode>,
    #[serde(flatten)]
    pub(super) sight: Sight,
}

impl Tracker {
    pub fn new(limit: Limit) -> Self {
        Self { limit, recent: Vec::new(), episode: None, sight: Sight::default() }
    }

    pub fn newest(&self) -> Option<Row> {
        self.recent.last().copied()
    }

    /// The state as of the newest row, however old that is.
    pub fn last_known_state(&self) -> State {
        match &self.episode {
            _ if self.recent.is_empty() => State::Unknown,
            Some(open) if open.storm.is_some() => State::Storm,
            Some(open) if open.warned_rung().is_some() => State::Warning,
            _ => State::Clear,
        }
    }

    /// Whether the newest row left a warning or a storm standing.
    pub fn is_warning(&self) -> bool {
        matches!(self.last_known_state(), State::Warning | State::Storm)
    }

    pub fn state_at(&self, now: Time) -> State {
        let is_blind = self.newest().is_none_or(|row| is_stale(row.time(), now));
        if is_blind { State::Unknown } else { self.last_known_state() }
    }

    pub fn episode_id(&self) -> Option<&str> {
        self.episode.as_ref().map(|episode| episode.id.as_str())
    }

    pub fn expecting(&self) -> Option<Expecting> {
        self.episode.as_ref()?.expecting
    }

    pub fn storm(&self) -> Option<StormSummary> {
        Some(self.episode.as_ref()?.storm.as_ref()?.summary())
    }

    /// The storm's present step of [`Limit::rungs`].
    pub fn rung(&self) -> Option<usize> {
        self.episode.as_ref()?.storm_rung()
    }

    pub fn witness(&self) -> Option<Witness> {
        self.sight.witness
    }

    /// Takes in the next row. One that is not newer than the last changes nothing.
    pub fn step(
        &mut self,
        row: Row,
        prediction: Option<&Prediction>,
        tuning: &Tuning,
    ) -> Vec<Alert> {
        let gap = self.newest().map_or(STEP, |newest| row.time() - newest.time());
        if gap <= TimeDelta::zero() {
            return Vec::new();
        }
        self.recent.push(row);
        self.recent.drain(..self.recent.len().saturating_sub(STORM_ROWS));
        let (limit, recent) = (self.limit, &self.recent);
        let mut step = Step { limit, recent, row, prediction, tuning, alerts: Vec::new() };
        self.episode = step.take(self.episode.take(), gap);
        step.alerts
    }

    /// Puts what [`super::telling::owed`] found into the open episode's next message.
    pub fn restate(&mut self, gist: Gist) -> Option<Alert> {
        let row = self.newest()?;
        let mut alert = self.episode.as_mut()?.say(gist, row);
        alert.setting.witness = self.witness();
        Some(alert)
    }
}
