//! What a forecaster said at one row, cut down to what is scored, so that years of it fit in memory.

use chrono::serde::ts_microseconds_option;
use serde::{Deserialize, Serialize};

use super::windows::{WindowChances, window_chances};
use crate::domain::{
    Band, COURSE_MINUTES, DAY_MINUTES, Estimates, HORIZON_MINUTES, Limit, Pfu, Quantity, Row, Time,
};

/// The spans of the storm chances that are scored.
const STORM_MINUTES: [i64; 7] = [60, 180, 360, 720, DAY_MINUTES, 2 * DAY_MINUTES, 3 * DAY_MINUTES];

/// All that was said at one base time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Issued {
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
    Silent,
    OnTime,
    /// It has no figures, and only carries on a warning that was raised on time.
    Late,
}

/// The `forecast_days` table holds these. A change of the fields needs a migration that empties it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Said {
    pub timing: Timing,
    pub warning: bool,
    pub watch: Option<bool>,
    #[serde(with = "ts_microseconds_option")]
    pub issued_at: Option<Time>,
    /// The median, low and high of each horizon. NaN stands for no figure, in half an option's room.
    fluxes: [[f64; 3]; HORIZON_MINUTES.len()],
    storm_chances: [f64; STORM_MINUTES.len()],
    pub(super) course: Option<Box<SaidCourse>>,
    /// Only on the hour.
    pub(super) windows: Option<Box<WindowChances>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SaidCourse {
    pub peak: Band,
    /// In the order of [`COURSE_MINUTES`].
    pub fluxes: [Option<Band>; COURSE_MINUTES.len()],
    /// At the limit's own threshold.
    pub end_minutes: Option<Band>,
    pub fluence: Option<Band>,
}

impl Said {
    pub const SILENT: Self = Self {
        timing: Timing::Silent,
        warning: false,
        watch: None,
        issued_at: None,
        fluxes: [[f64::NAN; 3]; HORIZON_MINUTES.len()],
        storm_chances: [f64::NAN; STORM_MINUTES.len()],
        course: None,
        windows: None,
    };

    /// `base` is the row of `limit`'s channel, and `p10` are the rows above 10 MeV around it.
    pub fn on_time(issued: &Issued, limit: Limit, base: Row, p10: &[Row]) -> Self {
        let Issued { estimates, storms, .. } = issued;
        let flux = |minutes| {
            let (low, high) = estimates.band(minutes).unzip();
            [estimates.flux(minutes), low, high].map(|flux| flux.map_or(f64::NAN, |pfu| pfu.0))
        };
        let storm_chance = |minutes| {
            let longer = storms.storm_chance(minutes).filter(|_| limit == Limit::STORM);
            estimates.storm_chance(minutes).or(longer).map_or(f64::NAN, |chance| chance.0)
        };
        let course = estimates.peak().map(|peak| SaidCourse {
            peak,
            fluxes: COURSE_MINUTES.map(|minutes| estimates.spread(Quantity::Flux, minutes)),
            end_minutes: estimates.end(limit.threshold_pfu),
            fluence: estimates.spread(Quantity::Fluence, DAY_MINUTES),
        });
        Self {
            timing: Timing::OnTime,
            warning: issued.warning,
            watch: issued.watch,
            issued_at: issued.issued_at,
            fluxes: HORIZON_MINUTES.map(flux),
            storm_chances: STORM_MINUTES.map(storm_chance),
            course: course.map(Box::new),
            windows: window_chances(estimates, storms, limit, base, p10).map(Box::new),
        }
    }

    pub fn late(warning: bool, issued_at: Time) -> Self {
        Self { timing: Timing::Late, warning, issued_at: Some(issued_at), ..Self::SILENT }
    }

    pub fn flux(&self, minutes: i64) -> Option<Pfu> {
        let [median, ..] = self.fluxes[HORIZON_MINUTES.iter().position(|&own| own == minutes)?];
        given(median).map(Pfu)
    }

    pub fn band(&self, minutes: i64) -> Option<(Pfu, Pfu)> {
        let [_, low, high] = self.fluxes[HORIZON_MINUTES.iter().position(|&own| own == minutes)?];
        Some((Pfu(given(low)?), Pfu(given(high)?)))
    }

    pub(super) fn storm_chance(&self, minutes: i64) -> Option<f64> {
        given(self.storm_chances[STORM_MINUTES.iter().position(|&own| own == minutes)?])
    }
}

fn given(figure: f64) -> Option<f64> {
    (!figure.is_nan()).then_some(figure)
}
