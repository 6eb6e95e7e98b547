//! Sunspot regions by NOAA's numbers, a day at a time.

use serde::{Deserialize, Serialize};

use super::sharp::Frame;
use crate::domain::{Time, days};

/// How fast the Sun carries a region to the west, as seen from the Earth.
pub const DEGREES_A_DAY: f64 = 13.2;

/// About half the width of a large region's patch.
const SAME_REGION_WITHIN_DEG: f64 = 8.0;

/// Known once its day is over. Stored as JSON, so fields may be added but never renamed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegionDay {
    pub day: Time,
    pub region: u32,
    pub latitude_deg: Option<f64>,
    /// At the day's end. West is positive.
    pub longitude_deg: Option<f64>,
    /// The count of class C flares, and the count of class M or X.
    pub flares: Option<(u32, u32)>,
}

impl RegionDay {
    /// Where the Sun has carried it by `time`.
    pub fn longitude_at(&self, time: Time) -> Option<f64> {
        let days_since_end = (time - self.day - days(1)).as_seconds_f64() / 86_400.0;
        Some(self.longitude_deg? + DEGREES_A_DAY * days_since_end)
    }

    /// Whether it is where `frame` is. That needs both of their positions.
    pub fn is_at(&self, frame: &Frame) -> bool {
        let is_near = |one: Option<f64>, other: Option<f64>| {
            one.zip(other).is_some_and(|(one, other)| (one - other).abs() <= SAME_REGION_WITHIN_DEG)
        };
        is_near(self.latitude_deg, frame.latitude_deg)
            && is_near(self.longitude_at(frame.time), frame.longitude_deg)
    }
}
