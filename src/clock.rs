//! The one source of "now" for data: the wall clock, or a drill's.

use std::{
    sync::atomic::{AtomicI64, Ordering},
    time::Duration,
};

use chrono::{DateTime, SubsecRound, TimeDelta, Utc};

use crate::domain::Time;

/// The `[clock]` table of the config.
#[derive(Clone, Copy, Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DrillClock {
    pub start: Time,
    pub speed: f64,
    pub anchor: Option<Time>,
}

#[derive(Debug)]
pub enum Clock {
    Wall,
    /// Reads `start` at the wall time `anchor`, so that replicas and restarts agree.
    Scaled {
        start: Time,
        anchor: Time,
        speed: f64,
    },
    /// Set by a replay, row by row, so that a slow machine cannot make data late.
    Stepped(AtomicI64),
}

impl Clock {
    pub fn configured(drill: Option<DrillClock>) -> Self {
        match drill {
            Some(DrillClock { start, speed, anchor }) => {
                Self::Scaled { start, speed, anchor: anchor.unwrap_or_else(Utc::now) }
            }
            None => Self::Wall,
        }
    }

    pub fn stepped(start: Time) -> Self {
        Self::Stepped(start.timestamp().into())
    }

    pub fn step_to(&self, time: Time) {
        if let Self::Stepped(seconds) = self {
            seconds.store(time.timestamp(), Ordering::Relaxed);
        }
    }

    /// The present time, in whole seconds.
    pub fn now(&self) -> Time {
        self.exactly_now().trunc_subsecs(0)
    }

    fn exactly_now(&self) -> Time {
        match *self {
            Self::Wall => Utc::now(),
            Self::Scaled { start, anchor, speed } => {
                let elapsed = (Utc::now() - anchor).as_seconds_f64() * speed;
                // The clamp, of about 1,000 years, keeps the sum from overflowing.
                start + TimeDelta::milliseconds((elapsed.clamp(-3e10, 3e10) * 1e3) as i64)
            }
            Self::Stepped(ref seconds) => {
                DateTime::UNIX_EPOCH + TimeDelta::seconds(seconds.load(Ordering::Relaxed))
            }
        }
    }

    /// Sleeps towards `time`, for a second at most, since the clock can jump meanwhile.
    pub async fn sleep_towards(&self, time: Time) {
        let speed = if let Self::Scaled { speed, .. } = *self { speed } else { 1.0 };
        let seconds = (time - self.exactly_now()).as_seconds_f64() / speed;
        tokio::time::sleep(Duration::from_secs_f64(seconds.clamp(0.0, 1.0))).await;
    }
}
