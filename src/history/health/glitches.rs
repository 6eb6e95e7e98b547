//! Finds single false minutes in the long X-ray band.
//!
//! A flare has a rise and a decay. In the measured 1-minute data of GOES-R, no minute above class C2
//! is more than 1.6 times both of its neighbours.

use chrono::TimeDelta;

use crate::{
    domain::{Time, minutes},
    history::timed::Point,
};

/// A glitch is this many times the minutes on both sides of it, or as far below them.
const GLITCH_FACTOR: f64 = 2.0;
const LONGEST_GLITCH_MINUTES: usize = 2;
/// How much later data can be needed to judge a minute.
pub const LOOKAHEAD: TimeDelta = minutes(LONGEST_GLITCH_MINUTES as i64);
/// Readings further apart are too coarse to judge: a real flare can fit in one 5-minute mean.
const CLOSEST_GAP: TimeDelta = minutes(2);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// Holds the stamp of the minute that showed it to be sound.
    Sound(Time),
    Glitch,
    /// The flux has jumped, and the minutes that will show why have yet to come.
    Awaited,
}

/// A verdict for each of `points`, which are sorted by time. Only `Awaited` can change later.
pub fn judge(points: &[Point]) -> Vec<Verdict> {
    let mut verdicts = Vec::with_capacity(points.len());
    let mut settled_at = Time::MIN_UTC;
    while verdicts.len() < points.len() {
        let place = verdicts.len();
        match judge_from(points, place) {
            Jump::Real { shown_at } => {
                settled_at = settled_at.max(shown_at);
                verdicts.push(Verdict::Sound(settled_at));
            }
            Jump::Glitch { length } => {
                verdicts.resize(place + length, Verdict::Glitch);
                // The minute that ended the glitch is back at the old level, so it is no new jump.
                settled_at = settled_at.max(points[place + length].time);
                verdicts.push(Verdict::Sound(settled_at));
            }
            Jump::Unsettled => verdicts.resize(points.len(), Verdict::Awaited),
        }
    }
    verdicts
}

/// The stamps of the glitches, in order.
pub fn stamps(points: &[Point]) -> Vec<Time> {
    let mut stamps = Vec::new();
    for (point, verdict) in points.iter().zip(judge(points)) {
        if verdict == Verdict::Glitch {
            stamps.push(point.time);
        }
    }
    stamps
}

enum Jump {
    /// The flux did not jump, or it jumped and stayed.
    Real {
        shown_at: Time,
    },
    /// The point after these `length` has come, and is back at the old level.
    Glitch {
        length: usize,
    },
    Unsettled,
}

fn judge_from(points: &[Point], first: usize) -> Jump {
    let follows_closely = |place: usize| points[place].time - points[place - 1].time <= CLOSEST_GAP;
    if first == 0 || !follows_closely(first) {
        return Jump::Real { shown_at: points[first].time };
    }
    let before = points[first - 1].value;
    for length in 1..=LONGEST_GLITCH_MINUTES {
        let next = first + length;
        let suspects = &points[first..next];
        if !stand_apart(suspects, before, before) {
            return Jump::Real { shown_at: points[next - 1].time };
        }
        let Some(after) = points.get(next) else { return Jump::Unsettled };
        if !follows_closely(next) {
            return Jump::Real { shown_at: after.time };
        }
        if stand_apart(suspects, before, after.value) {
            return Jump::Glitch { length };
        }
    }
    Jump::Real { shown_at: points[first + LONGEST_GLITCH_MINUTES].time }
}

fn stand_apart(suspects: &[Point], before: f64, after: f64) -> bool {
    let are_high = suspects.iter().all(|point| point.value > GLITCH_FACTOR * before.max(after));
    let are_low = suspects.iter().all(|point| point.value * GLITCH_FACTOR < before.min(after));
    are_high || are_low
}
