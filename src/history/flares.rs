//! Flares of class M and X, found in the long X-ray band as its minutes come.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::eclipse;
use crate::domain::{Channel, Sample, Time, minutes};

pub const M_CLASS_W_M2: f64 = 1e-5;
/// The flux must reach this many times its lowest since the last flare, or of [`RISE_WITHIN`].
const LEAST_RISE: f64 = 1.5;
const RISE_WITHIN: TimeDelta = minutes(90);
/// A flare starts at the last minute that is no more than this many times that lowest.
const START_FACTOR: f64 = 1.25;
/// A peak is believed once the flux has been lower for this long, and is under this share of it.
const PEAK_PASSED: (TimeDelta, f64) = (minutes(2), 0.99);
/// After a longer silence, a flare's end stays unknown.
const LONGEST_GAP: TimeDelta = minutes(20);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct XrayFlare {
    pub start: Time,
    pub peak: Time,
    /// On today's scale.
    pub peak_w_m2: f64,
    /// When it had fallen half way back, as SWPC defines it.
    pub end: Option<Time>,
    /// From the start to the end.
    pub fluence_j_m2: Option<f64>,
}

/// Each version of each flare, with the stamp of the minute that showed it: at its peak, at any
/// higher peak, and at its end. None depends on a later minute.
pub fn find_flares(samples: &[Sample]) -> Vec<(XrayFlare, Time)> {
    let long_band = samples.iter().filter(|own| own.channel == Channel::Xl);
    let mut readings = Vec::from_iter(long_band.map(|own| (own.time, own.value)));
    readings.sort_by_key(|&(time, _)| time);
    readings.dedup_by_key(|&mut (time, _)| time);
    let dimmed = eclipse::dimmed(&readings);
    readings.retain(|(time, _)| dimmed.binary_search(time).is_err());

    let mut found = Vec::new();
    for stretch in readings.chunk_by(|a, b| b.0 - a.0 <= LONGEST_GAP) {
        let mut rest = stretch;
        while let Some((start, risen)) = next_rise(rest) {
            rest = &rest[follow(rest, start, risen, &mut found)..];
        }
    }
    found
}

/// The places of a flare's start, and of its first reading of class M.
fn next_rise(readings: &[(Time, f64)]) -> Option<(usize, usize)> {
    readings.iter().enumerate().filter(|(_, own)| own.1 >= M_CLASS_W_M2).find_map(
        |(risen, &(time, flux))| {
            let first = readings[..risen].partition_point(|own| own.0 < time - RISE_WITHIN);
            let lowest = readings[first..risen].iter().map(|own| own.1).reduce(f64::min)?;
            let start =
                (first..risen).rfind(|&place| readings[place].1 <= START_FACTOR * lowest)?;
            (flux >= LEAST_RISE * lowest).then_some((start, risen))
        },
    )
}

/// Notes one flare's versions, and returns the place of its end.
fn follow(
    readings: &[(Time, f64)],
    start: usize,
    risen: usize,
    found: &mut Vec<(XrayFlare, Time)>,
) -> usize {
    let ((began, background), (peak, peak_w_m2)) = (readings[start], readings[risen]);
    let mut flare = XrayFlare { start: began, peak, peak_w_m2, end: None, fluence_j_m2: None };
    for (place, &(time, flux)) in readings.iter().enumerate().skip(risen) {
        if flux > flare.peak_w_m2 {
            (flare.peak, flare.peak_w_m2) = (time, flux);
        } else if flux <= (flare.peak_w_m2 + background) / 2.0 {
            let steps = readings[start..=place].windows(2);
            let fluence = steps.map(|two| two[1].1 * (two[1].0 - two[0].0).as_seconds_f64()).sum();
            found.push((XrayFlare { end: Some(time), fluence_j_m2: Some(fluence), ..flare }, time));
            return place;
        } else if time - flare.peak >= PEAK_PASSED.0
            && flux < PEAK_PASSED.1 * flare.peak_w_m2
            && found.last().is_none_or(|(told, _)| *told != flare)
        {
            found.push((flare, time));
        }
    }
    readings.len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{
        domain::{row_time, timeline},
        seeded,
    };

    /// A value a minute, in millionths.
    fn samples(values: impl IntoIterator<Item = f64>) -> Vec<Sample> {
        let sample = |(minute, value): (i64, f64)| {
            Sample::new(Channel::Xl, row_time(0) + minutes(minute), value * 1e-6, None)
        };
        (0..).zip(values).filter_map(sample).collect()
    }

    /// The minutes of each version's start, peak and end, and that at which it showed.
    fn versions(values: &str) -> Vec<(i64, i64, Option<i64>, i64)> {
        let minute = |time: Time| (time - row_time(0)).num_minutes();
        let found = find_flares(&samples(timeline(values).iter().map(|row| row.value)));
        Vec::from_iter(found.iter().map(|(own, at)| {
            (minute(own.start), minute(own.peak), own.end.map(minute), minute(*at))
        }))
    }

    #[test]
    fn a_flare_is_known_two_minutes_after_its_peak_and_again_at_its_end() {
        assert_eq!(
            versions("1*10 2 8 30 50 45 40 30 20 12 9 5"),
            [(9, 13, None, 15), (9, 13, Some(17), 17)]
        );
        assert_eq!(versions("1*10 2 8 9.9 5 2"), []);
    }

    #[test]
    fn a_higher_peak_revises_a_flare_and_one_after_its_end_is_another() {
        assert_eq!(versions("1*10 30 28 27 90 80 70"), [(9, 10, None, 12), (9, 13, None, 15)]);
        assert_eq!(
            versions("1*10 90 40 30 80 20"),
            [(9, 10, Some(11), 11), (12, 13, Some(14), 14)]
        );
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn no_version_depends_on_a_later_minute(steps in prop::collection::vec(-0.3..0.35f64, 1..200), cut in 0usize..200) {
            let all = samples(steps.iter().scan(3.0, |flux, step| { *flux *= step.exp(); Some(*flux) }));
            let seen = &all[..=cut.min(all.len() - 1)];
            let mut whole = find_flares(&all);
            whole.retain(|(_, at)| *at <= seen[seen.len() - 1].time);
            prop_assert_eq!(find_flares(seen), whole);
        }
    }
}
