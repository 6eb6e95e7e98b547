//! How well sepcast sees one limit: whether rows come, the model works and the satellites agree.

use chrono::TimeDelta;

use super::{
    alert::{Alert, Detail, episode_id},
    message_type::MessageType,
    sight::{ACE_EPISODE, Sight},
    tracker::{LimitState, Tracker},
};
use crate::{
    domain::{STALE_AFTER, Time, hours, minutes},
    history::BothSatellites,
};

/// Rows are normally 9 to 19 minutes old. Later ones may go stale again before the next comes.
const PROMPT_WITHIN: TimeDelta = minutes(20);
const DISPUTE_SETTLED_AFTER: TimeDelta = hours(2);

const DATA: &str = "data-";
const MODEL: &str = "model-";
const SATELLITES: &str = "satellites-";

impl Tracker {
    pub fn model_has_failed(&self) -> bool {
        self.sight.model_failed_at.is_some()
    }

    /// The episodes of the faults, and of ACE's own watch, that have been announced and are not over.
    pub fn fault_ids(&self) -> impl Iterator<Item = String> {
        let Sight { data_lost_at, model_failed_at, disputed_at, ace_watch, .. } = self.sight;
        let faults = [
            (DATA, data_lost_at),
            (MODEL, model_failed_at),
            (SATELLITES, disputed_at),
            (ACE_EPISODE, ace_watch.map(|own| own.since)),
        ];
        faults.into_iter().filter_map(|(prefix, at)| Some(episode_id(prefix, self.limit, at?)))
    }

    /// Announces that rows have stopped, or that they come steadily again.
    pub(super) fn check_sight(&mut self, now: Time) -> Option<Alert> {
        let is_blind = self.state_at(now) == LimitState::Unknown;
        let is_prompt = self.newest().is_some_and(|row| now - row.time() <= PROMPT_WITHIN);
        let sight = &mut self.sight;
        let is_mending = !is_blind && !is_prompt && sight.data_lost_at.is_some();
        sight.seeing_since = is_mending.then(|| sight.seeing_since.unwrap_or(now).min(now));
        let is_lost = is_blind || sight.seeing_since.is_some_and(|since| now - since < STALE_AFTER);
        let since = flip(&mut sight.data_lost_at, is_lost, now)?;
        let kind = if is_lost { MessageType::DataLost } else { MessageType::DataRestored };
        Some(self.health_alert(kind, DATA, since, Detail::Health { since, reason: None }))
    }

    /// Announces that the model has begun to fail with `error`, or works again.
    pub(super) fn check_model(&mut self, error: Option<&str>, now: Time) -> Option<Alert> {
        let since = flip(&mut self.sight.model_failed_at, error.is_some(), now)?;
        let kind =
            if error.is_some() { MessageType::ModelFailed } else { MessageType::ModelRestored };
        let reason = error.map(str::to_owned);
        Some(self.health_alert(kind, MODEL, since, Detail::Health { since, reason }))
    }

    /// Announces that the other satellite shows a rung that the chosen one does not, or no longer.
    pub(super) fn check_witness(
        &mut self,
        comparison: &BothSatellites,
        now: Time,
    ) -> Option<Alert> {
        let next_pfu = self.limit.pfu_at(self.rung().map_or(0, |rung| rung + 1));
        self.sight.witness = self.newest().and_then(|row| comparison.witness(self.limit, row));
        let sight = &mut self.sight;
        if comparison.other_alone_reaches(next_pfu, now) {
            sight.dispute_seen_at = Some(now);
        }
        sight.dispute_seen_at.take_if(|&mut seen| (now - seen).abs() >= DISPUTE_SETTLED_AFTER);
        let is_open = sight.dispute_seen_at.is_some();
        let since = flip(&mut sight.disputed_at, is_open, now)?;
        let kind = if is_open { MessageType::DataDisputed } else { MessageType::DataReconciled };
        Some(self.health_alert(kind, SATELLITES, since, Detail::Dispute { since }))
    }

    fn health_alert(&self, kind: MessageType, prefix: &str, since: Time, detail: Detail) -> Alert {
        let mut alert =
            Alert::bare(kind, self.limit, episode_id(prefix, self.limit, since), detail);
        (alert.row, alert.storm) = (self.newest(), self.storm());
        alert.gist.rung = self.rung().unwrap_or(0);
        alert.setting.warned_rung = self.episode.as_ref().and_then(|open| open.warned_rung());
        alert
    }
}

/// When a fault begins or ends: the time at which it began.
fn flip(faulty_since: &mut Option<Time>, faulty: bool, now: Time) -> Option<Time> {
    match (*faulty_since, faulty) {
        (None, true) => Some(*faulty_since.insert(now)),
        (Some(_), false) => faulty_since.take(),
        _ => None,
    }
}
