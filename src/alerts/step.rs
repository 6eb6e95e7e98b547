//! The rules: what one new row does to an episode.

use chrono::TimeDelta;

use super::{
    alert::{Alert, Gist},
    episode::Episode,
    message_type::MessageType,
    storm::{NEAR_SHARE, Storm, Turn, recent_high_pfu, sustained_rung},
    surge::NEWS_FACTOR,
    trigger::{Expecting, Trigger, Tuning},
};
use crate::domain::{Estimates, Limit, Pfu, Row, STALE_AFTER, STEP, hours, minutes};

/// After a longer gap, a low row says nothing about when the storm ended.
const LONG_GAP: TimeDelta = hours(12);
const REMINDER_AFTER: TimeDelta = hours(12);
/// So that the fastest rises, which triple at each row, bring no flood.
const RISE_TOLD_AFTER: TimeDelta = minutes(15);

/// Each method returns the episode if it is still open.
pub(super) struct Step<'a> {
    pub limit: Limit,
    /// They end with `row`.
    pub recent: &'a [Row],
    pub row: Row,
    pub estimates: Option<&'a Estimates>,
    pub tuning: &'a Tuning,
    pub alerts: Vec<Alert>,
}

impl<'a> Step<'a> {
    /// `gap` is the time since the row before.
    pub fn take(&mut self, mut episode: Option<Episode>, gap: TimeDelta) -> Option<Episode> {
        if gap > LONG_GAP && self.row.value < self.limit.threshold_pfu {
            episode = episode.and_then(|open| self.close(open, true));
        }
        if let Some(open) = episode.as_mut().filter(|_| gap > STEP) {
            open.pause_holds(gap - STEP);
        }
        let mut episode = match episode {
            Some(open) if open.storm.is_some() => self.in_storm(open).or_else(|| self.open()),
            open if sustained_rung(self.recent, self.limit).is_some() => Some(self.start(open)),
            Some(open) => self.before_storm(open).or_else(|| self.open()),
            None => self.open(),
        };
        if let Some(open) = &mut episode {
            let is_first_seen = self.recent.len() == 1 || gap > STALE_AFTER;
            open.began_unseen |= is_first_seen && self.row.value >= self.limit.threshold_pfu;
            open.began_unseen &= self.is_near();
        }
        episode
    }

    fn is_near(&self) -> bool {
        self.row.value >= NEAR_SHARE * self.limit.threshold_pfu
    }

    fn open(&mut self) -> Option<Episode> {
        let mut raised = self.raised(0).peekable();
        raised.peek()?;
        let mut episode = Episode::new(self.limit, self.row);
        raised.for_each(|standing| episode.expect(standing));
        self.warn_if_graver(&mut episode, None);
        Some(episode)
    }

    fn before_storm(&mut self, mut episode: Episode) -> Option<Episode> {
        let before = episode.expecting;
        self.raised(0).for_each(|standing| episode.expect(standing));
        let is_near = self.is_near();
        let chance = self.estimates.and_then(|own| own.storm_chance(180));
        let is_likely =
            chance.zip(self.tuning.renew_storm_180).is_some_and(|(is, level)| is >= level);
        let prolong = |lowest: &mut Expecting| {
            let renewal =
                (is_likely && lowest.is_warning).then(|| minutes(self.tuning.hold_minutes));
            if let Some(hold) = renewal.or(is_near.then_some(STALE_AFTER)) {
                lowest.valid_until = lowest.valid_until.max(self.row.time() + hold);
            }
        };
        episode.edit_standing(|all| all.iter_mut().take(1).for_each(prolong));
        episode.lapse(self.row);
        if episode.expecting.is_none() {
            episode.expecting = before;
            return self.close(episode, false);
        }
        self.warn_if_graver(&mut episode, before);
        Some(episode)
    }

    fn start(&mut self, episode: Option<Episode>) -> Episode {
        let mut episode = episode.unwrap_or_else(|| Episode::new(self.limit, self.row));
        episode.storm = Some(Storm::from_first_rows(self.recent, self.limit, episode.began_unseen));
        let before = self.look_higher(&mut episode);
        self.report(&mut episode, MessageType::StormStarted, None);
        self.warn_if_graver(&mut episode, before);
        episode
    }

    fn in_storm(&mut self, mut episode: Episode) -> Option<Episode> {
        use MessageType::*;
        let storm = episode.storm.as_mut()?;
        let (left, was_under) = (storm.rung, storm.is_under());
        let turn = storm.add(self.recent, self.limit);
        let (rung, is_under) = (storm.rung, storm.is_under());
        if storm.is_over() {
            return self.close(episode, false);
        }
        let before = self.look_higher(&mut episode);
        if is_under != was_under {
            self.report(&mut episode, if is_under { LimitUnder } else { LimitOver }, None);
        }
        if rung != left {
            self.report(
                &mut episode,
                if rung > left { StormEscalated } else { StormEased },
                Some(left),
            );
        }
        self.warn_if_graver(&mut episode, before);
        if self.has_other_news(&episode, turn) {
            self.report(&mut episode, StormContinuing, None);
        }
        episode.told_pfu = episode.told_pfu.map(|told| told.min(recent_high_pfu(self.recent)));
        Some(episode)
    }

    /// Whether the storm has tripled, returned, passed a peak or long gone unmentioned, with no
    /// message at this row that says so.
    fn has_other_news(&self, episode: &Episode, turn: Turn) -> bool {
        let silence = self.row.time() - episode.last_message_at;
        let has_tripled = episode
            .told_pfu
            .is_some_and(|told| self.row.value >= self.limit.threshold_pfu.max(NEWS_FACTOR * told));
        let is_stated = self.alerts.iter().any(|alert| alert.gist.kind.states_storm());
        (has_tripled && silence >= RISE_TOLD_AFTER)
            || (!is_stated && (turn.has_returned || turn.has_passed_peak))
            || silence >= REMINDER_AFTER
    }

    /// Raises or renews the warnings of the rungs above the storm's, and of those that its flux has
    /// left. Returns the highest that stood. They lapse without a message: a `warning.cancelled` in
    /// a storm would read as an all-clear.
    fn look_higher(&self, episode: &mut Episode) -> Option<Expecting> {
        let before = episode.expecting;
        if let Some(storm) = &mut episode.storm {
            storm.note_calm_from(self.raised(0).count());
            let first = storm.first_rung_to_warn_of();
            self.raised(first).for_each(|standing| episode.expect(standing));
        }
        episode.lapse(self.row);
        before
    }

    /// What this row raises or renews, from the rung `first` up.
    fn raised(&self, first: usize) -> impl Iterator<Item = Expecting> + use<'a> {
        let &Self { row, estimates, tuning, .. } = self;
        self.limit.rungs().enumerate().skip(first).map_while(move |(rung, pfu)| {
            let by_chance = |levels: &[_]| {
                Trigger::by_chance(Pfu(pfu), row, estimates.filter(|_| rung == 0)?, levels)
            };
            let warning = Trigger::by_flux(Pfu(pfu), row, estimates)
                .or_else(|| by_chance(&tuning.warnings()));
            let watch = || by_chance(&tuning.watches());
            Some(Expecting {
                is_warning: warning.is_some(),
                rung,
                trigger: warning.or_else(watch)?,
                valid_until: row.time() + minutes(tuning.hold_minutes),
                raised_at: Some(row.time()),
            })
        })
    }

    fn warn_if_graver(&mut self, episode: &mut Episode, before: Option<Expecting>) {
        let is_graver = |now: &Expecting| Some(now.gravity()) > before.map(|own| own.gravity());
        if let Some(standing) = episode.expecting.filter(is_graver) {
            let gist = episode.gist(standing.kind(), self.limit, standing.rung);
            self.alerts.push(episode.announce(gist, self.row));
        }
    }

    fn report(&mut self, episode: &mut Episode, kind: MessageType, previous_rung: Option<usize>) {
        let gist = episode.gist(kind, self.limit, episode.storm_rung().unwrap_or(0));
        self.alerts.push(episode.announce(Gist { previous_rung, ..gist }, self.row));
    }

    fn close(&mut self, episode: Episode, end_uncertain: bool) -> Option<Episode> {
        self.alerts.push(episode.close(self.limit, self.row, end_uncertain));
        None
    }
}
