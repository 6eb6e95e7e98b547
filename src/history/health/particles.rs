//! The checks of a particle instrument. Each takes one channel's points in the order of time, and
//! returns the stamps that fail. The constants were set on ACE's data of 2009-2024.

use chrono::TimeDelta;

use crate::{
    domain::{Time, hours, minutes},
    history::timed::{Point, between},
};

/// How much earlier data the checks need to see.
pub const LOOKBACK: TimeDelta = hours(28);
/// A channel is compared with its reference over this long.
pub const COMPARED_OVER: TimeDelta = hours(1);

/// This many spikes or dips in an hour, each by this factor on both sides, are a fault. Of the rows
/// in the 6 hours before a storm, that leaves out none.
const SPIKES: usize = 3;
const SPIKE_FACTOR: f64 = 1.6;

/// The Sun's particles can rise by this factor from one row to the next, but do not fall by it.
const ABRUPT_FACTOR: f64 = 5.0;
const ABRUPT_WITHIN: TimeDelta = minutes(30);
/// A burst is false if it falls back abruptly, within this long, to this many times its start.
const LONGEST_BURST: TimeDelta = hours(3);
const BACK_WITHIN_FACTOR: f64 = 3.0;
/// The shipped model looks back this long, so it never reads a burst that is known to be false.
const LEFT_OUT_AFTER_BURST: TimeDelta = hours(8);
/// Rows count again sooner if the instrument steps back up.
const LEFT_OUT_AFTER_STEP_DOWN: TimeDelta = hours(24);

/// A sound channel reads at least this share of its reference.
const LEAST_SHARE_OF_REFERENCE: f64 = 0.5;
/// An hour with fewer rows than this is not compared.
const ENOUGH_ROWS: usize = 6;

/// Rows that looked like the Sun's particles, until they stopped more abruptly than those can.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FalseBurst {
    pub start: Time,
    /// The stamp of the row that showed it to be false.
    pub seen_at: Time,
}

pub fn under(points: &[Point], least: f64) -> Vec<Time> {
    points.iter().filter(|point| point.value < least).map(|point| point.time).collect()
}

/// In each run of equal values, the stamps from the row that makes it `rows` long.
pub fn stuck(points: &[Point], rows: usize) -> Vec<Time> {
    let mut stamps = Vec::new();
    for run in points.chunk_by(|a, b| a.value == b.value) {
        stamps.extend(run.iter().skip(rows - 1).map(|point| point.time));
    }
    stamps
}

pub fn erratic(points: &[Point]) -> Vec<Time> {
    // A spike is dated by the row after it, which is the first to show it.
    let mut spikes = Vec::new();
    for &[before, middle, after] in points.array_windows() {
        let is_high = middle.value > SPIKE_FACTOR * before.value.max(after.value);
        let is_low = middle.value * SPIKE_FACTOR < before.value.min(after.value);
        if (is_high || is_low) && after.time - before.time <= hours(1) {
            spikes.push(after.time);
        }
    }
    let mut stamps = Vec::new();
    for &Point { time, .. } in points {
        if between(&spikes, |&spike| spike, time - hours(1), time).len() >= SPIKES {
            stamps.push(time);
        }
    }
    stamps
}

/// An abrupt fall is the end of a false burst, which is added to `false_bursts`, or else a step
/// down in the instrument. The rows after either are left out for a while.
pub fn after_abrupt_falls(points: &[Point], false_bursts: &mut Vec<FalseBurst>) -> Vec<Time> {
    let mut stamps = Vec::new();
    for first_low in 2..points.len().saturating_sub(1) {
        // Two rows count on each side, so that neither a lone spike nor a lone dip is a fall.
        let high = points[first_low - 1].value.min(points[first_low - 2].value);
        let low = points[first_low].value.max(points[first_low + 1].value);
        let seen_at = points[first_low + 1].time;
        if high < ABRUPT_FACTOR * low || seen_at - points[first_low - 1].time > ABRUPT_WITHIN {
            continue;
        }
        let later = &points[first_low + 1..];
        if let Some(start) = burst_start(&points[..first_low], low) {
            false_bursts.push(FalseBurst { start, seen_at });
            let until = seen_at + LEFT_OUT_AFTER_BURST;
            stamps.extend(later.iter().map(|point| point.time).take_while(|&time| time < until));
        } else {
            stamps.extend(while_stepped_down(later, low, seen_at + LEFT_OUT_AFTER_STEP_DOWN));
        }
    }
    stamps
}

/// The first stamp of the burst that `points` end with, if it rose lately from about `level`.
fn burst_start(points: &[Point], level: f64) -> Option<Time> {
    let end = points.last()?.time;
    let last_quiet = points.iter().rposition(|point| point.value <= BACK_WITHIN_FACTOR * level)?;
    let start = points.get(last_quiet + 1)?.time;
    (end - start <= LONGEST_BURST).then_some(start)
}

/// The stamps before `until`, as long as `points` have not stepped back up from `level`.
fn while_stepped_down(points: &[Point], level: f64, until: Time) -> Vec<Time> {
    let mut stamps = Vec::new();
    let mut previous = level;
    for point in points {
        if point.time >= until || point.value >= ABRUPT_FACTOR * previous {
            break;
        }
        stamps.push(point.time);
        previous = point.value;
    }
    stamps
}

/// The stamps at which `points` have been under `background`, or far under `reference`, for an hour.
pub fn too_low(points: &[Point], background: f64, reference: &[Point]) -> Vec<Time> {
    let mut stamps = Vec::new();
    for &Point { time, value } in points {
        let mut least = background;
        let reference_hour = last_hour(reference, time);
        if reference_hour.len() >= ENOUGH_ROWS {
            let lowest =
                reference_hour.iter().map(|point| point.value).fold(f64::INFINITY, f64::min);
            least = least.max(LEAST_SHARE_OF_REFERENCE * lowest);
        }
        if value >= least {
            continue;
        }
        let hour = last_hour(points, time);
        if hour.len() >= ENOUGH_ROWS && hour.iter().all(|point| point.value < least) {
            stamps.push(time);
        }
    }
    stamps
}

fn last_hour(points: &[Point], end: Time) -> &[Point] {
    between(points, |point| point.time, end - COMPARED_OVER, end)
}
