//! An outlook's estimates as they are stored and served: gathered by span, with a field for each
//! quantity. Fields may be added here, and never renamed or removed.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        Channel, Estimate, Estimates, Probability, Quantity, Span, Time, flare_class, minutes,
    },
    history::Outlook,
};

/// What is expected from `start` to `end`. Each product has its own fields.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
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
}

impl Period {
    fn fields(&mut self) -> [(Quantity, &mut Option<f64>); 11] {
        [
            (Quantity::MeanFlux(Channel::P10), &mut self.p10_pfu),
            (Quantity::MeanFlux(Channel::P30), &mut self.p30_pfu),
            (Quantity::MeanFlux(Channel::P60), &mut self.p60_pfu),
            (Quantity::Storm, &mut self.storm_probability),
            (Quantity::Flare, &mut self.flare_probability),
            (Quantity::FlarePeak, &mut self.peak_w_m2),
            (Quantity::MxFlare, &mut self.mx_probability),
            (Quantity::StormGivenFlare, &mut self.storm_probability_given_flare),
            (Quantity::StormGivenFlareAndCme, &mut self.storm_probability_given_flare_and_cme),
            (Quantity::OldMxFlare, &mut self.old_mx_probability),
            (Quantity::Peak, &mut self.storm_peak_pfu),
        ]
    }

    /// In the order of their spans.
    pub fn all_of(Outlook { base_time, estimates, .. }: &Outlook) -> Vec<Self> {
        let mut periods: BTreeMap<Span, Self> = BTreeMap::new();
        for &Estimate { quantity, span, value, band } in &estimates.0 {
            let period = periods.entry(span).or_default();
            (period.start, period.end) =
                (*base_time + minutes(span.from_minutes), *base_time + minutes(span.minutes));
            if let Some((_, field)) = period.fields().into_iter().find(|(own, _)| *own == quantity)
            {
                *field = Some(value);
            }
            if quantity == Quantity::Peak {
                (period.storm_peak_low_pfu, period.storm_peak_high_pfu) = band.unzip();
            }
            period.peak_class = period.peak_w_m2.map(flare_class);
        }
        periods.into_values().collect()
    }

    /// The inverse of [`Self::all_of`].
    pub fn estimates(periods: Vec<Self>, base_time: Time) -> Estimates {
        let mut all = Vec::new();
        for mut period in periods {
            let [from_minutes, minutes] =
                [period.start, period.end].map(|at| (at - base_time).num_minutes());
            let span = Span { from_minutes, minutes };
            let peak_band = period.storm_peak_low_pfu.zip(period.storm_peak_high_pfu);
            all.extend(period.fields().into_iter().filter_map(|(quantity, value)| {
                Some(Estimate {
                    quantity,
                    span,
                    value: (*value)?,
                    band: peak_band.filter(|_| quantity == Quantity::Peak),
                })
            }));
        }
        Estimates(all)
    }

    /// The probability that subscribers' levels apply to. It is never a conditional one.
    pub fn headline(&self) -> Option<Probability> {
        self.storm_probability.or(self.mx_probability).map(Probability)
    }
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
