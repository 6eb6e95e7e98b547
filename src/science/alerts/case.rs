//! A tracker with enough of its past to judge rows in whatever order they come.
//!
//! When a row comes late or is revised, the rules go back to a checkpoint before it and run again.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{
    Alert, MessageType, StormSummary, Tracker,
    amend::{self, Closed},
    episode::Episode,
    telling::Heard,
};
use crate::science::{
    grid::Row,
    prediction::{Prediction, Tuning},
    time::{STALE_AFTER, Time, days, is_stale, start_of},
    witness::Comparison,
};

/// Longer than the longest file of the feed, which is how late a row can come.
const MEMORY: TimeDelta = days(8);
const HOURLY_CHECKPOINTS: usize = 3;
const STEPS_PER_HOUR: i64 = 12;
const STEPS_PER_DAY: i64 = 24 * STEPS_PER_HOUR;

#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub tracker: Tracker,
    pub past: Past,
}

/// Stored as JSON, so fields may be added but never renamed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Past {
    /// Oldest first: the last few hours', and one for each day before them.
    checkpoints: Vec<Checkpoint>,
    closed: Vec<Closed>,
    /// When the first rows were judged. The storms before that are history, and not news.
    began_at: Option<Time>,
}

/// The rules' state before the row at `slot`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Checkpoint {
    slot: i64,
    recent: Vec<Row>,
    episode: Option<Episode>,
}

/// What is known at one cycle.
pub struct Facts<'a> {
    /// From [`Case::first_slot_needed`].
    pub first_slot: i64,
    /// The chosen series from that slot on.
    pub rows: &'a [Row],
    pub prediction_at: &'a dyn Fn(i64) -> Option<&'a Prediction>,
    pub tuning: Tuning,
    pub comparison: &'a Comparison,
    pub now: Time,
}

#[derive(Debug, Default)]
pub struct Verdict {
    /// Each with whether it is announced. The others are old news, which is only stored.
    pub alerts: Vec<(Alert, bool)>,
    /// The storms that are new or have changed, by episode.
    pub storms: Vec<(String, StormSummary)>,
    /// The episodes whose storms are no longer there, or are now part of another.
    pub struck: Vec<String>,
    /// The slots after whose row a warning or a storm stood.
    pub warned: Vec<i64>,
}

impl Case {
    /// Where the next judgement must begin if the series, or a forecast, has changed from the slot
    /// `changed` on. `None` where there has never been a row, and the caller chooses.
    pub fn first_slot_needed(&self, changed: Option<i64>) -> Option<i64> {
        let next = self.tracker.newest()?.slot + 1;
        let Some(changed) = changed.filter(|&changed| changed < next) else { return Some(next) };
        let slots = || self.past.checkpoints.iter().map(|checkpoint| checkpoint.slot);
        Some(slots().rfind(|&slot| slot <= changed).or(slots().next()).unwrap_or(next))
    }

    pub fn judge(&mut self, facts: &Facts) -> Verdict {
        let (told, now) = (self.tracker.clone(), facts.now);
        let next = told.newest().map_or(facts.first_slot, |newest| newest.slot + 1);
        let (old, new) = facts.rows.split_at(facts.rows.partition_point(|row| row.slot < next));
        if !facts.rows.is_empty() && self.past.checkpoints.is_empty() {
            self.past.began_at = told.newest().is_none().then_some(now);
            self.keep_checkpoint(next);
        }

        let mut verdict = Verdict::default();
        let has_rewound = facts.first_slot < next && self.rewind(facts.first_slot);
        let mut alerts = Vec::new();
        if has_rewound {
            let again = self.step_through(old, facts, &mut verdict);
            let since = start_of(facts.first_slot);
            let closed = &mut self.past.closed;
            alerts = amend::reconcile(&told, &mut self.tracker, again, closed, since, &mut verdict);
            let newest = self.tracker.newest().filter(|_| self.tracker.is_warning());
            verdict.warned.extend(newest.map(|row| row.slot));
        }
        for alert in self.step_through(new, facts, &mut verdict) {
            if alert.gist.kind.closes_episode() {
                self.past.closed.push(Closed::by(&alert));
                verdict.storms.extend(alert.storm.map(|storm| (alert.episode_id.clone(), storm)));
            }
            alerts.push(alert);
        }
        if let Some((id, storm)) = self.tracker.episode_id().zip(self.tracker.storm()) {
            verdict.storms.extend((!facts.rows.is_empty()).then(|| (id.to_owned(), storm)));
        }
        self.forget();

        let is_live = !has_rewound && new.iter().all(|row| !is_stale(row.time(), now));
        verdict.alerts = match is_live {
            true => alerts.into_iter().map(|alert| (alert, true)).collect(),
            false => self.catch_up(&told, alerts, now),
        };
        self.add_health(&mut verdict.alerts, facts);
        verdict
    }

    fn rewind(&mut self, slot: i64) -> bool {
        let checkpoints = &mut self.past.checkpoints;
        let Some(place) = checkpoints.iter().position(|own| own.slot == slot) else { return false };
        checkpoints.truncate(place + 1);
        let Checkpoint { recent, episode, .. } = checkpoints[place].clone();
        (self.tracker.recent, self.tracker.episode) = (recent, episode);
        true
    }

    fn step_through(&mut self, rows: &[Row], facts: &Facts, verdict: &mut Verdict) -> Vec<Alert> {
        let mut alerts = Vec::new();
        for &row in rows {
            let hour = |slot: i64| slot.div_euclid(STEPS_PER_HOUR);
            if let Some(last) =
                self.tracker.newest().filter(|last| hour(last.slot) < hour(row.slot))
            {
                self.keep_checkpoint(last.slot + 1);
            }
            alerts.extend(self.tracker.step(row, (facts.prediction_at)(row.slot), &facts.tuning));
            verdict.warned.extend(self.tracker.is_warning().then_some(row.slot));
        }
        alerts
    }

    fn keep_checkpoint(&mut self, slot: i64) {
        let Tracker { recent, episode, .. } = self.tracker.clone();
        let checkpoints = &mut self.past.checkpoints;
        checkpoints.retain(|own| own.slot < slot);
        checkpoints.push(Checkpoint { slot, recent, episode });
        let day = |place: usize| checkpoints[place].slot.div_euclid(STEPS_PER_DAY);
        let aged = checkpoints.len().saturating_sub(HOURLY_CHECKPOINTS + 1);
        if aged > 0 && day(aged) == day(aged - 1) {
            checkpoints.remove(aged);
        }
    }

    fn forget(&mut self) {
        let Some(horizon) = self.tracker.newest().map(|row| row.time() - MEMORY) else { return };
        let Past { checkpoints, closed, .. } = &mut self.past;
        let beyond = checkpoints.partition_point(|own| start_of(own.slot) < horizon);
        checkpoints.drain(..beyond.saturating_sub(1));
        let earliest = checkpoints.first().map_or(horizon, |first| start_of(first.slot));
        closed.retain(|closed| closed.at >= earliest);
    }

    /// Of old rows' alerts, announces those that close what was told of or sum up a missed storm.
    /// Then it says how the present differs from what was `told`.
    fn catch_up(&mut self, told: &Tracker, alerts: Vec<Alert>, now: Time) -> Vec<(Alert, bool)> {
        let is_news = |alert: &Alert| {
            let was_missed = alert.storm.is_some_and(|storm| {
                self.past.began_at.is_none_or(|began| storm.last_high + STALE_AFTER >= began)
            });
            alert.gist.kind.closes_episode()
                && (was_missed || told.episode_id() == Some(&alert.episode_id))
        };
        let announced: Vec<bool> = alerts.iter().map(is_news).collect();
        let mut alerts: Vec<(Alert, bool)> = alerts.into_iter().zip(announced).collect();
        let (limit, newest) = (self.tracker.limit, self.tracker.newest());
        let Some((episode, row)) = self.tracker.episode.as_mut().zip(newest) else { return alerts };

        let known = told.episode.as_ref().filter(|known| known.id == episode.id);
        let mut heard = known.map(Heard::all_of).unwrap_or_default();
        for (alert, is_announced) in &alerts {
            heard.is_behind |= alert.episode_id == episode.id && alert.gist.kind.states_storm();
            if *is_announced {
                heard.hear_of_another();
            }
        }
        for gist in heard.lacks(episode, limit, now, |_| true) {
            let says_the_same = |(old, is_announced): &(Alert, bool)| {
                let is_start = gist.kind == MessageType::StormStarted;
                (&old.episode_id, old.gist.kind, *is_announced) == (&episode.id, gist.kind, false)
                    && (is_start || old.gist.rung == gist.rung)
            };
            if let Some(place) = alerts.iter().rposition(says_the_same) {
                alerts.remove(place);
            }
            alerts.push((episode.announce(gist, row), true));
        }
        alerts
    }

    fn add_health(&mut self, alerts: &mut Vec<(Alert, bool)>, facts: &Facts) {
        let tracker = &mut self.tracker;
        let changes =
            [tracker.check_witness(facts.comparison, facts.now), tracker.check_sight(facts.now)];
        for alert in changes.into_iter().flatten() {
            // The last word must be the present one: seeing before the new rows, or blind after the old.
            let place = if alert.gist.kind.closes_episode() { 0 } else { alerts.len() };
            alerts.insert(place, (alert, true));
        }
        for (alert, _) in alerts.iter_mut().filter(|(_, is_announced)| *is_announced) {
            alert.setting.witness = tracker.witness();
            alert.setting.present = tracker.newest().filter(|&newest| Some(newest) != alert.row);
        }
    }
}
