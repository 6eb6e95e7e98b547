//! While GOES is blind the state stays unknown, and ACE alone can raise a watch.

use super::{
    alert::{Alert, Detail, episode_id},
    message_type::MessageType,
    sight::{ACE_EPISODE, AceWatch},
    tracker::{LimitState, Tracker},
    trigger::{Basis, Expecting, Trigger, Tuning},
};
use crate::domain::{Probability, Time, minutes};

impl Tracker {
    /// Takes in ACE's `chance` of a storm within 6 hours of its time, if there is a new one.
    /// `false_since` is the start of a burst that has just been seen to be false.
    pub(super) fn check_ace(
        &mut self,
        chance: Option<(Time, Probability)>,
        false_since: Option<Time>,
        tuning: &Tuning,
        now: Time,
    ) -> Option<Alert> {
        // Whatever GOES last left standing says more than ACE can.
        let is_needed = self.state_at(now) == LimitState::Unknown && self.episode.is_none();
        let raised = chance
            .zip(tuning.blind_watch_storm_360)
            .filter(|((_, is), level)| is_needed && false_since.is_none() && is >= level);
        if let Some(((time, chance), level)) = raised {
            let (basis, value, needed) = (Basis::Probability, chance.0, level.0);
            let standing = Expecting {
                is_warning: false,
                rung: 0,
                trigger: Trigger {
                    basis,
                    value,
                    needed,
                    horizon_minutes: 360,
                    expected_crossing_at: None,
                },
                valid_until: time + minutes(tuning.hold_minutes),
                raised_at: Some(time),
            };
            let first = AceWatch { since: now, standing, told_until: now, messages: 0 };
            self.sight.ace_watch.get_or_insert(first).standing = standing;
        }
        let mut watch = self.sight.ace_watch.take()?;
        let is_withdrawn = is_needed && false_since.is_some_and(|since| watch.since >= since);
        let (kind, detail) = if is_withdrawn || !is_needed || watch.standing.valid_until <= now {
            (MessageType::WatchCancelled, Detail::Cancelled { end_uncertain: is_needed })
        } else if now < watch.told_until {
            self.sight.ace_watch = Some(watch);
            return None;
        } else {
            // A watch that outlasts its message is issued again, so that none in the outbox is expired.
            watch.told_until = watch.standing.valid_until;
            self.sight.ace_watch = Some(AceWatch { messages: watch.messages + 1, ..watch });
            (
                MessageType::WatchIssued,
                Detail::Expected { standing: watch.standing, evidence: String::new() },
            )
        };
        let mut alert =
            Alert::bare(kind, self.limit, episode_id(ACE_EPISODE, self.limit, watch.since), detail);
        (alert.sequence, alert.row, alert.gist.is_by_ace) =
            (watch.messages + 1, self.newest(), true);
        alert.setting.rested_on_false_burst = is_withdrawn;
        Some(alert)
    }
}
