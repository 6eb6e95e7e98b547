//! Everything from a first watch or warning to the message that closes it.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{
    alert::{Alert, Detail, Gist, Setting, episode_id},
    message_type::MessageType,
    storm::Storm,
    trigger::{Basis, Expecting},
};
use crate::domain::{Limit, Row, Time};

/// Stored as JSON, so fields may be added but never renamed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Episode {
    pub id: String,
    pub messages: u32,
    pub last_message_at: Time,
    pub highest_rung: usize,
    /// The highest watch or warning that stands.
    pub expecting: Option<Expecting>,
    pub storm: Option<Storm>,
    /// The warnings of lower rungs, lowest first. Each has its own hold.
    #[serde(default)]
    beneath: Vec<Expecting>,
    /// The flux in the last message, or the lowest that three rows have stayed under since.
    pub told_pfu: Option<f64>,
    /// The row of its first watch, warning or storm.
    pub opened_at: Option<Time>,
    /// The flux was at the threshold when the rows began or resumed, and has stayed near it.
    #[serde(default)]
    pub began_unseen: bool,
}

impl Episode {
    pub fn new(limit: Limit, row: Row) -> Self {
        Self {
            id: episode_id("", limit, row.time()),
            messages: 0,
            last_message_at: row.time(),
            highest_rung: 0,
            expecting: None,
            storm: None,
            beneath: Vec::new(),
            told_pfu: None,
            opened_at: Some(row.time()),
            began_unseen: false,
        }
    }

    pub fn storm_rung(&self) -> Option<usize> {
        self.storm.as_ref().map(|storm| storm.rung)
    }

    pub fn warned_rung(&self) -> Option<usize> {
        self.expecting.filter(|standing| standing.is_warning).map(|standing| standing.rung)
    }

    /// Changes the list of all that stands, which is in the order of the rungs.
    pub fn edit_standing(&mut self, edit: impl FnOnce(&mut Vec<Expecting>)) {
        self.beneath.extend(self.expecting);
        edit(&mut self.beneath);
        self.expecting = self.beneath.pop();
    }

    /// Raises or renews. Of two for one rung, a warning outlasts a watch and a later an earlier.
    pub fn expect(&mut self, new: Expecting) {
        let strength = |own: &Expecting| (own.is_warning, own.valid_until);
        self.edit_standing(|all| match all.binary_search_by_key(&new.rung, |own| own.rung) {
            Ok(at) if strength(&new) >= strength(&all[at]) => all[at] = new,
            Ok(_) => {}
            Err(at) => all.insert(at, new),
        });
    }

    /// A hold counts present rows, so it waits for as long as they were missing.
    pub fn pause_holds(&mut self, missing: TimeDelta) {
        self.edit_standing(|all| all.iter_mut().for_each(|own| own.valid_until += missing));
    }

    /// Drops what has run out at `row`, and what the storm has reached.
    pub fn lapse(&mut self, row: Row) {
        let first_to_come = self.storm.as_ref().map_or(0, Storm::first_rung_to_warn_of);
        self.edit_standing(|all| {
            all.retain(|own| own.valid_until > row.time() && own.rung >= first_to_come);
        });
    }

    /// Lets all that stands run out at `row`, if it rests only on chances from `since` on.
    pub fn withdraw_chances_since(&mut self, since: Time, row: Row) -> bool {
        let is_by_chance = |standing: &Expecting| standing.trigger.basis == Basis::Probability;
        let rests_on_them = self.storm.is_none()
            && self.opened_at >= Some(since)
            && self.beneath.iter().chain(&self.expecting).all(is_by_chance);
        if rests_on_them {
            self.edit_standing(|all| {
                all.iter_mut().for_each(|standing| standing.valid_until = row.time())
            });
        }
        rests_on_them
    }

    /// Goes on as `told`, whose id and messages subscribers know. Its warnings keep their hold.
    pub fn continue_from(&mut self, mut told: Episode, row: Row) {
        told.edit_standing(|all| all.iter().for_each(|&standing| self.expect(standing)));
        self.lapse(row);
        self.highest_rung = self.highest_rung.max(told.highest_rung);
        (self.id, self.messages) = (told.id, told.messages);
        (self.last_message_at, self.told_pfu) = (told.last_message_at, told.told_pfu);
    }

    pub fn gist(&self, kind: MessageType, limit: Limit, rung: usize) -> Gist {
        let peak_rung = self.storm.as_ref().map_or(0, |storm| storm.peak_rung);
        Gist { peak_rung, reach: peak_rung.max(rung), ..Gist::new(kind, limit, rung) }
    }

    /// The next message, for some subscribers only.
    pub fn say(&mut self, gist: Gist, row: Row) -> Alert {
        self.messages += 1;
        let detail = match self.expecting.filter(|_| gist.kind.is_forecast()) {
            Some(standing) => Detail::Expected { standing, evidence: String::new() },
            None => Detail::Storm,
        };
        Alert {
            gist,
            episode_id: self.id.clone(),
            sequence: self.messages,
            row: Some(row),
            storm: self.storm.as_ref().map(Storm::summary),
            detail,
            setting: Setting { warned_rung: self.warned_rung(), ..Setting::default() },
        }
    }

    /// The next message, for all.
    pub fn announce(&mut self, gist: Gist, row: Row) -> Alert {
        // Few subscribers take these, so they put off no reminder.
        if !gist.kind.is_crossing() {
            (self.last_message_at, self.told_pfu) = (row.time(), Some(row.value));
        }
        self.highest_rung = self.highest_rung.max(gist.reach);
        self.say(Gist { reach: self.highest_rung, ..gist }, row)
    }

    pub fn close(mut self, limit: Limit, row: Row, end_uncertain: bool) -> Alert {
        let cancelled = Detail::Cancelled { end_uncertain };
        let (kind, rung, detail) = match (&self.storm, self.expecting.take()) {
            (Some(storm), _) => (MessageType::StormEnded, storm.summary().peak_rung, Detail::Storm),
            (None, Some(Expecting { is_warning: false, .. })) => {
                (MessageType::WatchCancelled, 0, cancelled)
            }
            (None, _) => (MessageType::WarningCancelled, 0, cancelled),
        };
        let alert = self.announce(self.gist(kind, limit, rung), row);
        let storm = self.storm.map(|storm| storm.final_summary(end_uncertain));
        Alert { storm, detail, ..alert }
    }
}
