//! An outlook's estimates as they are served: gathered by span, with a field for each known
//! quantity. Fields may be added here, and never renamed or removed.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::domain::{
    Channel, Estimate, Estimates, Probability, Quantity, Span, Time, flare_class, minutes,
};

/// What is expected from `start` to `end`. Each product has its own fields.
#[derive(Clone, Debug, Default, PartialEq, Serialize, ToSchema)]
#[schema(as = OutlookPeriod)]
pub struct Period {
    pub start: DateTime<Utc>,
    pub end: DateTime<Utc>,
    /// daily: the mean flux above 10 MeV.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub p10_pfu: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub p30_pfu: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub p60_pfu: Option<f64>,
    /// cme and flare_storm: the chance that it brings a storm. coming: of a new storm.
    /// region, for 24 hours only: the chance given a
    /// flare, times the flare product's chance of that flare.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storm_probability: Option<f64>,
    /// flare: the chance of any listed flare.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flare_probability: Option<f64>,
    /// flare: the largest flare's peak, if there is a flare.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_w_m2: Option<f64>,
    /// flare: that peak as a class, such as `C4.2`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_class: Option<String>,
    /// flare: the chance of class M or X.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mx_probability: Option<f64>,
    /// region: assumes that a flare of M1.4 or more occurs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storm_probability_given_flare: Option<f64>,
    /// region: assumes that such a flare occurs, with a CME.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storm_probability_given_flare_and_cme: Option<f64>,
    /// flare, for the first period only: the chance of class M1.4 or more.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old_mx_probability: Option<f64>,
    /// flare_storm: the peak above 10 MeV of its storm, if one comes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storm_peak_pfu: Option<f64>,
    /// Its 5% and 95% quantiles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storm_peak_low_pfu: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storm_peak_high_pfu: Option<f64>,
    /// By name, each quantity that has no field above. The edges of its 90% band, if it has one,
    /// are `NAME_low` and `NAME_high`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub other: BTreeMap<String, f64>,
}

impl Period {
    /// In the order of their spans.
    pub fn all_of(estimates: &Estimates, base_time: Time) -> Vec<Self> {
        let mut periods: BTreeMap<Span, Self> = BTreeMap::new();
        for estimate in &estimates.0 {
            let period = periods.entry(estimate.span).or_default();
            period.start = base_time + minutes(estimate.span.from_minutes);
            period.end = base_time + minutes(estimate.span.minutes);
            period.set(estimate);
        }
        periods.into_values().collect()
    }

    fn set(&mut self, estimate: &Estimate) {
        let value = Some(estimate.value);
        match estimate.quantity {
            Quantity::MeanFlux(Channel::P10) => self.p10_pfu = value,
            Quantity::MeanFlux(Channel::P30) => self.p30_pfu = value,
            Quantity::MeanFlux(Channel::P60) => self.p60_pfu = value,
            Quantity::Storm => self.storm_probability = value,
            Quantity::Flare => self.flare_probability = value,
            Quantity::MxFlare => self.mx_probability = value,
            Quantity::OldMxFlare => self.old_mx_probability = value,
            Quantity::StormGivenFlare => self.storm_probability_given_flare = value,
            Quantity::StormGivenFlareAndCme => self.storm_probability_given_flare_and_cme = value,
            Quantity::FlarePeak => {
                self.peak_w_m2 = value;
                self.peak_class = value.map(flare_class);
            }
            Quantity::Peak => {
                self.storm_peak_pfu = value;
                (self.storm_peak_low_pfu, self.storm_peak_high_pfu) = estimate.band.unzip();
            }
            quantity => self.other.extend(named_figures(&quantity.name(), estimate)),
        }
    }

    /// The probability that subscribers' levels apply to. It is never a conditional one.
    pub fn headline(&self) -> Option<Probability> {
        self.storm_probability.or(self.mx_probability).map(Probability)
    }
}

/// An estimate's value under `name`, and the edges of its band.
pub fn named_figures(name: &str, estimate: &Estimate) -> Vec<(String, f64)> {
    let mut figures = vec![(name.to_owned(), estimate.value)];
    if let Some((low, high)) = estimate.band {
        figures.push((format!("{name}_low"), low));
        figures.push((format!("{name}_high"), high));
    }
    figures
}

/// What a forecast rests on. Each product has its own fields.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = OutlookInputs)]
pub struct Inputs {
    /// daily: the inputs that the last day lacked. coming: the parts that it went without.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing: Option<Vec<String>>,
    /// cme: the analysis that was scored.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cone: Option<CmeCone>,
    /// cme: when DONKI got that analysis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub submitted_at: Option<DateTime<Utc>>,
    /// flare and region: the NOAA numbers within the patch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub noaa_regions: Option<Vec<u32>>,
    /// flare and region: west is positive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub longitude_deg: Option<f64>,
    /// flare_storm: its class, times and flux, and what has been reported of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub flare: Option<serde_json::Value>,
    /// coming: what holds most of the next day's chance, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drivers: Option<Vec<String>>,
    /// coming: if true, the chances are those of a further storm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storm_in_progress: Option<bool>,
    /// coming: the chances that it read, in percent.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub parts: Option<serde_json::Value>,
}

/// A CME as a cone, as DONKI and SWPC's analysis tool give it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CmeCone {
    /// Radial speed.
    #[schema(minimum = 20, maximum = 5000, example = 1500)]
    pub speed_km_s: f64,
    /// Half of the cone's angle.
    #[schema(minimum = 1, maximum = 180, example = 45)]
    pub half_width_deg: f64,
    /// North is positive.
    #[schema(minimum = -90, maximum = 90, example = 10)]
    pub latitude_deg: Option<f64>,
    /// West is positive, from the Sun-Earth line. Without it, an average direction is assumed.
    #[schema(minimum = -180, maximum = 180, example = 60)]
    pub longitude_deg: Option<f64>,
}
