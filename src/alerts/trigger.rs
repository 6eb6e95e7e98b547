//! What makes one row raise, or renew, a warning or a watch.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::message_type::MessageType;
use crate::domain::{Estimates, Limit, Pfu, Probability, Row, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    Observed,
    Forecast,
    Probability,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trigger {
    pub basis: Basis,
    /// The flux or the probability that fired.
    pub value: f64,
    /// The flux or the probability that it had to reach.
    pub needed: f64,
    pub horizon_minutes: i64,
    pub expected_crossing_at: Option<Time>,
}

/// The levels at which a bundle's probabilities act, chosen with its training data.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub struct Tuning {
    pub warn_storm_60: Option<Probability>,
    pub warn_storm_180: Option<Probability>,
    pub watch_storm_180: Option<Probability>,
    pub warn_storm_360: Option<Probability>,
    pub watch_storm_360: Option<Probability>,
    /// A warning that stands is renewed from this chance up, so that it lasts through a slow climb.
    pub renew_storm_180: Option<Probability>,
    /// For the chance that ACE alone gives, while GOES is blind.
    pub blind_watch_storm_360: Option<Probability>,
    /// How long a warning stands after its last trigger, in data time.
    pub hold_minutes: i64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            warn_storm_60: None,
            warn_storm_180: None,
            watch_storm_180: None,
            warn_storm_360: None,
            watch_storm_360: None,
            renew_storm_180: None,
            blind_watch_storm_360: None,
            hold_minutes: 120,
        }
    }
}

impl Tuning {
    /// Each level with the minutes of its chance.
    pub fn warnings(&self) -> [(i64, Option<Probability>); 3] {
        [(60, self.warn_storm_60), (180, self.warn_storm_180), (360, self.warn_storm_360)]
    }

    pub fn watches(&self) -> [(i64, Option<Probability>); 2] {
        [(180, self.watch_storm_180), (360, self.watch_storm_360)]
    }
}

/// One of a manifest's `thresholds`.
#[derive(Clone, Debug, Deserialize)]
pub struct LimitTuning {
    #[serde(flatten)]
    pub limit: Limit,
    #[serde(flatten)]
    pub tuning: Tuning,
}

impl Trigger {
    /// The observed or forecast flux reaches `needed`.
    pub(super) fn by_flux(needed: Pfu, row: Row, estimates: Option<&Estimates>) -> Option<Self> {
        let forecasts = estimates.into_iter().flat_map(Estimates::near_fluxes);
        let mut fluxes = std::iter::once((0, row.flux())).chain(forecasts);
        let (horizon_minutes, flux) = fluxes.find(|&(_, flux)| flux >= needed)?;
        let minutes = estimates.and_then(|own| own.minutes_to_reach(needed, row.flux()));
        Some(Self {
            basis: if horizon_minutes == 0 { Basis::Observed } else { Basis::Forecast },
            value: flux.0,
            needed: needed.0,
            horizon_minutes,
            expected_crossing_at: Some(minutes_after(row, minutes.unwrap_or(0.0))),
        })
    }

    /// The chance of a storm at `threshold` reaches one of `levels`, each within its minutes.
    pub(super) fn by_chance(
        threshold: Pfu,
        row: Row,
        estimates: &Estimates,
        levels: &[(i64, Option<Probability>)],
    ) -> Option<Self> {
        let (horizon_minutes, chance, needed) = levels.iter().find_map(|&(minutes, level)| {
            Some((minutes, estimates.storm_chance(minutes)?, level?))
                .filter(|(_, is, level)| is >= level)
        })?;
        // The model's own crossing time is for a storm that comes within 3 hours.
        let is_soon = horizon_minutes <= 180
            || estimates.storm_chance(180).is_some_and(|soon| 2.0 * soon.0 >= chance.0);
        let minutes =
            estimates.minutes_to_storm(threshold, row.flux()).or(estimates.crossing_minutes());
        let minutes = minutes.filter(|_| is_soon);
        Some(Self {
            basis: Basis::Probability,
            value: chance.0,
            needed: needed.0,
            horizon_minutes,
            expected_crossing_at: minutes.map(|minutes| minutes_after(row, minutes)),
        })
    }
}

/// A standing watch or warning, as of its last trigger.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expecting {
    pub is_warning: bool,
    pub rung: usize,
    pub trigger: Trigger,
    pub valid_until: Time,
    /// The row of the trigger.
    pub raised_at: Option<Time>,
}

impl Expecting {
    /// Orders them by how much they alarm.
    pub(super) fn gravity(&self) -> (usize, bool) {
        (self.rung, self.is_warning)
    }

    pub(super) fn kind(&self) -> MessageType {
        if self.is_warning { MessageType::WarningIssued } else { MessageType::WatchIssued }
    }
}

fn minutes_after(row: Row, minutes: f64) -> Time {
    row.time() + TimeDelta::minutes(minutes.round() as i64)
}
