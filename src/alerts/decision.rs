//! The one decision: a limit's state, its rows, the forecasts and the time go in, and its new state
//! and its alerts come out. `run`, `replay` and `hindcast` all call [`decide`].
//!
//! When a row comes late or is revised, the rules go back to a checkpoint before it and run again.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{
    alert::{Alert, Decision},
    amend::{self, Closed},
    episode::Episode,
    message_type::MessageType,
    storm::Beginning,
    telling::Heard,
    tracker::Tracker,
    trigger::{LimitTuning, Tuning},
};
use crate::{
    domain::{
        Channel, DAY_STEPS, Forecast, HOUR_STEPS, Limit, Probability, Row, STALE_AFTER, Slot, Time,
        days, is_stale, minutes,
    },
    history::{BothSatellites, FalseBurst},
};

/// Longer than the longest file of the feed, which is how late a row can come.
const MEMORY: TimeDelta = days(8);
const HOURLY_CHECKPOINTS: usize = 3;
/// Longer than a window goes on holding ACE's last row, and so showing the burst.
const FALSE_BURST_WITHDRAWS_FOR: TimeDelta = minutes(30);

/// A tracker with enough of its past to judge rows in whatever order they come.
#[derive(Clone, Debug, PartialEq)]
pub struct Ledger {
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
    slot: Slot,
    recent: Vec<Row>,
    episode: Option<Episode>,
}

/// The chosen series of one limit's channel.
pub struct Series<'a> {
    /// From [`Ledger::first_slot_needed`].
    pub first_slot: Slot,
    /// From that slot on.
    pub rows: &'a [Row],
    pub comparison: &'a BothSatellites,
}

/// What the proton model has said of the rows.
#[derive(Default)]
pub struct Forecasts<'a> {
    pub by_slot: BTreeMap<Slot, Forecast>,
    /// While GOES is blind: the newest base time of ACE alone, with its chance of a storm in 6 hours.
    pub by_ace: Option<(Time, Probability)>,
    /// The bursts that ACE's rows, which the model read, have been seen to hold.
    pub false_bursts: &'a [FalseBurst],
    pub tunings: &'a [LimitTuning],
    /// Why the newest row has no forecast.
    pub fault: Option<String>,
}

impl Forecasts<'_> {
    /// The probabilities act only at the thresholds that they are for.
    fn tuning(&self, limit: Limit) -> Tuning {
        self.tunings.iter().find(|own| own.limit == limit).map(|own| own.tuning).unwrap_or_default()
    }

    /// The start of a burst that has just been seen to be false, at the base time `time`.
    fn false_burst_start(&self, time: Time) -> Option<Time> {
        let is_just_seen = |burst: &&FalseBurst| {
            let known_at = burst.seen_at + Channel::E38.delay();
            (known_at..=known_at + FALSE_BURST_WITHDRAWS_FOR).contains(&time)
        };
        self.false_bursts.iter().filter(is_just_seen).map(|burst| burst.start).min()
    }
}

pub fn decide(ledger: &mut Ledger, series: &Series, forecasts: &Forecasts, now: Time) -> Decision {
    let mut decision = ledger.judge(series, forecasts, now);
    let tuning = forecasts.tuning(ledger.tracker.limit);
    let base_time = forecasts.by_ace.map_or(now, |(base_time, _)| base_time);
    let false_since = forecasts.false_burst_start(base_time);
    if let Some(alert) = ledger.tracker.check_ace(forecasts.by_ace, false_since, &tuning, now) {
        // Its end goes first, so that it cannot read as the end of what GOES has just raised.
        let place = if alert.gist.kind.closes_episode() { 0 } else { decision.alerts.len() };
        decision.alerts.insert(place, (alert, true));
    }
    if ledger.tracker.limit == Limit::STORM && !series.rows.is_empty() {
        let change = ledger.tracker.check_model(forecasts.fault.as_deref(), now);
        decision.alerts.extend(change.map(|alert| (alert, true)));
    }
    decision
}

impl From<Tracker> for Ledger {
    fn from(tracker: Tracker) -> Self {
        Self { tracker, past: Past::default() }
    }
}

impl Ledger {
    /// Where the next judgement must begin if the series, or a forecast, has changed from the slot
    /// `changed` on. `None` where there has never been a row, and the caller chooses.
    pub fn first_slot_needed(&self, changed: Option<Slot>) -> Option<Slot> {
        let next = self.tracker.newest()?.slot + 1;
        let Some(changed) = changed.filter(|&changed| changed < next) else { return Some(next) };
        let slots = || self.past.checkpoints.iter().map(|checkpoint| checkpoint.slot);
        Some(slots().rfind(|&slot| slot <= changed).or(slots().next()).unwrap_or(next))
    }

    /// The starts of the storms, open or in `decision`, that were already under way then.
    pub fn uncertain_starts(&self, decision: &Decision) -> Vec<Time> {
        let storms = decision.storms.iter().map(|&(_, storm)| storm).chain(self.tracker.storm());
        let mut starts: Vec<Time> =
            storms.filter(|storm| storm.start_uncertain).map(|storm| storm.start).collect();
        starts.sort();
        starts.dedup();
        starts
    }

    /// Gives the storm that was under way at `start` its `beginning`, wherever it appears.
    pub fn mend_start(&mut self, decision: &mut Decision, start: Time, beginning: &Beginning) {
        let in_alerts = decision.alerts.iter_mut().filter_map(|(alert, _)| alert.storm.as_mut());
        let on_record = decision.storms.iter_mut().map(|(_, storm)| storm);
        for storm in in_alerts.chain(on_record).filter(|storm| storm.start == start) {
            storm.prepend(beginning);
        }
        if self.tracker.storm().is_some_and(|storm| storm.start == start) {
            self.tracker.prepend(beginning);
            let id = self.tracker.episode_id().map(str::to_owned);
            decision.storms.extend(id.zip(self.tracker.storm()));
        }
    }

    fn judge(&mut self, series: &Series, forecasts: &Forecasts, now: Time) -> Decision {
        let told = self.tracker.clone();
        let next = told.newest().map_or(series.first_slot, |newest| newest.slot + 1);
        let (old, new) = series.rows.split_at(series.rows.partition_point(|row| row.slot < next));
        if !series.rows.is_empty() && self.past.checkpoints.is_empty() {
            self.past.began_at = told.newest().is_none().then_some(now);
            self.keep_checkpoint(next);
        }

        let mut decision = Decision::default();
        let has_rewound = series.first_slot < next && self.rewind(series.first_slot);
        let mut alerts = Vec::new();
        if has_rewound {
            let again = self.step_through(old, forecasts, &mut decision);
            let since = series.first_slot.start();
            let closed = &mut self.past.closed;
            alerts =
                amend::reconcile(&told, &mut self.tracker, again, closed, since, &mut decision);
            decision
                .standings
                .extend(self.tracker.newest().map(|row| (row, self.tracker.standing())));
        }
        for alert in self.step_through(new, forecasts, &mut decision) {
            if alert.gist.kind.closes_episode() {
                self.past.closed.push(Closed::by(&alert));
                decision.storms.extend(alert.storm.map(|storm| (alert.episode_id.clone(), storm)));
            }
            alerts.push(alert);
        }
        if let Some((id, storm)) = self.tracker.episode_id().zip(self.tracker.storm()) {
            decision.storms.extend((!series.rows.is_empty()).then(|| (id.to_owned(), storm)));
        }
        self.forget();

        let is_live = !has_rewound && new.iter().all(|row| !is_stale(row.time(), now));
        decision.alerts = match is_live {
            true => alerts.into_iter().map(|alert| (alert, true)).collect(),
            false => self.catch_up(&told, alerts, now),
        };
        self.add_health(&mut decision.alerts, series.comparison, now);
        decision
    }

    fn rewind(&mut self, slot: Slot) -> bool {
        let checkpoints = &mut self.past.checkpoints;
        let Some(place) = checkpoints.iter().position(|own| own.slot == slot) else { return false };
        checkpoints.truncate(place + 1);
        let Checkpoint { recent, episode, .. } = checkpoints[place].clone();
        (self.tracker.recent, self.tracker.episode) = (recent, episode);
        true
    }

    fn step_through(
        &mut self,
        rows: &[Row],
        forecasts: &Forecasts,
        decision: &mut Decision,
    ) -> Vec<Alert> {
        let (limit, mut alerts) = (self.tracker.limit, Vec::new());
        let tuning = forecasts.tuning(limit);
        for &row in rows {
            let is_new_hour =
                |last: &Row| last.slot.period(HOUR_STEPS) < row.slot.period(HOUR_STEPS);
            if let Some(last) = self.tracker.newest().filter(is_new_hour) {
                self.keep_checkpoint(last.slot + 1);
            }
            let estimates = forecasts.by_slot.get(&row.slot).and_then(|own| own.of(limit.channel));
            let open = self.tracker.episode.as_mut().zip(forecasts.false_burst_start(row.time()));
            let is_withdrawn =
                open.is_some_and(|(open, since)| open.withdraw_chances_since(since, row));
            for mut alert in self.tracker.step(row, estimates, &tuning) {
                alert.setting.rested_on_false_burst =
                    is_withdrawn && alert.gist.kind.closes_episode();
                alerts.push(alert);
            }
            decision.standings.push((row, self.tracker.standing()));
        }
        alerts
    }

    fn keep_checkpoint(&mut self, slot: Slot) {
        let Tracker { recent, episode, .. } = self.tracker.clone();
        let checkpoints = &mut self.past.checkpoints;
        checkpoints.retain(|own| own.slot < slot);
        checkpoints.push(Checkpoint { slot, recent, episode });
        let day = |place: usize| checkpoints[place].slot.period(DAY_STEPS);
        let aged = checkpoints.len().saturating_sub(HOURLY_CHECKPOINTS + 1);
        if aged > 0 && day(aged) == day(aged - 1) {
            checkpoints.remove(aged);
        }
    }

    fn forget(&mut self) {
        let Some(horizon) = self.tracker.newest().map(|row| row.time() - MEMORY) else { return };
        let Past { checkpoints, closed, .. } = &mut self.past;
        let beyond = checkpoints.partition_point(|own| own.slot.start() < horizon);
        checkpoints.drain(..beyond.saturating_sub(1));
        let earliest = checkpoints.first().map_or(horizon, |first| first.slot.start());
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

    fn add_health(
        &mut self,
        alerts: &mut Vec<(Alert, bool)>,
        comparison: &BothSatellites,
        now: Time,
    ) {
        let tracker = &mut self.tracker;
        let changes = [tracker.check_witness(comparison, now), tracker.check_sight(now)];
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
