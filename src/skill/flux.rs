//! The error of the flux forecast and of its band, in ln flux.

use std::{collections::BTreeMap, iter::Sum};

use serde::Serialize;

use super::{lags::Lags, record::TrackRecord, statistics::ratio};
use crate::domain::{DAY_STEPS, LnPfu, STEP_MINUTES};

pub const WEEK_STEPS: i64 = 7 * DAY_STEPS;
/// The interval score's weight on a miss, 2 / (1 - 0.9), for a 90% band.
const MISS_WEIGHT: f64 = 20.0;

#[derive(Debug, Serialize)]
pub struct FluxScores {
    /// Mean absolute error on a storm's rise, averaged over onsets, as in Torres (2020).
    pub rise_mae: Option<f64>,
    pub rise_mae_persistence: Option<f64>,
    /// The model's error over persistence's. Below 1 is better than persistence.
    pub rise_ratio: Option<f64>,
    /// From rows at a tenth of the threshold or more.
    pub active_ratio: Option<f64>,
    pub all_mae: Option<f64>,
    pub all_mae_persistence: Option<f64>,
    pub all_ratio: Option<f64>,
    /// The share of rows with a forecast. The others are scored as persistence, but for downtime.
    pub rows_forecast: Option<f64>,
    /// The band's width plus 20 times the distance by which it misses, on rises. Lower is better.
    pub band_score_rise: Option<f64>,
    pub band_coverage: Option<f64>,
    pub band_coverage_rise: Option<f64>,
    pub lags: Lags,
    pub lags_persistence: Lags,
}

/// Sums over some rows, or for `Tally::onsets` over the means of each rise.
#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    count: f64,
    model: f64,
    persistence: f64,
    forecast: f64,
    /// Rows that are not in `count`, since the forecaster was down at their base time.
    down: f64,
    banded: f64,
    inside: f64,
    band_score: f64,
}

impl Sums {
    fn add(&mut self, other: &Sums, weight: f64) {
        self.count += weight * other.count;
        self.model += weight * other.model;
        self.persistence += weight * other.persistence;
        self.forecast += weight * other.forecast;
        self.down += weight * other.down;
        self.banded += weight * other.banded;
        self.inside += weight * other.inside;
        self.band_score += weight * other.band_score;
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    all: Sums,
    active: Sums,
    rising: Sums,
    onsets: Sums,
}

impl<'a> Sum<&'a Tally> for Tally {
    fn sum<I: Iterator<Item = &'a Tally>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |mut total, tally| {
            total.all.add(&tally.all, 1.0);
            total.active.add(&tally.active, 1.0);
            total.rising.add(&tally.rising, 1.0);
            total.onsets.add(&tally.onsets, 1.0);
            total
        })
    }
}

impl FluxScores {
    pub fn of(tally: &Tally, (lags, lags_persistence): (Lags, Lags)) -> Self {
        let Tally { all, active, rising, onsets } = tally;
        let banded = |score: Option<f64>| score.filter(|_| all.banded > 0.0);
        Self {
            rise_mae: ratio(onsets.model, onsets.count),
            rise_mae_persistence: ratio(onsets.persistence, onsets.count),
            rise_ratio: ratio(onsets.model, onsets.persistence),
            active_ratio: ratio(active.model, active.persistence),
            all_mae: ratio(all.model, all.count),
            all_mae_persistence: ratio(all.persistence, all.count),
            all_ratio: ratio(all.model, all.persistence),
            rows_forecast: ratio(all.forecast, all.count + all.down),
            band_score_rise: banded(ratio(rising.band_score, rising.count)),
            band_coverage: banded(ratio(all.inside, all.count)),
            band_coverage_rise: banded(ratio(rising.inside, rising.count)),
            lags,
            lags_persistence,
        }
    }
}

pub fn tally_by_week(record: &TrackRecord, minutes: i64) -> BTreeMap<i64, Tally> {
    let mut weeks: BTreeMap<i64, Tally> = BTreeMap::new();
    for (index, row) in record.rows.iter().enumerate() {
        let week = weeks.entry(row.slot.period(WEEK_STEPS)).or_default();
        if let Some((base_pfu, sums)) = judge(record, minutes, index) {
            week.all.add(&sums, 1.0);
            week.active.add(&sums, f64::from(base_pfu >= record.active_pfu()));
        }
    }
    for &onset in &record.onsets {
        let mut rise = Sums::default();
        record
            .rise(onset)
            .filter_map(|index| judge(record, minutes, index))
            .for_each(|(_, row)| rise.add(&row, 1.0));
        let week = weeks.entry(onset.period(WEEK_STEPS)).or_default();
        week.rising.add(&rise, 1.0);
        week.onsets.add(&rise, ratio(1.0, rise.count).unwrap_or(0.0));
    }
    weeks
}

/// The row whose forecast at `minutes` is for row `index`.
fn base_of(record: &TrackRecord, minutes: i64, index: usize) -> Option<usize> {
    record.index_of(record.rows[index].slot - minutes / STEP_MINUTES)
}

/// A missing forecast is scored as persistence, and a missing band as one of no width, so that
/// silence gains nothing.
fn judge(record: &TrackRecord, minutes: i64, index: usize) -> Option<(f64, Sums)> {
    let base = base_of(record, minutes, index)?;
    let (base_flux, said) = (record.rows[base].flux(), &record.said[base]);
    if record.is_down(record.rows[base].slot) {
        return Some((base_flux.0, Sums { down: 1.0, ..Sums::default() }));
    }
    let (forecast, band) = (said.flux(minutes), said.band(minutes));
    let (low, high) = band.unwrap_or((base_flux, base_flux));
    let [low, high, seen] = [low, high, record.rows[index].flux()].map(LnPfu::of);
    let outside = low.above(seen) + seen.above(high);
    let sums = Sums {
        count: 1.0,
        model: LnPfu::of(forecast.unwrap_or(base_flux)).distance(seen),
        persistence: LnPfu::of(base_flux).distance(seen),
        forecast: f64::from(forecast.is_some()),
        down: 0.0,
        banded: f64::from(band.is_some()),
        inside: f64::from(outside == 0.0),
        band_score: high.0 - low.0 + MISS_WEIGHT * outside,
    };
    Some((base_flux.0, sums))
}
