//! What to do after a delivery attempt.

use std::time::Duration;

use crate::{alerts::MessageType, wire::Body};

/// A 30-minute forecast cannot wait for the usual webhook schedule of hours.
const BACK_OFF_SECONDS: [u64; 7] = [1, 2, 4, 8, 15, 30, 60];
pub const LONGEST_WAIT: Duration = Duration::from_secs(300);
const GIVE_UP_AFTER_SECONDS: f64 = 7.0 * 86_400.0;
/// With the waits above, the last of these comes 10 minutes after the first.
const MAX_REFUSALS: i32 = 16;
/// This applies to a message that blocks a more urgent one. See [`gives_way`].
const MAX_REFUSALS_WHEN_BLOCKING: i32 = 3;

/// The result of one attempt. The default is a success with no request, as when PagerDuty is sent
/// nothing for calmer news.
#[derive(Debug, Default)]
pub struct Outcome {
    pub status: Option<u16>,
    /// Why there was no status.
    pub failure: Option<String>,
    pub retry_after: Option<Duration>,
    pub duration: Duration,
    /// The start of a refusal's body, for the log.
    pub answer: Option<String>,
}

/// The attempts before this one.
#[derive(Clone, Copy, Debug, Default, sqlx::FromRow)]
pub struct Progress {
    pub tries: i32,
    pub refusals: i32,
    pub age_seconds: f64,
    /// See [`gives_way`].
    #[sqlx(skip)]
    pub gives_way: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Next {
    Delivered,
    RetryIn(Duration),
    Failed,
}

/// The wait after that many earlier failures.
pub fn back_off(failures: usize) -> Duration {
    Duration::from_secs(BACK_OFF_SECONDS[failures.min(BACK_OFF_SECONDS.len() - 1)])
}

/// Whether a refused message is given up early, so that those queued `behind` it can be sent. An
/// alarm gives way only to a message of its own episode that is no calmer.
pub fn gives_way(refused: &Body, behind: &[Body]) -> bool {
    if refused.kind.is_informational() {
        return true;
    }
    behind.iter().any(|later| replaces(later, refused) || (is_alarm(later) && !is_alarm(refused)))
}

fn is_alarm(body: &Body) -> bool {
    use MessageType::*;
    matches!(body.kind, WarningIssued | StormStarted | StormEscalated)
}

/// Whether `later` gives the state of the same episode, at a rung that is no lower.
fn replaces(later: &Body, earlier: &Body) -> bool {
    let rung = |body: &Body| body.header().map(|header| header.rung);
    later.data.episode_id == earlier.data.episode_id
        && (later.kind.gives_storm_step() || later.kind == earlier.kind)
        && rung(later) >= rung(earlier)
}

impl Outcome {
    pub fn failed(failure: &str) -> Self {
        Self { failure: Some(failure.into()), ..Self::default() }
    }

    /// The receiver is up and does not want this message, so it must not block the next for long.
    pub fn is_refusal(&self) -> bool {
        matches!(self.status, Some(status @ 300..500) if status != 408 && status != 429)
    }

    /// The receiver wants no further message.
    pub fn is_gone(&self) -> bool {
        self.status == Some(410)
    }

    pub fn error(&self) -> Option<String> {
        match self.status {
            Some(200..300) => None,
            Some(status @ 300..400) => Some(format!("HTTP {status}; redirects are not followed")),
            Some(status) => Some(format!("HTTP {status}")),
            None => self.failure.clone(),
        }
    }

    /// How long the receiver wants no message at all.
    pub fn wait_asked(&self) -> Duration {
        match self.retry_after {
            Some(wait) if self.error().is_some() => wait.min(LONGEST_WAIT),
            _ => Duration::ZERO,
        }
    }

    pub fn next(&self, before: Progress) -> Next {
        let max_refusals = if before.gives_way { MAX_REFUSALS_WHEN_BLOCKING } else { MAX_REFUSALS };
        let is_refused_enough = self.is_refusal() && before.refusals + 1 >= max_refusals;
        if self.error().is_none() {
            Next::Delivered
        } else if self.is_gone() || is_refused_enough || before.age_seconds > GIVE_UP_AFTER_SECONDS
        {
            Next::Failed
        } else {
            Next::RetryIn(back_off(before.tries as usize).max(self.wait_asked()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        alerts::{Alert, Detail},
        domain::{Limit, row_time},
        wire::{Message, Mode},
    };

    fn next(status: u16, retry_after: Option<u64>, tries: i32, refusals: i32) -> Next {
        let retry_after = retry_after.map(Duration::from_secs);
        let outcome = Outcome { status: Some(status), retry_after, ..Outcome::default() };
        outcome.next(Progress { tries, refusals, age_seconds: 0.0, gives_way: true })
    }

    fn wait(seconds: u64) -> Next {
        Next::RetryIn(Duration::from_secs(seconds))
    }

    #[test]
    fn retries_start_within_seconds_and_are_capped() {
        assert_eq!(next(503, None, 0, 0), wait(1));
        assert_eq!(next(503, None, 500, 0), wait(60));
        assert_eq!(next(429, Some(20), 0, 0), wait(20));
        assert_eq!(next(429, Some(86_400), 9, 2), wait(300));
    }

    #[test]
    fn a_message_in_the_way_is_given_up_after_three_refusals() {
        assert_eq!(next(404, None, 6, 0), wait(60));
        assert_eq!(next(404, None, 2, 2), Next::Failed);
        assert_eq!(next(302, None, 2, 2), Next::Failed);
        assert_eq!(next(408, None, 2, 2), wait(4));
    }

    #[test]
    fn any_other_refused_message_is_tried_for_ten_minutes() {
        let refusal = Outcome { status: Some(404), ..Outcome::default() };
        let mut progress = Progress::default();
        let mut waited = Duration::ZERO;
        while let Next::RetryIn(wait) = refusal.next(progress) {
            waited += wait;
            progress.tries += 1;
            progress.refusals += 1;
        }
        assert_eq!(waited.as_secs(), 600);
    }

    #[test]
    fn an_alarm_gives_way_only_to_its_own_episodes_news_that_is_no_calmer() {
        use MessageType::*;
        let body = |kind, rung, episode: &str| {
            let mut alert =
                Alert::without_reading(kind, Limit::CREW, episode.into(), Detail::Storm);
            alert.header.rung = rung;
            serde_json::from_str(&Message::of(&alert, row_time(0), Mode::Live).body).unwrap()
        };
        let escalated = body(StormEscalated, 1, "a");
        assert!(gives_way(&escalated, &[body(StormContinuing, 1, "a")]));
        let others =
            [body(StormEased, 0, "a"), body(StormEnded, 1, "a"), body(StormStarted, 2, "b")];
        assert!(!gives_way(&escalated, &others));
        assert!(gives_way(&body(DataLost, 0, "c"), &[escalated]));
    }

    #[test]
    fn a_dead_receiver_is_given_up_after_a_week() {
        let old = Progress { age_seconds: 8.0 * 86_400.0, ..Progress::default() };
        assert_eq!(Outcome::failed("refused").next(old), Next::Failed);
    }
}
