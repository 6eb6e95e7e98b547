//! The error of the flux forecast and of its band, in ln flux.

use serde::Serialize;

use super::{lags::Lags, weeks::Weeks};
use crate::{
    domain::{LnPfu, Pfu, STEP_MINUTES},
    skill::{
        record::TrackRecord,
        scorer::{BlockSums, MedianSums, Pair, Resample, Sums},
        statistics::ratio,
    },
};

#[derive(Debug, Serialize)]
pub struct FluxScores {
    /// Mean absolute error on a storm's rise, averaged over onsets, as in Torres (2020).
    pub rise_mae: Option<f64>,
    pub rise_mae_persistence: Option<f64>,
    /// The model's error over persistence's. Below 1 is better than persistence.
    pub rise_ratio: Option<f64>,
    /// The same ratio, for forecasts from a row at a tenth of the threshold or more.
    pub active_ratio: Option<f64>,
    pub all_mae: Option<f64>,
    pub all_mae_persistence: Option<f64>,
    pub all_ratio: Option<f64>,
    /// The share of rows with a forecast. Outside downtime, the others are scored as persistence.
    pub rows_forecast: Option<f64>,
    /// The band's width plus 20 times the distance by which it misses, on rises. Lower is better.
    pub band_score_rise: Option<f64>,
    pub band_coverage: Option<f64>,
    pub band_coverage_rise: Option<f64>,
    pub lags: Lags,
    pub lags_persistence: Lags,
}

/// The sums of one horizon, by week.
pub struct FluxSums {
    pub horizon_minutes: i64,
    all: BlockSums<MedianSums>,
    active: BlockSums<MedianSums>,
    /// Each row of a rise counts once.
    rise_rows: BlockSums<MedianSums>,
    /// Each rise counts once.
    rises: BlockSums<MedianSums>,
    rows_forecast: Option<f64>,
}

impl FluxSums {
    pub fn of(record: &TrackRecord, weeks: &Weeks, horizon_minutes: i64) -> Self {
        let mut sums = Self {
            horizon_minutes,
            all: BlockSums::empty(weeks.count()),
            active: BlockSums::empty(weeks.count()),
            rise_rows: BlockSums::empty(weeks.count()),
            rises: BlockSums::empty(weeks.count()),
            rows_forecast: None,
        };
        sums.add_rows(record, weeks);
        sums.add_rises(record, weeks);
        sums
    }

    fn add_rows(&mut self, record: &TrackRecord, weeks: &Weeks) {
        let mut rows_with_base = 0.0;
        let mut rows_with_forecast = 0.0;
        for (valid, row) in record.rows.iter().enumerate() {
            let Some(base) = self.base_of(record, valid) else { continue };
            rows_with_base += 1.0;
            let Some(pair) = self.pair(record, base, valid) else { continue };
            if record.forecasts[base].flux(self.horizon_minutes).is_some() {
                rows_with_forecast += 1.0;
            }
            let week = weeks.block_of(row.slot);
            self.all.block(week).add(&pair);
            if record.rows[base].value >= record.active_pfu() {
                self.active.block(week).add(&pair);
            }
        }
        self.rows_forecast = ratio(rows_with_forecast, rows_with_base);
    }

    fn add_rises(&mut self, record: &TrackRecord, weeks: &Weeks) {
        for &onset in &record.onsets {
            let mut rise = MedianSums::default();
            for valid in record.rise(onset) {
                let Some(base) = self.base_of(record, valid) else { continue };
                if let Some(pair) = self.pair(record, base, valid) {
                    rise.add(&pair);
                }
            }
            let week = weeks.block_of(onset);
            self.rise_rows.block(week).add_scaled(&rise, 1.0);
            self.rises.block(week).add_mean_of(&rise);
        }
    }

    /// The index of the row whose forecast is for row `valid`.
    fn base_of(&self, record: &TrackRecord, valid: usize) -> Option<usize> {
        record.index_of(record.rows[valid].slot - self.horizon_minutes / STEP_MINUTES)
    }

    /// Joins the forecast from row `base` to row `valid`, beside persistence. `None` in downtime.
    fn pair(&self, record: &TrackRecord, base: usize, valid: usize) -> Option<Pair> {
        if record.is_down(record.rows[base].slot) {
            return None;
        }
        let forecast = &record.forecasts[base];
        let median = forecast.flux(self.horizon_minutes).map(|pfu| pfu.0);
        let band = forecast.band(self.horizon_minutes).map(|(low, high)| (low.0, high.0));
        let in_pfu =
            Pair::of_median(median, band, record.rows[base].value, record.rows[valid].value);
        Some(in_pfu.scaled(|pfu| LnPfu::of(Pfu(pfu)).0))
    }

    /// The scores of the weeks that `resample` drew. The lags do not follow from sums, and are
    /// left empty.
    pub fn scores(&self, resample: &Resample) -> FluxScores {
        let all = self.all.total(resample);
        let rises = self.rises.total(resample);
        let rise_rows = self.rise_rows.total(resample);
        // A forecaster that never gives a band gets no band scores.
        let if_banded = |score: Option<f64>| if all.has_bands() { score } else { None };
        FluxScores {
            rise_mae: rises.mean_absolute_error(),
            rise_mae_persistence: rises.baseline_mean_absolute_error(),
            rise_ratio: rises.error_ratio(),
            active_ratio: self.active.total(resample).error_ratio(),
            all_mae: all.mean_absolute_error(),
            all_mae_persistence: all.baseline_mean_absolute_error(),
            all_ratio: all.error_ratio(),
            rows_forecast: self.rows_forecast,
            band_score_rise: if_banded(rise_rows.band_score()),
            band_coverage: if_banded(all.band_coverage()),
            band_coverage_rise: if_banded(rise_rows.band_coverage()),
            lags: Lags::default(),
            lags_persistence: Lags::default(),
        }
    }
}
