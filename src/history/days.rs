//! Daily means and solar indices.

use std::{collections::BTreeMap, f64::consts::TAU};

use chrono::{Datelike, Timelike};
use serde::{Deserialize, Serialize};

use crate::domain::{Channel, Sample, Time, floor_to_day};

/// A day with fewer hours of data than this gets no mean.
pub const MIN_HOURS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Daily {
    P10,
    P30,
    P60,
    Xl,
    Xs,
    /// The highest hourly mean. If it is far above the day's mean, a storm began late in the day.
    P10Max,
    /// As observed, not adjusted to 1 AU.
    F107,
    /// SWPC's count, not the international number.
    Sunspots,
    WindSpeed,
    WindField,
    MFlares,
    XFlares,
}

/// The channels whose means make up a day. Of two for one quantity, the earlier is preferred.
pub const DAILY_SOURCES: [(Channel, Daily); 12] = [
    (Channel::P10, Daily::P10),
    (Channel::P30, Daily::P30),
    (Channel::P60, Daily::P60),
    (Channel::OmniP10, Daily::P10),
    (Channel::OmniP30, Daily::P30),
    (Channel::OmniP60, Daily::P60),
    (Channel::Xl, Daily::Xl),
    (Channel::Xs, Daily::Xs),
    (Channel::OmniSpeed, Daily::WindSpeed),
    (Channel::OmniBt, Daily::WindField),
    (Channel::WindSpeed, Daily::WindSpeed),
    (Channel::WindBt, Daily::WindField),
];

impl Daily {
    pub fn is_flux(self) -> bool {
        self <= Self::P10Max
    }

    /// Whether `value` is a reading, and not a fill such as -999 or 99999.9.
    fn is_reading(self, value: f64) -> bool {
        match self {
            Self::P10 | Self::P30 | Self::P60 | Self::P10Max => {
                Channel::P10.is_reading(value) && value != 99_999.99
            }
            Self::Xl | Self::Xs => Channel::Xl.is_reading(value),
            Self::F107 | Self::WindField => value > 0.0 && value < 950.0,
            Self::WindSpeed => value > 0.0 && value < 5_000.0,
            Self::Sunspots | Self::MFlares | Self::XFlares => (0.0..999.0).contains(&value),
        }
    }
}

/// One quantity on the UTC day that starts at `day`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DailyValue {
    pub day: Time,
    pub quantity: Daily,
    pub value: f64,
}

impl DailyValue {
    /// `None` where `value` is a fill.
    pub fn new(time: Time, quantity: Daily, value: f64) -> Option<Self> {
        quantity.is_reading(value).then(|| Self { day: floor_to_day(time), quantity, value })
    }
}

/// Undoes the adjustment to 1 AU that OMNI's F10.7 has and SWPC's has not.
pub fn observed_f107(adjusted: f64, day: Time) -> f64 {
    let since_perihelion = (f64::from(day.ordinal()) - 4.0) / 365.25;
    adjusted / (1.0 - 0.0167 * (TAU * since_perihelion).cos()).powi(2)
}

/// Each day's mean of its hourly means, as OMNI's daily values are, in order of preference.
pub fn means(samples: &[Sample]) -> Vec<DailyValue> {
    let mut values = Vec::new();
    for (channel, quantity) in DAILY_SOURCES {
        for (day, hourly) in hourly_means(samples, channel) {
            if hourly.len() < MIN_HOURS {
                continue;
            }
            let mean = hourly.iter().sum::<f64>() / hourly.len() as f64;
            values.extend(DailyValue::new(day, quantity, mean));
            if quantity == Daily::P10 {
                let highest = hourly.into_iter().fold(0.0, f64::max);
                values.extend(DailyValue::new(day, Daily::P10Max, highest));
            }
        }
    }
    values
}

/// For each day, the means of those hours that have a sample of `channel`.
fn hourly_means(samples: &[Sample], channel: Channel) -> BTreeMap<Time, Vec<f64>> {
    #[derive(Default)]
    struct Total {
        sum: f64,
        count: u32,
    }
    let mut totals: BTreeMap<Time, [Total; 24]> = BTreeMap::new();
    for sample in samples.iter().filter(|sample| sample.channel == channel) {
        let hours = totals.entry(floor_to_day(sample.time)).or_default();
        let total = &mut hours[sample.time.hour() as usize];
        total.sum += sample.value;
        total.count += 1;
    }
    let mut means = BTreeMap::new();
    for (day, hours) in totals {
        let present = hours.iter().filter(|total| total.count > 0);
        means.insert(day, present.map(|total| total.sum / f64::from(total.count)).collect());
    }
    means
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{days, hours, row_time};

    fn day(index: i64) -> Time {
        row_time(0) + days(index)
    }

    #[test]
    fn omni_gives_the_wind_and_swpc_bridges_the_days_that_it_lacks() {
        let hourly = |channel, span: std::ops::Range<i64>, value| {
            span.filter_map(move |hour| Sample::new(channel, day(0) + hours(hour), value, None))
        };
        let samples: Vec<_> = hourly(Channel::WindSpeed, 0..50, 500.0)
            .chain(hourly(Channel::OmniSpeed, 0..30, 400.0))
            .collect();
        let first = |index| means(&samples).into_iter().find(|mean| mean.day == day(index));
        let speeds = [0, 1, 2].map(|index| first(index).map(|mean| mean.value));
        assert_eq!(speeds, [Some(400.0), Some(500.0), None]);
    }

    #[test]
    fn the_sun_looks_brighter_in_january() {
        assert!((observed_f107(100.0, day(3)) - 103.4).abs() < 0.1);
        assert!((observed_f107(100.0, day(185)) - 96.7).abs() < 0.1);
    }
}
