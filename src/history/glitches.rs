//! Finds single false minutes in the long X-ray band.
//!
//! A flare has a rise and a decay. In the measured 1-minute data of GOES-R, no minute above class C2
//! is more than 1.6 times both of its neighbours.

use chrono::TimeDelta;

use crate::domain::{Time, minutes};

/// A glitch is this many times the minutes on both sides of it, or as far below them.
const GLITCH_FACTOR: f64 = 2.0;
const LONGEST_GLITCH_MINUTES: usize = 2;
/// How much later data can be needed to judge a minute.
pub const LOOKAHEAD: TimeDelta = minutes(LONGEST_GLITCH_MINUTES as i64);
/// Readings further apart are too coarse to judge: a real flare can fit in one 5-minute mean.
const CLOSEST_GAP: TimeDelta = minutes(2);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// With the stamp of the minute that settled it.
    Sound(Time),
    Glitch,
    /// It has jumped, and the minutes that will tell have yet to come.
    Awaited,
}

/// A verdict for each of `readings`, which are sorted by time. Only `Awaited` can change later.
pub fn judge(readings: &[(Time, f64)]) -> Vec<Verdict> {
    let mut verdicts = Vec::with_capacity(readings.len());
    let mut settled_at = Time::MIN_UTC;
    while verdicts.len() < readings.len() {
        let place = verdicts.len();
        match judge_from(readings, place) {
            Jump::Glitch { length } => verdicts.resize(place + length, Verdict::Glitch),
            Jump::Unsettled => verdicts.resize(readings.len(), Verdict::Awaited),
            Jump::Real { shown_at } => {
                settled_at = settled_at.max(shown_at);
                verdicts.push(Verdict::Sound(settled_at));
                continue;
            }
        }
        // The minute that ended a glitch is back at the old level, and is no jump of its own.
        if let Some(&(time, _)) = readings.get(verdicts.len()) {
            settled_at = settled_at.max(time);
            verdicts.push(Verdict::Sound(settled_at));
        }
    }
    verdicts
}

/// The stamps of the glitches, in order.
pub fn stamps(readings: &[(Time, f64)]) -> Vec<Time> {
    let judged = readings.iter().zip(judge(readings));
    judged.filter(|(_, verdict)| *verdict == Verdict::Glitch).map(|(&(time, _), _)| time).collect()
}

enum Jump {
    /// Also where there is no jump at all.
    Real {
        shown_at: Time,
    },
    Glitch {
        length: usize,
    },
    Unsettled,
}

fn judge_from(readings: &[(Time, f64)], first: usize) -> Jump {
    let follows_closely = |place: usize| readings[place].0 - readings[place - 1].0 <= CLOSEST_GAP;
    if first == 0 || !follows_closely(first) {
        return Jump::Real { shown_at: readings[first].0 };
    }
    let before = readings[first - 1].1;
    for length in 1..=LONGEST_GLITCH_MINUTES {
        let (suspects, next) = (&readings[first..first + length], first + length);
        if !stand_apart(suspects, before, before) {
            return Jump::Real { shown_at: readings[next - 1].0 };
        }
        let Some(&(time, after)) = readings.get(next) else { return Jump::Unsettled };
        if !follows_closely(next) {
            return Jump::Real { shown_at: time };
        }
        if stand_apart(suspects, before, after) {
            return Jump::Glitch { length };
        }
    }
    Jump::Real { shown_at: readings[first + LONGEST_GLITCH_MINUTES].0 }
}

fn stand_apart(suspects: &[(Time, f64)], before: f64, after: f64) -> bool {
    let are_high = suspects.iter().all(|&(_, flux)| flux > GLITCH_FACTOR * before.max(after));
    let are_low = suspects.iter().all(|&(_, flux)| flux * GLITCH_FACTOR < before.min(after));
    are_high || are_low
}
