//! Sunspot regions by NOAA's numbers, a day at a time.

use serde::{Deserialize, Serialize};

use crate::domain::Time;

/// How fast the Sun carries a region to the west, as seen from the Earth.
pub const DEGREES_A_DAY: f64 = 13.2;

/// Known once its day is over. Stored as JSON, so fields may be added but never renamed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegionDay {
    pub day: Time,
    pub region: u32,
    /// At the day's end. West is positive.
    pub longitude_deg: Option<f64>,
    /// The count of class C flares, and the count of class M or X.
    pub flares: Option<(u32, u32)>,
}
