//! Reconciles a second run of the rules, over corrected rows, with what the first run announced.
//!
//! Storms that overlap are the same storm, and keep the id that subscribers know.

use serde::{Deserialize, Serialize};

use super::{
    message::alert::{Alert, Decision, Detail},
    rules::{episode::Episode, storm_summary::StormSummary},
    tracker::Tracker,
};
use crate::domain::Time;

/// An episode that is over. It is stored as JSON, so a field may be added but never renamed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ClosedEpisode {
    id: String,
    /// The time of the row that closed it.
    pub at: Time,
    messages: u32,
    /// The times of its storm's first and last high row, if it had a storm.
    span: Option<(Time, Time)>,
    peak_rung: usize,
}

impl ClosedEpisode {
    /// The episode that `alert` closes.
    pub fn by(alert: &Alert) -> Self {
        let span = match alert.storm {
            Some(storm) if alert.detail != Detail::Withdrawn => {
                Some((storm.start, storm.last_high))
            }
            _ => None,
        };
        Self {
            id: alert.episode_id.clone(),
            at: alert.row.map_or(Time::MIN_UTC, |row| row.time()),
            messages: alert.sequence,
            span,
            peak_rung: alert.header.peak_rung,
        }
    }

    fn overlaps(&self, storm: &StormSummary) -> bool {
        self.span.is_some_and(|(start, last_high)| storm.overlaps(start, last_high))
    }
}

/// `rerun` and `rerun_alerts` come from running the rows from `since` a second time, and `before`
/// is the tracker after the first run. Returns the closing messages that subscribers have not had.
pub(super) fn reconcile(
    before: &Tracker,
    rerun: &mut Tracker,
    rerun_alerts: Vec<Alert>,
    closed: &mut Vec<ClosedEpisode>,
    since: Time,
    decision: &mut Decision,
) -> Vec<Alert> {
    // The episode that subscribers take to be open, until something here closes it.
    let mut known_open = before.episode.clone();
    // The storms that the first run ended, until the second run finds them too.
    let mut unconfirmed: Vec<ClosedEpisode> =
        closed.extract_if(.., |episode| episode.span.is_some() && episode.at >= since).collect();
    let mut used_ids: Vec<String> =
        closed.iter().chain(&unconfirmed).map(|episode| episode.id.clone()).collect();
    if let Some(id) = before.episode_id() {
        used_ids.push(id.to_owned());
    }

    let mut news = Vec::new();
    for mut ended in rerun_alerts {
        if !ended.header.kind.closes_episode() {
            continue;
        }
        let Some(storm) = ended.storm else { continue };
        let mut is_news = true;
        if let Some(open) = known_open.take_if(|open| is_end_of(open, &ended, rerun)) {
            ended.episode_id = open.id;
            ended.sequence = open.messages + 1;
            ended.header.reach = ended.header.reach.max(open.highest_rung);
        } else if let Some(index) = unconfirmed.iter().position(|known| known.overlaps(&storm)) {
            let known = unconfirmed.remove(index);
            is_news = storm.peak_rung > known.peak_rung;
            ended.episode_id = known.id;
            ended.sequence = if is_news { known.messages + 1 } else { known.messages };
        } else {
            ended.episode_id = claim_id(&ended.episode_id, &mut used_ids);
        }
        closed.push(ClosedEpisode::by(&ended));
        decision.storms.push((ended.episode_id.clone(), storm));
        if is_news {
            news.push(ended);
        }
    }
    for vanished in unconfirmed {
        decision.withdrawn_storms.push(vanished.id.clone());
        closed.push(ClosedEpisode { span: None, ..vanished });
    }

    let Some(row) = rerun.newest().or(before.newest()) else { return news };
    if rerun.storm().is_none()
        && let Some(vanished) = known_open.take_if(|open| open.storm.is_some())
    {
        decision.withdrawn_storms.push(vanished.id.clone());
        let mut withdrawal = vanished.close(before.limit, row, false);
        withdrawal.detail = Detail::Withdrawn;
        closed.push(ClosedEpisode::by(&withdrawal));
        news.push(withdrawal);
    }
    match (&mut rerun.episode, known_open) {
        (Some(episode), Some(known)) => episode.continue_from(known, row),
        (Some(episode), None) => {
            episode.id = claim_id(&episode.id, &mut used_ids);
            episode.messages = 0;
        }
        // A watch or warning keeps its hold, even where the corrected rows would not raise it.
        (None, known) => rerun.episode = known,
    }
    news
}

/// Whether `ended`, which the second run raised, is the end of the episode that was `open`.
fn is_end_of(open: &Episode, ended: &Alert, rerun: &Tracker) -> bool {
    let Some(open_storm) = &open.storm else { return open.id == ended.episode_id };
    let known = open_storm.summary();
    let is_known = |storm: StormSummary| storm.overlaps(known.start, known.last_high);
    ended.storm.is_some_and(is_known) && !rerun.storm().is_some_and(is_known)
}

/// Returns `id`, with a number after it if it has been used. A receiver may ignore an episode that
/// it has seen closed, so no id is used twice.
fn claim_id(id: &str, used_ids: &mut Vec<String>) -> String {
    let mut candidate = id.to_owned();
    let mut number = 2;
    while used_ids.contains(&candidate) {
        candidate = format!("{id}-{number}");
        number += 1;
    }
    used_ids.push(candidate.clone());
    candidate
}
