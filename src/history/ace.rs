//! ACE is failing, and flags none of it. Its health is judged from its own data, looking only
//! backwards, so that a live window equals a hindcast's.

use chrono::TimeDelta;

use super::hindsight::between;
use crate::domain::{Channel, Time, hours, minutes};

/// How much earlier data the rules need to see.
pub const LOOKBACK: TimeDelta = hours(28);
pub const GOES_LOOKBACK: TimeDelta = hours(1);
/// The feed's newest row has been up to 47 minutes old.
pub const ACE_STALE_AFTER: TimeDelta = hours(1);
/// Below these, a row of EPAM is junk.
const LEAST_ELECTRONS: [(Channel, f64); 2] = [(Channel::E38, 50.0), (Channel::E175, 2.0)];
/// This many spikes or dips in an hour, each by this factor on both sides, are a fault. Of the rows
/// in the 6 hours before a storm, that leaves out none.
const SPIKES: usize = 3;
const SPIKE_FACTOR: f64 = 1.6;

/// This many equal rows are a stuck instrument. In 2009-2024, sound runs were at most 6 rows long in
/// EPAM, and 11 in SIS.
const STUCK_ROWS: [(Channel, usize); 3] =
    [(Channel::E38, 8), (Channel::E175, 8), (Channel::AceP10, 12)];
/// The Sun's particles can rise by this factor from one row to the next, but do not fall by it.
const ABRUPT_FACTOR: f64 = 5.0;
const ABRUPT_WITHIN: TimeDelta = minutes(30);
/// A burst is false if it falls back abruptly, within this long, to this many times its start.
const LONGEST_BURST: TimeDelta = hours(3);
const BACK_WITHIN_FACTOR: f64 = 3.0;
/// As long as the shipped model looks back, so that it never reads a burst that is known to be false.
const LEFT_OUT_AFTER_BURST: TimeDelta = hours(8);
/// Unless it comes back up sooner.
const LEFT_OUT_AFTER_STEP_DOWN: TimeDelta = hours(24);
/// Cosmic rays alone keep SIS above this, and it reads no less than GOES does.
const LEAST_SIS_PFU: f64 = 0.5;
const LEAST_SHARE_OF_GOES: f64 = 0.5;

/// Each channel's readings, in the order of time.
type ByChannel<'a> = &'a dyn Fn(Channel) -> &'a [(Time, f64)];

/// Rows that looked like the Sun's particles until they stopped as the Sun's never do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FalseBurst {
    pub start: Time,
    /// The stamp of the row that showed it to be false.
    pub seen_at: Time,
}

/// When ACE cannot be believed.
#[derive(Debug, Default)]
pub struct Faults {
    /// The stamps of each instrument's unsound rows, in order.
    pub epam: Vec<Time>,
    pub sis: Vec<Time>,
    pub false_bursts: Vec<FalseBurst>,
}

impl Faults {
    /// `readings` has GOES's `p10` too, where there is any.
    pub fn find(readings: ByChannel) -> Self {
        let mut faults = Self::default();
        faults.epam = faults.of_instrument(&Channel::EPAM, readings);
        faults.sis = faults.of_instrument(&Channel::SIS, readings);
        // Only SIS can be checked against a known level, so a low SIS casts doubt on both.
        let too_low = sis_too_low(readings(Channel::AceP10), readings(Channel::P10));
        for stamps in [&mut faults.epam, &mut faults.sis] {
            stamps.extend(&too_low);
            stamps.sort();
        }
        faults.false_bursts.sort_by_key(|burst| burst.seen_at);
        faults
    }

    fn of_instrument(&mut self, channels: &[Channel], readings: ByChannel) -> Vec<Time> {
        let mut stamps = erratic(readings(channels[0]));
        for (channel, least) in LEAST_ELECTRONS {
            if channels.contains(&channel) {
                let junk = readings(channel).iter().filter(|(_, value)| *value < least);
                stamps.extend(junk.map(|&(time, _)| time));
            }
        }
        for (channel, stuck_rows) in STUCK_ROWS {
            if channels.contains(&channel) {
                for run in readings(channel).chunk_by(|a, b| a.1 == b.1) {
                    stamps.extend(run.iter().skip(stuck_rows - 1).map(|&(time, _)| time));
                }
            }
        }
        stamps.extend(self.after_abrupt_falls(readings(channels[0])));
        stamps
    }

    /// A fall that two rows hold is the end of a false burst, or else a step down in the instrument.
    fn after_abrupt_falls(&mut self, readings: &[(Time, f64)]) -> Vec<Time> {
        let mut stamps = Vec::new();
        for fallen in 2..readings.len().saturating_sub(1) {
            let (high_at, high) = readings[fallen - 1];
            let (seen_at, next) = readings[fallen + 1];
            // Two rows on each side, so that neither a lone spike nor a lone dip counts.
            let (high, low) = (high.min(readings[fallen - 2].1), next.max(readings[fallen].1));
            if high < ABRUPT_FACTOR * low || seen_at - high_at > ABRUPT_WITHIN {
                continue;
            }
            let later = readings[fallen + 1..].iter();
            match burst_start(&readings[..fallen], low) {
                Some(start) => {
                    self.false_bursts.push(FalseBurst { start, seen_at });
                    let left_out = later.take_while(|row| row.0 < seen_at + LEFT_OUT_AFTER_BURST);
                    stamps.extend(left_out.map(|&(time, _)| time));
                }
                None => {
                    let until = seen_at + LEFT_OUT_AFTER_STEP_DOWN;
                    let mut previous = low;
                    for &(time, value) in later.take_while(|row| row.0 < until) {
                        if value >= ABRUPT_FACTOR * previous {
                            break;
                        }
                        stamps.push(time);
                        previous = value;
                    }
                }
            }
        }
        stamps
    }
}

/// The first row of the burst that `readings` end with, if it rose lately from about `level`.
fn burst_start(readings: &[(Time, f64)], level: f64) -> Option<Time> {
    let &(end, _) = readings.last()?;
    let before = readings.iter().rposition(|&(_, value)| value <= BACK_WITHIN_FACTOR * level)?;
    let &(start, _) = readings.get(before + 1)?;
    (end - start <= LONGEST_BURST).then_some(start)
}

/// The stamps at which SIS has read too low for an hour.
fn sis_too_low(sis: &[(Time, f64)], goes: &[(Time, f64)]) -> Vec<Time> {
    const ENOUGH_ROWS: usize = 6;
    let mut stamps = Vec::new();
    for &(time, _) in sis {
        let last_hour =
            |readings| between(readings, |row: &(Time, f64)| row.0, time - hours(1), time);
        let (of_sis, of_goes) = (last_hour(sis), last_hour(goes));
        let mut least_pfu = LEAST_SIS_PFU;
        if of_goes.len() >= ENOUGH_ROWS {
            let lowest = of_goes.iter().map(|row| row.1).fold(f64::INFINITY, f64::min);
            least_pfu = least_pfu.max(LEAST_SHARE_OF_GOES * lowest);
        }
        if of_sis.len() >= ENOUGH_ROWS && of_sis.iter().all(|row| row.1 < least_pfu) {
            stamps.push(time);
        }
    }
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

    /// Each row differs a little from the last, unless it is `stuck`.
    fn readings(values: &str, stuck: f64) -> Vec<(Time, f64)> {
        let mut rows = Vec::new();
        for (place, row) in timeline(values).into_iter().enumerate() {
            let noise = if row.value == stuck { 0.0 } else { 1e-6 * place as f64 };
            rows.push((row.time(), row.value + noise));
        }
        rows
    }

    fn faults(e38: &str, sis: &str, goes: &str) -> Faults {
        let [e38, sis, goes] = [e38, sis, goes].map(|values| readings(values, 777.0));
        Faults::find(&|channel| match channel {
            Channel::E38 => &e38,
            Channel::AceP10 => &sis,
            Channel::P10 => &goes,
            _ => &[],
        })
    }

    fn rows_of(stamps: &[Time]) -> Vec<i64> {
        stamps.iter().map(|&time| Slot::of(time) - Slot::of(row_time(0))).collect()
    }

    fn unsound_rows(e38: &str) -> Vec<i64> {
        rows_of(&faults(e38, "", "").epam)
    }

    #[test]
    fn junk_and_an_hour_after_spikes_are_unsound_and_a_steep_rise_is_not() {
        assert_eq!(unsound_rows("900 900 9 900"), [2]);
        assert_eq!(unsound_rows("900 9e4 900 9e4 900*13"), Vec::from_iter(4..14));
        assert_eq!(unsound_rows("900 2e3 9e3 9e4 3e4 6e5 9e5"), [0; 0]);
    }

    #[test]
    fn a_stuck_instrument_is_unsound_until_it_moves() {
        assert_eq!(unsound_rows("900 777*9 900"), [8, 9]);
    }

    #[test]
    fn a_step_down_is_unsound_until_it_steps_back_or_a_day_has_passed() {
        assert_eq!(unsound_rows("2e4*5 2e3*4 2e4*3"), [6, 7, 8]);
        assert_eq!(unsound_rows("2e4*5 2e3*300"), Vec::from_iter(6..294));
        assert_eq!(unsound_rows("2e4*5 2e3 2e4*3"), [0; 0]);
    }

    #[test]
    fn a_burst_that_stops_dead_is_false_and_one_that_decays_is_not() {
        let found = faults("1400*3 2e6 5e6 4e6 5e6 1400*100", "", "");
        assert_eq!(found.false_bursts, [FalseBurst { start: row_time(3), seen_at: row_time(8) }]);
        assert_eq!(rows_of(&found.epam), Vec::from_iter(8..104));
        assert_eq!(unsound_rows("1400*3 2e6 5e6 3e6 2e6 1e6 6e5 4e5"), [0; 0]);
    }

    #[test]
    fn a_sis_under_its_background_or_far_under_goes_casts_doubt_on_both_instruments() {
        for (sis, goes, expected) in
            [(".15*7", "", &[5, 6][..]), ("2*7", "9*7", &[5, 6]), ("2*7", "3*7", &[])]
        {
            let found = faults("900*7", sis, goes);
            assert_eq!([rows_of(&found.epam), rows_of(&found.sis)], [expected; 2]);
        }
    }
}
