//! One rule: what a subscriber last heard is never calmer than the chosen series shows.
//!
//! A first start, downtime, late rows, a new subscriber, a mended URL and a lost message all come
//! to the same thing. What was heard is compared with the present, and the difference is owed.

use super::{
    alert::Gist, episode::Episode, interest::Interest, message_type::MessageType, tracker::Tracker,
};
use crate::domain::{Limit, Time};

/// A closing message that is lost this often is not tried again.
const MAX_LOST_CLOSINGS: usize = 3;

/// A message that was queued for one subscriber.
#[derive(Clone, Copy, Debug)]
pub struct Told<'a> {
    pub episode_id: &'a str,
    pub gist: Gist,
    pub fate: Fate,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    /// Delivered, or still on its way.
    Heard,
    Lost,
    /// Lost at an address that the subscriber no longer has.
    LostElsewhere,
}

/// A message that closed an episode, or that announced a fault which is not over.
#[derive(Clone, Copy, Debug)]
pub struct Notice<'a> {
    pub episode_id: &'a str,
    pub gist: Gist,
}

/// In the order in which they are to be sent.
#[derive(Debug, Default, PartialEq)]
pub struct Owed {
    /// Places among the notices, each to be sent again.
    pub closings: Vec<usize>,
    /// For [`Tracker::restate`].
    pub present: Vec<Gist>,
    /// Places among the notices.
    pub faults: Vec<usize>,
}

/// What a subscriber must be sent, after the messages `told`, which are in the order of sending.
pub fn owed(
    interest: &Interest,
    told: &[Told],
    trackers: &[Tracker],
    notices: &[Notice],
    now: Time,
) -> Owed {
    let mut owed = Owed::default();
    let mut told = told.to_vec();
    for (place, &Notice { episode_id, gist }) in notices.iter().enumerate() {
        let own: Vec<&Told> = told.iter().filter(|told| told.episode_id == episode_id).collect();
        if !gist.kind.closes_episode() {
            let is_heard = own.iter().any(|told| told.fate == Fate::Heard);
            owed.faults.extend((!is_heard && interest.wants(&gist, now)).then_some(place));
        } else if interest.takes(&gist) && awaits_closing(&own) {
            owed.closings.push(place);
            told.push(Told { episode_id, gist, fate: Fate::Heard });
        }
    }
    for tracker in trackers {
        let Some(episode) = &tracker.episode else { continue };
        let mut heard = Heard::default();
        for told in told.iter().filter(|told| told.gist.limit == tracker.limit) {
            heard.note(told, &episode.id);
        }
        let wants = |gist: &Gist| interest.wants(gist, now);
        owed.present.extend(heard.lacks(episode, tracker.limit, now, wants));
    }
    owed
}

fn awaits_closing(told: &[&Told]) -> bool {
    let closings = || told.iter().filter(|told| told.gist.kind.closes_episode());
    let lost = closings().filter(|told| told.fate == Fate::Lost).count();
    let is_open = match told.iter().rfind(|told| told.fate == Fate::Heard) {
        Some(last) => !last.gist.kind.closes_episode(),
        None => closings().next().is_some(),
    };
    is_open && lost < MAX_LOST_CLOSINGS
}

/// What a listener believes of one episode.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Heard {
    storm_rung: Option<usize>,
    peak_rung: usize,
    expected: Option<(usize, bool)>,
    is_under: bool,
    /// It has missed a message of the storm, or has heard of something else since.
    pub is_behind: bool,
}

impl Heard {
    /// By one who has missed nothing.
    pub fn all_of(episode: &Episode) -> Self {
        let storm = episode.storm.as_ref();
        Self {
            storm_rung: episode.storm_rung(),
            peak_rung: storm.map_or(0, |storm| storm.peak_rung),
            expected: episode.expecting.map(|standing| standing.gravity()),
            is_under: storm.is_some_and(|storm| storm.is_under()),
            is_behind: false,
        }
    }

    /// The end of another episode, heard last, would pass for an all-clear.
    pub fn hear_of_another(&mut self) {
        (self.expected, self.is_behind) = (None, true);
    }

    fn note(&mut self, told: &Told, episode_id: &str) {
        let Gist { kind, rung, peak_rung, .. } = told.gist;
        match (told.episode_id == episode_id, told.fate == Fate::Heard) {
            _ if kind.is_health() => {}
            (false, false) => {}
            (false, true) => self.hear_of_another(),
            (true, false) if kind.is_forecast() => self.expected = None,
            (true, false) => self.is_behind |= kind.states_storm(),
            (true, true) if kind.is_forecast() => {
                self.expected = Some((rung, kind == MessageType::WarningIssued));
            }
            (true, true) if kind.is_crossing() => self.is_under = kind == MessageType::LimitUnder,
            (true, true) => {
                (self.storm_rung, self.is_behind) = (Some(rung), false);
                self.peak_rung = self.peak_rung.max(peak_rung).max(rung);
                self.expected.take_if(|&mut (warned, _)| warned <= rung);
            }
        }
    }

    /// The messages that would bring it up to date, of those that it `wants`.
    pub fn lacks(
        &self,
        episode: &Episode,
        limit: Limit,
        now: Time,
        wants: impl Fn(&Gist) -> bool,
    ) -> Vec<Gist> {
        use MessageType::*;
        let word = |kind, rung, previous_rung| {
            Some(Gist { previous_rung, ..episode.gist(kind, limit, rung) }).filter(&wants)
        };
        let mut words = Vec::new();
        if let Some(storm) = &episode.storm {
            let (rung, peak) = (storm.rung, storm.peak_rung);
            let mut heard = self.storm_rung;
            if heard.is_some() && peak > self.peak_rung.max(rung) {
                words.extend(word(StormEscalated, peak, heard));
                heard = words.last().map(|word| word.rung).or(heard);
            }
            let started = || word(StormStarted, rung, None);
            let continuing = || word(StormContinuing, rung, None);
            let repeated = || continuing().or_else(started).filter(|_| self.is_behind);
            words.extend(match heard {
                None => started()
                    .or_else(|| word(StormEscalated, rung, None).filter(|_| rung > 0))
                    .or_else(continuing),
                Some(left) if left < rung => word(StormEscalated, rung, heard).or_else(repeated),
                Some(left) if left > rung => word(StormEased, rung, heard).or_else(repeated),
                Some(_) => repeated(),
            });
            if storm.is_under() != self.is_under {
                words.extend(word(if self.is_under { LimitOver } else { LimitUnder }, rung, None));
            }
        }
        // A message of the storm, sent just now, takes the place of the warnings up to its rung.
        let stated =
            words.iter().filter(|word| word.kind.states_storm()).map(|word| word.rung).max();
        let expected = self.expected.filter(|&(warned, _)| Some(warned) > stated);
        let standing = episode.expecting.filter(|standing| standing.valid_until > now);
        if let Some(standing) = standing.filter(|standing| Some(standing.gravity()) > expected) {
            words.extend(word(standing.kind(), standing.rung, None));
        }
        words
    }
}
