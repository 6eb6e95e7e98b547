//! ACE is failing, and flags none of it. Its health is judged from its own data, looking only
//! backwards, so that a live window equals a hindcast's.

use super::hindsight::between;
use crate::domain::{Channel, Time, hours};
use chrono::TimeDelta;

/// How much earlier data the rules need to see.
pub const LOOKBACK: TimeDelta = hours(2);
/// The feed's newest row has been up to 47 minutes old.
pub const ACE_STALE_AFTER: TimeDelta = hours(1);
/// Below these, a row of EPAM is junk.
const LEAST_ELECTRONS: [(Channel, f64); 2] = [(Channel::E38, 50.0), (Channel::E175, 2.0)];
/// This many spikes or dips in an hour, each by this factor on both sides, are a fault. Of the rows
/// in the 6 hours before a storm, that leaves out none.
const SPIKES: usize = 3;
const SPIKE_FACTOR: f64 = 1.6;

/// One instrument's readings by channel, each in the order of time.
type ByChannel<'a> = &'a dyn Fn(Channel) -> &'a [(Time, f64)];

/// The stamps, in order, at which the instrument that has `channels` cannot be believed.
pub fn unsound(channels: &[Channel], readings: ByChannel) -> Vec<Time> {
    let mut stamps = erratic(readings(channels[0]));
    for (channel, least) in LEAST_ELECTRONS.into_iter().filter(|(own, _)| channels.contains(own)) {
        stamps.extend(
            readings(channel).iter().filter(|(_, value)| *value < least).map(|&(time, _)| time),
        );
    }
    stamps.sort();
    stamps
}

fn erratic(readings: &[(Time, f64)]) -> Vec<Time> {
    let is_spike = |three: &&[(Time, f64)]| {
        let [before, middle, after] = [three[0].1, three[1].1, three[2].1];
        let is_apart =
            middle > SPIKE_FACTOR * before.max(after) || middle * SPIKE_FACTOR < before.min(after);
        is_apart && three[2].0 - three[0].0 <= hours(1)
    };
    let spikes: Vec<Time> = readings.windows(3).filter(is_spike).map(|three| three[2].0).collect();
    let is_erratic =
        |&time: &Time| between(&spikes, |&spike| spike, time - hours(1), time).len() >= SPIKES;
    readings.iter().map(|&(time, _)| time).filter(is_erratic).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{Slot, row_time, timeline};

    fn unsound_rows(e38: &str) -> Vec<i64> {
        let readings = Vec::from_iter(timeline(e38).iter().map(|row| (row.time(), row.value)));
        let stamps = unsound(&Channel::EPAM, &|channel| {
            if channel == Channel::E38 { &readings[..] } else { &[] }
        });
        stamps.into_iter().map(|time| Slot::of(time) - Slot::of(row_time(0))).collect()
    }

    #[test]
    fn junk_and_an_hour_after_spikes_are_unsound_and_a_steep_rise_is_not() {
        assert_eq!(unsound_rows("900 900 9 900"), [2]);
        assert_eq!(unsound_rows("900 9e4 900 9e4 900*13"), Vec::from_iter(4..14));
        assert_eq!(unsound_rows("900 2e3 9e3 9e4 3e4 6e5 9e5"), [0; 0]);
    }
}
