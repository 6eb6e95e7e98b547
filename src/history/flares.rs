//! Flares of class M and X, found in the long X-ray band as its minutes come.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{
    health::{
        eclipse,
        glitches::{self, Verdict},
    },
    timed::{Point, sort_points},
};
use crate::domain::{Channel, Sample, Time, minutes};

pub const M_CLASS_W_M2: f64 = 1e-5;
/// Class M5. From here up a flare is large, and SWPC sends an alert of it.
pub const LARGE_FLARE_W_M2: f64 = 5e-5;
/// The flux must reach this many times its lowest since the last flare, or of [`RISE_WITHIN`].
const LEAST_RISE: f64 = 1.5;
const RISE_WITHIN: TimeDelta = minutes(90);
/// A flare starts at the last minute that is no more than this many times that lowest.
const START_FACTOR: f64 = 1.25;
/// A peak is believed once the flux has been lower for this long, and is under this share of it.
const PEAK_PASSED_AFTER: TimeDelta = minutes(2);
const PEAK_PASSED_SHARE: f64 = 0.99;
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

/// The flares that [`find_flares`] found.
#[derive(Debug, Default, PartialEq)]
pub struct FlareSearch {
    /// Each version of each flare, with the stamp of the minute that showed it: at its peak, at any
    /// higher peak, and at its end. None depends on a later minute.
    pub versions: Vec<(XrayFlare, Time)>,
    /// The latest flare whose peak had not passed when the readings stopped. Its `peak` is its
    /// highest minute so far.
    pub rising: Option<XrayFlare>,
}

/// One sound minute of the long band.
#[derive(Clone, Copy)]
struct Minute {
    time: Time,
    w_m2: f64,
    /// When it was seen to be no glitch.
    settled_at: Time,
}

/// Takes samples in any order.
pub fn find_flares(samples: &[Sample]) -> FlareSearch {
    let mut search = FlareSearch::default();
    for stretch in sound_minutes(samples).chunk_by(|a, b| b.time - a.time <= LONGEST_GAP) {
        let mut rest = stretch;
        while let Some(rise) = next_rise(rest) {
            let end = follow_flare(rest, rise, &mut search);
            rest = &rest[end..];
        }
    }
    search
}

/// The long band in the order of time, without eclipses and glitches.
fn sound_minutes(samples: &[Sample]) -> Vec<Minute> {
    let long_band = samples.iter().filter(|sample| sample.channel == Channel::Xl);
    let mut points: Vec<Point> =
        long_band.map(|sample| Point { time: sample.time, value: sample.value }).collect();
    sort_points(&mut points);
    let dimmed = eclipse::dimmed(&points);
    points.retain(|point| dimmed.binary_search(&point.time).is_err());

    let mut sound = Vec::with_capacity(points.len());
    for (point, verdict) in points.iter().zip(glitches::judge(&points)) {
        if let Verdict::Sound(settled_at) = verdict {
            sound.push(Minute { time: point.time, w_m2: point.value, settled_at });
        }
    }
    sound
}

/// Two places in a list of minutes.
struct Rise {
    start: usize,
    /// The flare's first minute of class M.
    risen: usize,
}

fn next_rise(readings: &[Minute]) -> Option<Rise> {
    for (risen, minute) in readings.iter().enumerate() {
        if minute.w_m2 < M_CLASS_W_M2 {
            continue;
        }
        let first = readings[..risen].partition_point(|old| old.time < minute.time - RISE_WITHIN);
        let lowest =
            readings[first..risen].iter().map(|old| old.w_m2).fold(f64::INFINITY, f64::min);
        if minute.w_m2 >= LEAST_RISE * lowest {
            let start =
                (first..risen).rfind(|&place| readings[place].w_m2 <= START_FACTOR * lowest)?;
            return Some(Rise { start, risen });
        }
    }
    None
}

/// Adds one flare's versions to `search`, and returns the place of its end.
fn follow_flare(readings: &[Minute], rise: Rise, search: &mut FlareSearch) -> usize {
    let Rise { start, risen } = rise;
    let background = readings[start].w_m2;
    let mut flare = XrayFlare {
        start: readings[start].time,
        peak: readings[risen].time,
        peak_w_m2: readings[risen].w_m2,
        end: None,
        fluence_j_m2: None,
    };
    let mut peak_has_passed = false;
    for (place, &Minute { time, w_m2, settled_at }) in readings.iter().enumerate().skip(risen) {
        if w_m2 > flare.peak_w_m2 {
            flare.peak = time;
            flare.peak_w_m2 = w_m2;
            peak_has_passed = false;
        } else if w_m2 <= (flare.peak_w_m2 + background) / 2.0 {
            let fluence = fluence_j_m2(&readings[start..=place]);
            let ended = XrayFlare { end: Some(time), fluence_j_m2: Some(fluence), ..flare };
            search.versions.push((ended, settled_at));
            return place;
        } else if !peak_has_passed
            && time - flare.peak >= PEAK_PASSED_AFTER
            && w_m2 < PEAK_PASSED_SHARE * flare.peak_w_m2
        {
            search.versions.push((flare, settled_at));
            peak_has_passed = true;
        }
    }
    if !peak_has_passed {
        search.rising = Some(flare);
    }
    readings.len()
}

fn fluence_j_m2(readings: &[Minute]) -> f64 {
    let mut fluence = 0.0;
    for [earlier, later] in readings.array_windows() {
        fluence += later.w_m2 * (later.time - earlier.time).as_seconds_f64();
    }
    fluence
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

    fn search(values: &str) -> FlareSearch {
        find_flares(&samples(timeline(values).iter().map(|row| row.value)))
    }

    /// The minutes of each version's start, peak and end, and that at which it showed.
    fn versions(values: &str) -> Vec<(i64, i64, Option<i64>, i64)> {
        let minute = |time: Time| (time - row_time(0)).num_minutes();
        let mut versions = Vec::new();
        for (flare, shown_at) in search(values).versions {
            let end = flare.end.map(minute);
            versions.push((minute(flare.start), minute(flare.peak), end, minute(shown_at)));
        }
        versions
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
            versions("1*10 50 90 60 40 30 55 80 45"),
            [(9, 11, Some(13), 13), (14, 16, Some(17), 17)]
        );
    }

    #[test]
    fn false_minutes_make_no_flare_and_change_none() {
        for quiet in ["1*10 1000 1*5", "1*10 1000 900 1*5", "1*10 1000", "1*10 1000 900"] {
            assert_eq!(search(quiet), FlareSearch::default(), "{quiet}");
        }
        let real = [(9, 13, None, 15), (9, 13, Some(19), 19)];
        for glitch in ["41", "900", "8"] {
            assert_eq!(versions(&format!("1*10 2 8 30 50 45 42 {glitch} 38 30 20 12")), real);
        }
    }

    #[test]
    fn a_flare_is_rising_until_its_peak_has_passed() {
        let rising = |values| search(values).rising.map(|flare| (flare.peak_w_m2 * 1e6).round());
        assert_eq!(rising("1*10 2 4 8 15 29 57"), Some(57.0));
        assert_eq!(rising("1*10 2 4 8 15 29 57 55 50"), None);
        assert_eq!(rising("1*10 2 4 8 15 29 57 55 50 70"), Some(70.0));
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn no_version_depends_on_a_later_minute(
            steps in prop::collection::vec((-0.3..0.35f64, 0u8..30), 1..200),
            cut in 0usize..200,
        ) {
            let mut flux = 3.0;
            let mut values = Vec::new();
            for (step, luck) in steps {
                flux *= f64::exp(step);
                values.push(match luck { 0 => flux * 9.0, 1 => flux / 3.0, _ => flux });
            }
            let all = samples(values);
            let seen = &all[..=cut.min(all.len() - 1)];
            let mut whole = find_flares(&all).versions;
            whole.retain(|(_, at)| *at <= seen[seen.len() - 1].time);
            prop_assert_eq!(find_flares(seen).versions, whole);
        }
    }
}
