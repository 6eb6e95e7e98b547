//! Saved states of the rules, from which they run again when a row comes late or is revised.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{reconcile::ClosedEpisode, rules::episode::Episode, tracker::Tracker};
use crate::domain::{DAY_STEPS, Row, Slot, Time, days};

/// A row can come as late as the feed's longest file reaches back, which is a week.
const KEPT_FOR: TimeDelta = days(8);
const HOURLY_CHECKPOINTS: usize = 3;

/// What a tracker needs in order to judge old rows again. It is stored as JSON, so a field may be
/// added but never renamed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RewindLog {
    /// Oldest first. There is one for each of the last few hours, and one for each day before.
    checkpoints: Vec<Checkpoint>,
    pub(super) closed: Vec<ClosedEpisode>,
    /// When the first rows were judged. Storms that ended before then are not announced.
    pub(super) began_at: Option<Time>,
}

/// The rules' state before the row at `slot`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Checkpoint {
    slot: Slot,
    recent: Vec<Row>,
    episode: Option<Episode>,
}

impl RewindLog {
    pub(super) fn has_checkpoints(&self) -> bool {
        !self.checkpoints.is_empty()
    }

    /// The slot of the last checkpoint at or before `slot`, or else of the oldest checkpoint.
    pub(super) fn checkpoint_for(&self, slot: Slot) -> Option<Slot> {
        let last_before = self.checkpoints.iter().rfind(|checkpoint| checkpoint.slot <= slot);
        Some(last_before.or(self.checkpoints.first())?.slot)
    }

    /// Saves `tracker` as the state before the row at `slot`.
    pub(super) fn save_checkpoint(&mut self, tracker: &Tracker, slot: Slot) {
        self.checkpoints.retain(|checkpoint| checkpoint.slot < slot);
        self.checkpoints.push(Checkpoint {
            slot,
            recent: tracker.recent.clone(),
            episode: tracker.episode.clone(),
        });
        // One checkpoint is now too old to be an hourly one. It stays if it is its day's first.
        let aged = self.checkpoints.len().saturating_sub(HOURLY_CHECKPOINTS + 1);
        let day = |index: usize| self.checkpoints[index].slot.period(DAY_STEPS);
        if aged > 0 && day(aged) == day(aged - 1) {
            self.checkpoints.remove(aged);
        }
    }

    /// Puts `tracker` back to the checkpoint at `slot`. Returns whether there is one.
    pub(super) fn rewind(&mut self, tracker: &mut Tracker, slot: Slot) -> bool {
        let Some(index) = self.checkpoints.iter().position(|saved| saved.slot == slot) else {
            return false;
        };
        self.checkpoints.truncate(index + 1);
        tracker.recent = self.checkpoints[index].recent.clone();
        tracker.episode = self.checkpoints[index].episode.clone();
        true
    }

    /// Drops the checkpoints and closed episodes that no late row can reach any more.
    pub(super) fn prune(&mut self, newest: Row) {
        let cutoff = newest.time() - KEPT_FOR;
        let older = self.checkpoints.partition_point(|checkpoint| checkpoint.slot.start() < cutoff);
        // The last of the older ones stays, since a row at the cutoff would rewind to it.
        self.checkpoints.drain(..older.saturating_sub(1));
        let earliest = self.checkpoints.first().map_or(cutoff, |first| first.slot.start());
        self.closed.retain(|episode| episode.at >= earliest);
    }
}
