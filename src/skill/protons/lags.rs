//! How late the forecast curve runs on a rise: Torres (2020), section 4.3.2.

use serde::Serialize;

use crate::{
    domain::{HOUR_STEPS, LnPfu, Pfu, Row, STEP_MINUTES, Slot},
    skill::{record::TrackRecord, statistics::mean},
};

const LONGEST_SHIFT_STEPS: i64 = 2 * HOUR_STEPS;

/// In minutes, averaged over onsets. Persistence's are about its horizon, and 0 is on time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Lags {
    /// The shift back in time, up to 2 hours, that best fits the forecasts to the whole rise.
    pub onset_to_peak_min: Option<f64>,
    /// The same up to the first row at the threshold.
    pub onset_to_threshold_min: Option<f64>,
    /// From the flux reaching the threshold to the forecasts doing so, or else to the rise's end.
    pub ln10_min: Option<f64>,
}

impl Lags {
    /// Persistence stands in where the model has no forecast.
    pub fn of_model(record: &TrackRecord, horizon_minutes: i64) -> Self {
        Self::of_curve(record, &|valid| {
            let base = record.index_of(valid - horizon_minutes / STEP_MINUTES)?;
            Some(record.forecasts[base].flux(horizon_minutes).unwrap_or(record.rows[base].flux()))
        })
    }

    pub fn of_persistence(record: &TrackRecord, horizon_minutes: i64) -> Self {
        Self::of_curve(record, &|valid| {
            let base = record.index_of(valid - horizon_minutes / STEP_MINUTES)?;
            Some(record.rows[base].flux())
        })
    }

    /// `curve` gives the forecast that is valid at a slot.
    fn of_curve(record: &TrackRecord, curve: &dyn Fn(Slot) -> Option<Pfu>) -> Self {
        let threshold = record.limit.threshold();
        let mut shifts_to_peak = Vec::new();
        let mut shifts_to_threshold = Vec::new();
        let mut crossing_delays = Vec::new();
        for &onset in &record.onsets {
            let rise = &record.rows[record.rise(onset)];
            let Some(crossing) = rise.iter().position(|row| row.flux() >= threshold) else {
                continue;
            };
            let first = rise[0].slot;
            let last = rise[rise.len() - 1].slot;
            if first.through(last).any(|slot| record.is_down(slot)) {
                continue;
            }
            shifts_to_peak.extend(best_shift(curve, rise));
            shifts_to_threshold.extend(best_shift(curve, &rise[..=crossing]));
            let forecast_crossing =
                first.through(last).find(|&slot| curve(slot).is_some_and(|pfu| pfu >= threshold));
            crossing_delays.push(forecast_crossing.unwrap_or(last) - rise[crossing].slot);
        }
        Self {
            onset_to_peak_min: mean_minutes(&shifts_to_peak),
            onset_to_threshold_min: mean_minutes(&shifts_to_threshold),
            ln10_min: mean_minutes(&crossing_delays),
        }
    }
}

fn mean_minutes(steps: &[i64]) -> Option<f64> {
    mean(steps.iter().map(|&steps| (steps * STEP_MINUTES) as f64))
}

/// The shift, in steps, that gives `curve` the least mean absolute error in ln flux on `rows`.
fn best_shift(curve: &dyn Fn(Slot) -> Option<Pfu>, rows: &[Row]) -> Option<i64> {
    let mut best_shift = None;
    let mut least_error = f64::INFINITY;
    for shift in 0..=LONGEST_SHIFT_STEPS {
        let errors = rows.iter().filter_map(|row| {
            let forecast = curve(row.slot + shift)?;
            Some(LnPfu::of(forecast).distance(LnPfu::of(row.flux())))
        });
        if let Some(error) = mean(errors)
            && error < least_error
        {
            best_shift = Some(shift);
            least_error = error;
        }
    }
    best_shift
}
