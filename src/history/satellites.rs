//! One series from two satellites: the primary where it is sound, and else the secondary.
//!
//! The secondary never overrules a sound primary, since its protons have been contaminated for
//! weeks at a time.

use std::ops::{Range, RangeInclusive};

use chrono::TimeDelta;

use crate::domain::{HIGHEST_PFU, Kind, Sample, Time, hours, minutes};

/// Two sound satellites look in different directions, and read within this factor of each other.
pub const AGREE_WITHIN: f64 = 2.0;
/// This many equal rows, while the other satellite's differ, are a stuck instrument.
const STUCK_ROWS: usize = 12;
const POSSIBLE_PFU: RangeInclusive<f64> = 1e-4..=HIGHEST_PFU;
/// This many missing rows in an hour, which the other satellite has, are a fault.
const MANY_HOLES: usize = 3;
/// How long a secondary that has been reading high waits for the primary's rows.
const PRIMARY_AWAITED_FOR: TimeDelta = minutes(10);
/// A reading changes no choice that is further from it than this.
pub const REACH: TimeDelta = hours(2);

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::Display, strum::IntoStaticStr,
)]
#[strum(serialize_all = "lowercase")]
pub enum Role {
    Primary,
    Secondary,
}

impl Role {
    pub const BOTH: [Role; 2] = [Role::Primary, Role::Secondary];
}

/// What one satellite reported for a channel and stamp.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub sample: Sample,
    pub role: Role,
    pub is_stuck: bool,
}

impl Reading {
    pub fn is_impossible(&self) -> bool {
        self.sample.channel.kind() == Kind::Protons && !POSSIBLE_PFU.contains(&self.sample.value)
    }

    pub fn is_sound(&self) -> bool {
        !self.is_stuck && !self.is_impossible()
    }
}

/// Both satellites' readings of one channel, each in the order of time.
#[derive(Clone, Debug, Default)]
pub struct Readings {
    pub primary: Vec<Reading>,
    pub secondary: Vec<Reading>,
}

/// The readings of one stamp.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub time: Time,
    /// `None` where neither can be used.
    pub chosen: Option<Reading>,
    pub other: Option<Reading>,
}

impl Readings {
    /// Takes readings in any order.
    pub fn new(readings: impl IntoIterator<Item = Reading>) -> Self {
        let mut all: Vec<Reading> = readings.into_iter().collect();
        all.sort_by_key(|reading| reading.sample.time);
        let (primary, secondary) = all.into_iter().partition(|own| own.role == Role::Primary);
        let mut readings = Self { primary, secondary };
        mark_stuck(&mut readings.primary, &readings.secondary);
        mark_stuck(&mut readings.secondary, &readings.primary);
        readings
    }

    pub fn of(&self, role: Role) -> &[Reading] {
        if role == Role::Primary { &self.primary } else { &self.secondary }
    }

    /// Those whose mark is not what it is among the same readings as they were `stored`.
    pub fn marked_unlike(&self, stored: &[Reading]) -> Vec<Reading> {
        let marked =
            |old: &Reading| at(self.of(old.role), old.sample.time).filter(|new| new != old);
        stored.iter().filter_map(marked).collect()
    }

    /// What is wrong with one satellite's newest readings, as the end of a sentence about it.
    pub fn flaw(&self, role: Role, is_fresh: impl Fn(Time) -> bool) -> Option<String> {
        let (own, other) = (self.of(role), self.of(Role::BOTH[usize::from(role == Role::Primary)]));
        let Some(newest) = own.last().filter(|own| is_fresh(own.sample.time)) else {
            let other_has_rows = other.last().is_some_and(|other| is_fresh(other.sample.time));
            return other_has_rows.then(|| "has no new rows".into());
        };
        let Sample { time, value, .. } = newest.sample;
        let last_hour =
            other.iter().filter(|other| (time - hours(1)..time).contains(&other.sample.time));
        let holes = last_hour.filter(|other| at(own, other.sample.time).is_none()).count();
        match () {
            () if newest.is_stuck => Some(format!("is stuck at {value}")),
            () if newest.is_impossible() => Some(format!("reads an impossible {value}")),
            () => (holes >= MANY_HOLES).then(|| format!("lacks {holes} rows of the last hour")),
        }
    }

    /// A choice for each stamp, in order. A value of `least_limit_pfu` or more is never dropped
    /// without a sound one in its place.
    pub fn choose(&self, least_limit_pfu: Option<f64>) -> Vec<Choice> {
        let mut times: Vec<Time> =
            self.primary.iter().chain(&self.secondary).map(|own| own.sample.time).collect();
        times.sort();
        times.dedup();
        let awaited = self.primary_awaited();
        let is_at_limit =
            |own: &Reading| least_limit_pfu.is_some_and(|pfu| own.sample.value >= pfu);
        let choice = |time| {
            let both = [at(&self.primary, time), at(&self.secondary, time)];
            let offered = || both.into_iter().flatten().filter(|_| !awaited.contains(&time));
            let chosen = offered().find(Reading::is_sound).or_else(|| offered().find(is_at_limit));
            let other = both.into_iter().flatten().find(|&own| Some(own) != chosen);
            Choice { time, chosen, other }
        };
        times.into_iter().map(choice).collect()
    }

    /// The newest stamps, where a secondary that is known to read high is merely the first to come.
    fn primary_awaited(&self) -> Range<Time> {
        let reads_high = |(last, newest): &(&Reading, &Reading)| {
            let other = at(&self.secondary, last.sample.time);
            last.is_sound()
                && newest.sample.time - last.sample.time <= PRIMARY_AWAITED_FOR
                && other.is_some_and(|other| other.sample.value > AGREE_WITHIN * last.sample.value)
        };
        let edge = self.primary.last().zip(self.secondary.last()).filter(reads_high);
        edge.map_or(Time::MAX_UTC, |(last, _)| last.sample.time + TimeDelta::seconds(1))
            ..Time::MAX_UTC
    }
}

fn at(readings: &[Reading], time: Time) -> Option<Reading> {
    readings.binary_search_by_key(&time, |own| own.sample.time).ok().map(|place| readings[place])
}

/// A run that was once found stuck stays so, even after the other satellite has fallen silent.
fn mark_stuck(own: &mut [Reading], other: &[Reading]) {
    let runs = own.chunk_by_mut(|a, b| a.sample.value == b.sample.value);
    for (place, run) in runs.enumerate() {
        let (first, last) = (run[0].sample.time, run[run.len() - 1].sample.time);
        let beside = &other[other.partition_point(|other| other.sample.time < first)..];
        let beside = &beside[..beside.partition_point(|other| other.sample.time <= last)];
        let other_differs = beside.iter().any(|other| other.sample.value != beside[0].sample.value);
        // The first run may have begun before these readings, so its length is not known.
        let was_stuck = place == 0 && run[0].is_stuck;
        let is_stuck = was_stuck || (run.len() >= STUCK_ROWS && other_differs);
        run.iter_mut().for_each(|reading| reading.is_stuck = is_stuck);
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::domain::{Channel, timeline};

    pub fn readings(primary: &str, secondary: &str) -> Readings {
        let each = Role::BOTH.into_iter().zip([primary, secondary]).flat_map(|(role, flux)| {
            timeline(flux).into_iter().map(move |row| {
                let satellite = Some(18 + role as i16);
                let sample = Sample::new(Channel::P10, row.time(), row.value, satellite).unwrap();
                Reading { sample, role, is_stuck: false }
            })
        });
        Readings::new(each)
    }

    #[track_caller]
    fn check(primary: &str, secondary: &str, expected: &str) {
        let choices = readings(primary, secondary).choose(Some(10.0));
        let chosen =
            choices.iter().filter_map(|choice| Some((choice.time, choice.chosen?.sample.value)));
        let expected = timeline(expected).into_iter().map(|row| (row.time(), row.value));
        assert_eq!(chosen.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
    }

    #[test]
    fn the_secondary_fills_holes_and_overrules_nothing() {
        check("1 _ 3 _", "50 2 3.5 4", "1 2 3 4");
        check("", "5 6", "5 6");
    }

    #[test]
    fn twelve_equal_rows_are_stuck_only_while_the_other_satellite_differs() {
        check(".2*11", "1*5 50*6", ".2*11");
        check(".2*12", "1*6 50*6", "1*6 50*6");
        check(".2*12", "1*12", ".2*12");
        check(".2*14", "1*6 50*6", "1*6 50*6");
    }

    #[test]
    fn an_impossible_value_is_replaced_and_a_fast_rise_is_not() {
        check(".2 2e6 1e-5 50000", ".3*4", ".2 .3 .3 50000");
    }

    #[test]
    fn a_value_at_a_limit_is_never_dropped_without_a_sound_replacement() {
        check("2e6 1e-5", "", "2e6");
        check("40*14", "1*6 2*6", "1*6 2*6 40 40");
    }

    #[test]
    fn a_secondary_that_reads_high_waits_two_rows_for_the_primary() {
        check(".2", "50 50 50", ".2");
        check(".2", "50 50 50 50", ".2 50 50 50");
        check(".2", ".3 50", ".2 50");
    }

    #[test]
    fn a_stuck_run_stays_stuck_beyond_the_readings_that_showed_it() {
        let mut primary = readings(".2*3", "").primary;
        primary[0].is_stuck = true;
        assert!(Readings::new(primary).primary.iter().all(|reading| reading.is_stuck));
    }
}
