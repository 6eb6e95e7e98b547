//! Before GOES-16, SWPC scaled X-ray fluxes down to match still older satellites.

use chrono::DateTime;

use crate::domain::{Channel, Time};

/// 2019-12-09, when GOES-16 became the primary X-ray satellite.
const MODERN_SINCE: Time = DateTime::from_timestamp(1_575_849_600, 0).unwrap();

/// An operational X-ray value on today's scale. Where the satellite is not named, the date decides.
pub fn to_modern(channel: Channel, value: f64, satellite: Option<i16>, time: Time) -> f64 {
    let is_modern = match satellite {
        Some(number) => number >= 16,
        None => time >= MODERN_SINCE,
    };
    if is_modern {
        return value;
    }
    match channel {
        Channel::Xl => value / 0.7,
        Channel::Xs => value / 0.85,
        _ => value,
    }
}
