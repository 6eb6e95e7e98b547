//! Whether the other satellite confirms the chosen one. It never holds an alert back.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::satellites::{AGREE_WITHIN, Choice, Reading};
use crate::domain::{Limit, Row, STORM_ROWS, Time, is_stale, minutes};

/// A reading this much older than a row says nothing about it.
const OLDEST: TimeDelta = minutes(15);

/// What the satellite that was not chosen reads. Stored as JSON.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Witness {
    pub time: Time,
    pub flux_pfu: f64,
    pub satellite: Option<i16>,
    pub testimony: Testimony,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Testimony {
    Confirms,
    Disagrees,
    /// Both are far below the limit, where each shows mostly its own background.
    Quiet,
    /// It differs, and is stuck or impossible.
    Faulty,
}

/// The newest stamps at which both satellites have a reading: the chosen one, and the other.
#[derive(Debug, Default)]
pub struct BothSatellites(Vec<(Reading, Reading)>);

impl BothSatellites {
    pub fn new(choices: &[Choice]) -> Self {
        let pairs = choices.iter().filter_map(|choice| choice.chosen.zip(choice.other));
        // When one satellite is away, both of the feed's files can hold the other's rows.
        Self(pairs.filter(|(chosen, other)| chosen.sample != other.sample).collect())
    }

    pub fn witness(&self, limit: Limit, row: Row) -> Option<Witness> {
        let is_near = |time: Time| (row.time() - OLDEST..=row.time()).contains(&time);
        let (chosen, other) = self.0.iter().rfind(|(chosen, _)| is_near(chosen.sample.time))?;
        let (own_pfu, flux_pfu) = (chosen.sample.value, other.sample.value);
        let (low, high) = (own_pfu.min(flux_pfu), own_pfu.max(flux_pfu));
        let testimony = match () {
            () if high * AGREE_WITHIN < limit.threshold_pfu => Testimony::Quiet,
            () if high <= low * AGREE_WITHIN => Testimony::Confirms,
            () if other.is_sound() => Testimony::Disagrees,
            () => Testimony::Faulty,
        };
        // Agreement from before a sudden rise is no witness of it.
        let is_overtaken = row.value > AGREE_WITHIN * high && row.value >= limit.threshold_pfu;
        let (time, satellite) = (other.sample.time, other.sample.satellite);
        (!is_overtaken).then_some(Witness { time, flux_pfu, satellite, testimony })
    }

    /// Whether the other satellite's newest rows make a storm at `pfu`, far above the chosen one's.
    pub fn other_alone_reaches(&self, pfu: f64, now: Time) -> bool {
        let is_alone = |(chosen, other): &(Reading, Reading)| {
            let (own, flux) = (chosen.sample.value, other.sample.value);
            !other.is_impossible() && own < pfu && flux >= pfu && flux > AGREE_WITHIN * own
        };
        self.0.last_chunk::<STORM_ROWS>().is_some_and(|newest| {
            newest.iter().all(is_alone) && !is_stale(newest[STORM_ROWS - 1].0.sample.time, now)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{domain::timeline, history::satellites::tests::readings};

    fn testimony(primary: &str, secondary: &str) -> Option<Testimony> {
        let choices = readings(primary, secondary).choose(Some(10.0));
        let chosen = choices.iter().rev().find_map(|choice| choice.chosen).unwrap().sample;
        let row = Row { value: chosen.value, ..timeline(primary).pop().unwrap() };
        Some(BothSatellites::new(&choices).witness(Limit::STORM, row)?.testimony)
    }

    #[test]
    fn the_satellites_are_compared_near_and_above_the_limit() {
        assert_eq!(testimony(".2", "2"), Some(Testimony::Quiet));
        assert_eq!(testimony("12", "7"), Some(Testimony::Confirms));
        assert_eq!(testimony("50000", ".2"), Some(Testimony::Disagrees));
        assert_eq!(testimony(".2", "50"), Some(Testimony::Disagrees));
        assert_eq!(testimony(".2*12", "1 50*11"), Some(Testimony::Faulty));
    }

    #[test]
    fn an_old_reading_is_no_witness() {
        assert_eq!(testimony("12*4", "11"), Some(Testimony::Confirms));
        assert_eq!(testimony("12*5", "11"), None);
        assert_eq!(testimony("12 50000", "11"), None);
    }
}
