//! The stamps at which an instrument cannot be believed.

use chrono::TimeDelta;

use super::{
    eclipse, glitches,
    particles::{self, FalseBurst},
};
use crate::{
    domain::{Channel, HealthCheck, Instrument, Time, instruments},
    history::timed::Point,
};

#[derive(Debug, Default)]
pub struct Faults {
    /// The stamps of the unsound rows, in order.
    pub stamps: Vec<Time>,
    pub false_bursts: Vec<FalseBurst>,
}

impl Faults {
    /// `series` holds each channel's points at the channel's index, in the order of time.
    pub fn find(instrument: &Instrument, series: &[Vec<Point>]) -> Self {
        let points = |channel: Channel| series[channel.index()].as_slice();
        let mut faults = Self::default();
        for &check in instrument.health {
            let stamps = match check {
                HealthCheck::Floor { channel, least } => particles::under(points(channel), least),
                HealthCheck::Stuck { channel, rows } => particles::stuck(points(channel), rows),
                HealthCheck::Erratic { channel } => particles::erratic(points(channel)),
                HealthCheck::AbruptFall { channel } => {
                    particles::after_abrupt_falls(points(channel), &mut faults.false_bursts)
                }
                HealthCheck::TooLow { channel, background, reference } => {
                    particles::too_low(points(channel), background, points(reference))
                }
                // This check marks only the feed.
                HealthCheck::TooHigh { .. } => Vec::new(),
                HealthCheck::Eclipse { channel } => eclipse::dimmed(points(channel)),
                HealthCheck::Glitch { channel } => glitches::stamps(points(channel)),
            };
            faults.stamps.extend(stamps);
        }
        faults.stamps.sort();
        faults
    }
}

/// How much earlier data of `channel` any instrument's checks need, to judge a row.
pub fn lookback(channel: Channel) -> TimeDelta {
    // Every channel gets at least what the X-rays need.
    let mut longest = eclipse::LOOKBACK;
    for check in channel.instrument().health {
        if !matches!(check, HealthCheck::Eclipse { .. } | HealthCheck::Glitch { .. }) {
            longest = longest.max(particles::LOOKBACK);
        }
    }
    for check in instruments().iter().flat_map(|instrument| instrument.health) {
        if matches!(*check, HealthCheck::TooLow { reference, .. } if reference == channel) {
            longest = longest.max(particles::COMPARED_OVER);
        }
    }
    longest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{ACE_EPAM, ACE_SIS, Slot, hours, minutes, row_time, timeline};

    /// The one value that repeats exactly. All others differ a little from row to row.
    const STUCK: f64 = 777.0;

    fn faults(instrument: &Instrument, e38: &str, sis: &str, goes: &str) -> Faults {
        let mut series = vec![Vec::new(); Channel::all().len()];
        for (channel, values) in [(Channel::E38, e38), (Channel::AceP10, sis), (Channel::P10, goes)]
        {
            for (place, row) in timeline(values).into_iter().enumerate() {
                let noise = if row.value == STUCK { 0.0 } else { 1e-6 * place as f64 };
                series[channel.index()].push(Point { time: row.time(), value: row.value + noise });
            }
        }
        Faults::find(instrument, &series)
    }

    fn rows_of(faults: &Faults) -> Vec<i64> {
        faults.stamps.iter().map(|&time| Slot::of(time) - Slot::of(row_time(0))).collect()
    }

    fn unsound_rows(e38: &str) -> Vec<i64> {
        rows_of(&faults(&ACE_EPAM, e38, "", ""))
    }

    #[test]
    fn junk_and_an_hour_after_spikes_are_unsound_and_a_steep_rise_is_not() {
        assert_eq!(unsound_rows("900 900 9 900"), [2]);
        assert_eq!(unsound_rows("900 9e4 900 9e4 900*13"), (4..14).collect::<Vec<_>>());
        assert_eq!(unsound_rows("900 2e3 9e3 9e4 3e4 6e5 9e5"), [0; 0]);
    }

    #[test]
    fn a_stuck_instrument_is_unsound_until_it_moves() {
        assert_eq!(unsound_rows("900 777*9 900"), [8, 9]);
    }

    #[test]
    fn a_step_down_is_unsound_until_it_steps_back_or_a_day_has_passed() {
        assert_eq!(unsound_rows("2e4*5 2e3*4 2e4*3"), [6, 7, 8]);
        assert_eq!(unsound_rows("2e4*5 2e3*300"), (6..294).collect::<Vec<_>>());
        assert_eq!(unsound_rows("2e4*5 2e3 2e4*3"), [0; 0]);
    }

    #[test]
    fn a_burst_that_stops_dead_is_false_and_one_that_decays_is_not() {
        let found = faults(&ACE_EPAM, "1400*3 2e6 5e6 4e6 5e6 1400*100", "", "");
        assert_eq!(found.false_bursts, [FalseBurst { start: row_time(3), seen_at: row_time(8) }]);
        assert_eq!(rows_of(&found), (8..104).collect::<Vec<_>>());
        assert_eq!(unsound_rows("1400*3 2e6 5e6 3e6 2e6 1e6 6e5 4e5"), [0; 0]);
    }

    #[test]
    fn a_sis_under_its_background_or_far_under_goes_casts_doubt_on_both_instruments() {
        for (sis, goes, expected) in
            [(".15*7", "", &[5, 6][..]), ("2*7", "9*7", &[5, 6]), ("2*7", "3*7", &[])]
        {
            for instrument in [&ACE_EPAM, &ACE_SIS] {
                assert_eq!(rows_of(&faults(instrument, "900*7", sis, goes)), expected);
            }
        }
    }

    #[test]
    fn a_channel_is_loaded_as_far_back_as_its_checks_and_those_of_others_look() {
        assert_eq!(lookback(Channel::Ion115), hours(28));
        assert_eq!(lookback(Channel::P10), hours(1));
        assert_eq!(lookback(Channel::Xs), minutes(40));
    }
}
