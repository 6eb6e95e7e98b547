//! The state of one limit, stepped by each new row and by the passing of time.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{
    Alert, Detail, MessageType, Trigger, episode_id,
    storm::{Storm, StormSummary, sustained_rung},
};
use crate::science::{
    grid::Row,
    limit::{Level, Limit},
    prediction::{Prediction, Tuning},
    time::{Time, hours, is_stale, minutes},
    truth::STORM_ROWS,
};

/// After a longer gap, a low row says nothing about when the storm ended.
const LONG_GAP: TimeDelta = hours(12);
const REMINDER_AFTER: TimeDelta = hours(12);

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
    recent: Vec<Row>,
    episode: Option<Episode>,
    data_lost_at: Option<Time>,
    model_failed_at: Option<Time>,
}

/// Everything from a first watch or warning to the message that closes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Episode {
    id: String,
    messages: u32,
    last_message_at: Time,
    highest_rung: usize,
    expecting: Option<Expecting>,
    storm: Option<Storm>,
}

/// A standing watch or warning. Within a storm, it is for the next rung.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expecting {
    pub is_warning: bool,
    rung: usize,
    pub trigger: Trigger,
    pub valid_until: Time,
}

impl Tracker {
    pub fn new(limit: Limit) -> Self {
        Self { limit, recent: Vec::new(), episode: None, data_lost_at: None, model_failed_at: None }
    }

    pub fn newest(&self) -> Option<Row> {
        self.recent.last().copied()
    }

    /// The state as of the newest row, however old that is.
    pub fn last_known_state(&self) -> State {
        match &self.episode {
            _ if self.recent.is_empty() => State::Unknown,
            Some(Episode { storm: Some(_), .. }) => State::Storm,
            Some(Episode { expecting: Some(Expecting { is_warning: true, .. }), .. }) => {
                State::Warning
            }
            _ => State::Clear,
        }
    }

    /// Whether the newest row left a warning or a storm standing.
    pub fn is_warning(&self) -> bool {
        matches!(self.last_known_state(), State::Warning | State::Storm)
    }

    pub fn state_at(&self, now: Time) -> State {
        if self.is_blind_at(now) { State::Unknown } else { self.last_known_state() }
    }

    fn is_blind_at(&self, now: Time) -> bool {
        self.newest().is_none_or(|row| is_stale(row.time(), now))
    }

    pub fn episode_id(&self) -> Option<&str> {
        self.episode.as_ref().map(|episode| episode.id.as_str())
    }

    pub fn expecting(&self) -> Option<Expecting> {
        self.episode.as_ref()?.expecting
    }

    pub fn expected_level(&self) -> Option<Level> {
        self.limit.level_of(self.expecting()?.rung)
    }

    pub fn storm(&self) -> Option<StormSummary> {
        Some(self.episode.as_ref()?.storm.as_ref()?.summary(self.limit))
    }

    pub fn level(&self) -> Option<Level> {
        self.limit.level_of(self.episode.as_ref()?.storm.as_ref()?.rung)
    }

    pub fn model_has_failed(&self) -> bool {
        self.model_failed_at.is_some()
    }

    /// Takes in the next row. One that is not newer than the last changes nothing.
    pub fn step(
        &mut self,
        row: Row,
        prediction: Option<&Prediction>,
        tuning: &Tuning,
    ) -> Vec<Alert> {
        let gap = self.newest().map(|newest| row.time() - newest.time());
        if gap.is_some_and(|gap| gap <= TimeDelta::zero()) {
            return Vec::new();
        }
        self.recent.push(row);
        self.recent.drain(..self.recent.len().saturating_sub(STORM_ROWS));

        let mut step = Step { limit: self.limit, recent: &self.recent, row, alerts: Vec::new() };
        let mut episode = self.episode.take();
        if gap.is_some_and(|gap| gap > LONG_GAP) && row.value < self.limit.threshold_pfu {
            episode = episode.and_then(|open| step.close(open, true));
        }
        self.episode = match episode {
            Some(open) if open.storm.is_some() => step.in_storm(open, prediction, tuning),
            other => step.before_storm(other, prediction, tuning),
        };
        step.alerts
    }

    /// Announces that rows have stopped, or resumed. `newest` may be a row not yet stepped.
    pub fn check_sight(&mut self, newest: Option<Row>, now: Time) -> Option<Alert> {
        let newest = newest.or(self.newest());
        let blind = newest.is_none_or(|row| is_stale(row.time(), now));
        let (since, sequence) = flip(&mut self.data_lost_at, blind, now)?;
        let kind = if blind { MessageType::DataLost } else { MessageType::DataRestored };
        let row = newest.map(|row| (row.time(), row.value));
        Some(Alert { row, ..self.health_alert(kind, "data-", since, sequence, None) })
    }

    /// Announces that the model has begun to fail with `error`, or works again.
    pub fn check_model(&mut self, error: Option<&str>, now: Time) -> Option<Alert> {
        let (since, sequence) = flip(&mut self.model_failed_at, error.is_some(), now)?;
        let kind =
            if error.is_some() { MessageType::ModelFailed } else { MessageType::ModelRestored };
        Some(self.health_alert(kind, "model-", since, sequence, error.map(str::to_owned)))
    }

    pub fn health_alert(
        &self,
        kind: MessageType,
        prefix: &str,
        since: Time,
        sequence: u32,
        reason: Option<String>,
    ) -> Alert {
        Alert {
            kind,
            limit: self.limit,
            episode_id: episode_id(prefix, self.limit, since),
            sequence,
            row: self.newest().map(|row| (row.time(), row.value)),
            level: self.level(),
            reach: None,
            detail: Detail::Health { since, reason },
        }
    }
}

/// When a fault begins or ends: the time at which it began, and the message's sequence number.
fn flip(faulty_since: &mut Option<Time>, faulty: bool, now: Time) -> Option<(Time, u32)> {
    match (*faulty_since, faulty) {
        (None, true) => Some((*faulty_since.insert(now), 1)),
        (Some(_), false) => Some((faulty_since.take()?, 2)),
        _ => None,
    }
}

/// The work of one row. Each method returns the episode if it is still open.
struct Step<'a> {
    limit: Limit,
    recent: &'a [Row],
    row: Row,
    alerts: Vec<Alert>,
}

impl Step<'_> {
    fn before_storm(
        &mut self,
        mut episode: Option<Episode>,
        prediction: Option<&Prediction>,
        tuning: &Tuning,
    ) -> Option<Episode> {
        let (rungs, pfu) = (self.limit.rungs(), self.limit.threshold_pfu);
        if sustained_rung(self.recent, &rungs).is_some() {
            let mut open = episode.unwrap_or_else(|| self.new_episode());
            open.expecting = None;
            open.storm = Some(Storm::from_first_rows(self.recent, &rungs));
            self.report_storm(&mut open, MessageType::StormStarted, None);
            self.warn_of_next_rung(&mut open, prediction, tuning);
            return Some(open);
        }
        if let Some(trigger) = Trigger::warning(pfu, self.row, prediction, tuning) {
            let mut open = episode.unwrap_or_else(|| self.new_episode());
            self.expect(&mut open, true, 0, trigger, tuning);
            return Some(open);
        }
        let watch = Trigger::watch(pfu, self.row, prediction, tuning);
        if let Some(standing) = episode.as_ref().and_then(|open| open.expecting) {
            let renewed = watch.is_some() && !standing.is_warning;
            if !renewed && self.row.time() < standing.valid_until {
                return episode;
            } else if !renewed {
                episode = self.close(episode?, false);
            }
        }
        let trigger = watch?;
        let mut open = episode.unwrap_or_else(|| self.new_episode());
        self.expect(&mut open, false, 0, trigger, tuning);
        Some(open)
    }

    fn in_storm(
        &mut self,
        mut episode: Episode,
        prediction: Option<&Prediction>,
        tuning: &Tuning,
    ) -> Option<Episode> {
        let storm = episode.storm.as_mut()?;
        let before = storm.rung;
        storm.add(self.recent, &self.limit.rungs());
        let (rung, over) = (storm.rung, storm.is_over());
        if over {
            return self.close(episode, false);
        }
        if rung != before {
            let kind =
                if rung > before { MessageType::StormEscalated } else { MessageType::StormEased };
            self.report_storm(&mut episode, kind, self.limit.level_of(before));
        }
        self.warn_of_next_rung(&mut episode, prediction, tuning);
        if self.row.time() - episode.last_message_at >= REMINDER_AFTER {
            self.report_storm(&mut episode, MessageType::StormContinuing, None);
        }
        Some(episode)
    }

    /// This lapses without a message: a `warning.cancelled` in a storm would read as an all-clear.
    fn warn_of_next_rung(
        &mut self,
        episode: &mut Episode,
        p: Option<&Prediction>,
        tuning: &Tuning,
    ) {
        let next = episode.storm.as_ref().map_or(0, |storm| storm.rung + 1);
        episode.expecting.take_if(|e| e.rung != next || self.row.time() > e.valid_until);
        let pfu = self.limit.rungs().get(next).copied();
        if let Some(trigger) = pfu.and_then(|pfu| Trigger::by_flux(pfu, self.row, p)) {
            self.expect(episode, true, next, trigger, tuning);
        }
    }

    /// Raises a watch or warning, or silently renews the one that stands.
    fn expect(
        &mut self,
        episode: &mut Episode,
        is_warning: bool,
        rung: usize,
        trigger: Trigger,
        tuning: &Tuning,
    ) {
        let valid_until = self.row.time() + minutes(tuning.hold_minutes);
        let before =
            episode.expecting.replace(Expecting { is_warning, rung, trigger, valid_until });
        if before.is_none_or(|before| before.is_warning != is_warning) {
            let kind =
                if is_warning { MessageType::WarningIssued } else { MessageType::WatchIssued };
            let detail = Detail::Expected { trigger, valid_until, evidence: String::new() };
            self.send(episode, kind, rung, detail);
        }
    }

    fn report_storm(
        &mut self,
        episode: &mut Episode,
        kind: MessageType,
        previous_level: Option<Level>,
    ) {
        if let Some(storm) = &episode.storm {
            let detail = Detail::Storm { summary: storm.summary(self.limit), previous_level };
            self.send(episode, kind, storm.rung, detail);
        }
    }

    fn close(&mut self, mut episode: Episode, end_uncertain: bool) -> Option<Episode> {
        let (kind, rung, detail) = match (&episode.storm, episode.expecting) {
            (Some(storm), _) => {
                let summary = storm.final_summary(self.limit, end_uncertain);
                let peak_rung = summary.peak_level.map_or(0, |level| level as usize);
                (
                    MessageType::StormEnded,
                    peak_rung,
                    Detail::Storm { summary, previous_level: None },
                )
            }
            (None, Some(Expecting { is_warning: false, .. })) => {
                (MessageType::WatchCancelled, 0, Detail::Cancelled { end_uncertain })
            }
            (None, _) => (MessageType::WarningCancelled, 0, Detail::Cancelled { end_uncertain }),
        };
        self.send(&mut episode, kind, rung, detail);
        None
    }

    fn new_episode(&self) -> Episode {
        let now = self.row.time();
        Episode {
            id: episode_id("", self.limit, now),
            messages: 0,
            last_message_at: now,
            highest_rung: 0,
            expecting: None,
            storm: None,
        }
    }

    fn send(&mut self, episode: &mut Episode, kind: MessageType, rung: usize, detail: Detail) {
        episode.messages += 1;
        episode.last_message_at = self.row.time();
        episode.highest_rung = episode.highest_rung.max(rung);
        self.alerts.push(Alert {
            kind,
            limit: self.limit,
            episode_id: episode.id.clone(),
            sequence: episode.messages,
            row: Some((self.row.time(), self.row.value)),
            level: self.limit.level_of(rung),
            reach: self.limit.level_of(episode.highest_rung),
            detail,
        });
    }
}
