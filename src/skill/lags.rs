//! How late the forecast curve runs on a rise: Torres (2020), section 4.3.2.

use std::ops::RangeInclusive;

use serde::Serialize;

use super::{record::TrackRecord, statistics::mean};
use crate::domain::{HOUR_STEPS, LnPfu, Pfu, STEP_MINUTES, Slot};

const LONGEST_SHIFT: i64 = 2 * HOUR_STEPS;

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

/// The model's lags and persistence's.
pub fn of(record: &TrackRecord, minutes: i64) -> (Lags, Lags) {
    let base = |valid: Slot| record.index_of(valid - minutes / STEP_MINUTES);
    let persistence = |valid| Some(record.rows[base(valid)?].flux());
    let model = |valid| record.said[base(valid)?].flux(minutes).or_else(|| persistence(valid));
    (of_curve(record, &model), of_curve(record, &persistence))
}

/// `curve` gives the forecast that is valid at a slot.
fn of_curve(record: &TrackRecord, curve: &dyn Fn(Slot) -> Option<Pfu>) -> Lags {
    let threshold = record.limit.threshold();
    let per_onset = record.onsets.iter().filter_map(|&onset| {
        let rise = record.rise(onset);
        let crossing = rise.clone().find(|&index| record.rows[index].flux() >= threshold)?;
        let (first, last) = (record.rows[*rise.start()].slot, record.rows[*rise.end()].slot);
        if first.through(last).any(|slot| record.is_down(slot)) {
            return None;
        }
        let forecast_crossing =
            first.through(last).find(|&slot| curve(slot).is_some_and(|pfu| pfu >= threshold));
        Some([
            best_shift(record, curve, rise.clone()),
            best_shift(record, curve, *rise.start()..=crossing),
            Some(forecast_crossing.unwrap_or(last) - record.rows[crossing].slot),
        ])
    });
    let per_onset: Vec<[Option<i64>; 3]> = per_onset.collect();
    let [onset_to_peak_min, onset_to_threshold_min, ln10_min] = [0, 1, 2].map(|which| {
        mean(per_onset.iter().filter_map(|lags| Some((lags[which]? * STEP_MINUTES) as f64)))
    });
    Lags { onset_to_peak_min, onset_to_threshold_min, ln10_min }
}

fn best_shift(
    record: &TrackRecord,
    curve: &dyn Fn(Slot) -> Option<Pfu>,
    rows: RangeInclusive<usize>,
) -> Option<i64> {
    let error = |shift| {
        let rows = record.rows[rows.clone()].iter();
        mean(rows.filter_map(|row| {
            Some(LnPfu::of(curve(row.slot + shift)?).distance(LnPfu::of(row.flux())))
        }))
    };
    let errors = (0..=LONGEST_SHIFT).filter_map(|shift| Some((shift, error(shift)?)));
    errors.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(shift, _)| shift)
}
