//! What makes one row raise, or renew, a warning or a watch.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::science::{
    grid::Row,
    prediction::{HORIZON_MINUTES, Prediction, Tuning},
    time::Time,
};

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

impl Trigger {
    /// The observed or forecast flux reaches `pfu`.
    pub(super) fn by_flux(pfu: f64, row: Row, prediction: Option<&Prediction>) -> Option<Self> {
        let forecasts =
            prediction.into_iter().flat_map(|p| HORIZON_MINUTES.into_iter().zip(p.horizons));
        let fluxes =
            forecasts.map(|(minutes, horizon)| (Basis::Forecast, minutes, horizon.flux_pfu));
        let mut fluxes = std::iter::once((Basis::Observed, 0, row.value)).chain(fluxes);
        let (basis, horizon_minutes, value) = fluxes.find(|&(.., flux)| flux >= pfu)?;
        let minutes = prediction.and_then(|p| p.minutes_to_reach(pfu, row.value)).unwrap_or(0.0);
        let expected_crossing_at = Some(minutes_after(row, minutes));
        Some(Self { basis, value, needed: pfu, horizon_minutes, expected_crossing_at })
    }

    /// The flux reaches a limit's threshold, or the chance of a storm is high enough.
    pub(super) fn warning(
        pfu: f64,
        row: Row,
        p: Option<&Prediction>,
        tuning: &Tuning,
    ) -> Option<Self> {
        Self::by_flux(pfu, row, p)
            .or_else(|| Self::by_chance(pfu, row, p?, 60, p?.storm_60?, tuning.warn_storm_60?))
            .or_else(|| Self::by_chance(pfu, row, p?, 180, p?.storm_180?, tuning.warn_storm_180?))
    }

    pub(super) fn watch(
        pfu: f64,
        row: Row,
        p: Option<&Prediction>,
        tuning: &Tuning,
    ) -> Option<Self> {
        Self::by_chance(pfu, row, p?, 180, p?.storm_180?, tuning.watch_storm_180?)
    }

    fn by_chance(
        pfu: f64,
        row: Row,
        prediction: &Prediction,
        horizon_minutes: i64,
        value: f64,
        needed: f64,
    ) -> Option<Self> {
        let minutes = prediction.minutes_to_storm(pfu, row.value).or(prediction.crossing_minutes);
        let expected_crossing_at = minutes.map(|minutes| minutes_after(row, minutes));
        let basis = Basis::Probability;
        (value >= needed).then_some(Self {
            basis,
            value,
            needed,
            horizon_minutes,
            expected_crossing_at,
        })
    }
}

fn minutes_after(row: Row, minutes: f64) -> Time {
    row.time() + TimeDelta::minutes(minutes.round() as i64)
}
