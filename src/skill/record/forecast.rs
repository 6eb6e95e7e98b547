//! The forecast at one row, cut down to what is scored, so that years of them fit in memory.

use chrono::serde::ts_microseconds_option;
use serde::{Deserialize, Serialize};

use super::go_windows::{WindowChances, window_chances};
use crate::domain::{
    ALL_STORM_MINUTES, Band, COURSE_MINUTES, DAY_MINUTES, Estimates, HORIZON_MINUTES, Limit, Pfu,
    Quantity, Row, Time,
};

/// Everything that was issued at one base time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct IssuedEstimates {
    pub estimates: Estimates,
    /// The chances of a storm at 10 pfu above 10 MeV, up to three days, whatever the record's limit.
    pub storms: Estimates,
    pub warning: bool,
    pub watch: Option<bool>,
    /// `None` in a hindcast, where a row counts as known when its average ends.
    pub issued_at: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Timing {
    /// Nothing was issued.
    Silent,
    OnTime,
    /// A late forecast's figures are not scored. It only keeps up a warning that was raised on time.
    Late,
}

/// The `forecast_days` table holds these. A change of the fields needs a migration that empties it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ForecastSummary {
    pub timing: Timing,
    pub warning: bool,
    pub watch: Option<bool>,
    #[serde(with = "ts_microseconds_option")]
    pub issued_at: Option<Time>,
    /// The median, low and high of each horizon. A missing figure is NaN, which takes half the
    /// memory of an `Option`.
    fluxes: [[f64; 3]; HORIZON_MINUTES.len()],
    /// In the order of [`ALL_STORM_MINUTES`]. A missing chance is NaN.
    storm_chances: [f64; ALL_STORM_MINUTES.len()],
    pub(crate) course: Option<Box<CourseSummary>>,
    /// Only forecasts on the hour have these.
    pub(crate) windows: Option<Box<WindowChances>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CourseSummary {
    pub peak: Band,
    /// In the order of [`COURSE_MINUTES`].
    fluxes: [Option<Band>; COURSE_MINUTES.len()],
    /// The time until the flux falls below the limit's threshold for good.
    pub end_minutes: Option<Band>,
    pub fluence: Option<Band>,
}

impl ForecastSummary {
    pub const SILENT: Self = Self {
        timing: Timing::Silent,
        warning: false,
        watch: None,
        issued_at: None,
        fluxes: [[f64::NAN; 3]; HORIZON_MINUTES.len()],
        storm_chances: [f64::NAN; ALL_STORM_MINUTES.len()],
        course: None,
        windows: None,
    };

    /// `base` is the row of `limit`'s channel.
    pub fn on_time(issued: &IssuedEstimates, limit: Limit, base: Row) -> Self {
        let estimates = &issued.estimates;
        Self {
            timing: Timing::OnTime,
            warning: issued.warning,
            watch: issued.watch,
            issued_at: issued.issued_at,
            fluxes: HORIZON_MINUTES.map(|minutes| packed_flux(estimates, minutes)),
            storm_chances: ALL_STORM_MINUTES
                .map(|minutes| packed_storm_chance(issued, limit, minutes)),
            course: CourseSummary::of(estimates, limit).map(Box::new),
            windows: window_chances(estimates, limit, base).map(Box::new),
        }
    }

    pub fn late(warning: bool, issued_at: Time) -> Self {
        Self { timing: Timing::Late, warning, issued_at: Some(issued_at), ..Self::SILENT }
    }

    /// The median at one of [`HORIZON_MINUTES`].
    pub fn flux(&self, minutes: i64) -> Option<Pfu> {
        let [median, _, _] = self.fluxes[position_in(&HORIZON_MINUTES, minutes)?];
        unpack(median).map(Pfu)
    }

    pub fn band(&self, minutes: i64) -> Option<(Pfu, Pfu)> {
        let [_, low, high] = self.fluxes[position_in(&HORIZON_MINUTES, minutes)?];
        Some((Pfu(unpack(low)?), Pfu(unpack(high)?)))
    }

    pub(crate) fn storm_chance(&self, minutes: i64) -> Option<f64> {
        unpack(self.storm_chances[position_in(&ALL_STORM_MINUTES, minutes)?])
    }
}

impl CourseSummary {
    fn of(estimates: &Estimates, limit: Limit) -> Option<Self> {
        Some(Self {
            peak: estimates.peak()?,
            fluxes: COURSE_MINUTES.map(|minutes| estimates.spread(Quantity::Flux, minutes)),
            end_minutes: estimates.end(limit.threshold_pfu),
            fluence: estimates.spread(Quantity::Fluence, DAY_MINUTES),
        })
    }

    /// The flux at one of [`COURSE_MINUTES`].
    pub fn flux(&self, minutes: i64) -> Option<Band> {
        self.fluxes[position_in(&COURSE_MINUTES, minutes)?]
    }
}

fn packed_flux(estimates: &Estimates, minutes: i64) -> [f64; 3] {
    let (low, high) = estimates.band(minutes).unzip();
    [estimates.flux(minutes), low, high].map(|flux| flux.map_or(f64::NAN, |pfu| pfu.0))
}

fn packed_storm_chance(issued: &IssuedEstimates, limit: Limit, minutes: i64) -> f64 {
    let mut chance = issued.estimates.storm_chance(minutes);
    if chance.is_none() && limit == Limit::STORM {
        chance = issued.storms.storm_chance(minutes);
    }
    chance.map_or(f64::NAN, |chance| chance.0)
}

fn unpack(figure: f64) -> Option<f64> {
    (!figure.is_nan()).then_some(figure)
}

fn position_in(spans: &[i64], minutes: i64) -> Option<usize> {
    spans.iter().position(|&span| span == minutes)
}
