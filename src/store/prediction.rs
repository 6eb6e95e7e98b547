//! One channel's estimates as the `prediction` column holds them. The first release's fields stay,
//! so that either release reads the other's rows.

use serde::{Deserialize, Serialize};

use crate::domain::{Estimate, Estimates, HORIZON_MINUTES, Quantity, Span};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Prediction(pub Estimates);

#[derive(Deserialize, Serialize)]
struct Stored {
    /// In the order of [`HORIZON_MINUTES`].
    horizons: Vec<StoredFlux>,
    storm_60: Option<f64>,
    storm_180: Option<f64>,
    crossing_minutes: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    further: Vec<Estimate>,
}

#[derive(Deserialize, Serialize)]
struct StoredFlux {
    flux_pfu: f64,
    band_pfu: Option<(f64, f64)>,
}

impl From<Prediction> for Stored {
    fn from(Prediction(Estimates(mut further)): Prediction) -> Self {
        let mut take = |quantity, minutes| {
            further
                .extract_if(.., |own| (own.quantity, own.span) == (quantity, Span::next(minutes)))
                .next()
        };
        let fluxes =
            HORIZON_MINUTES.into_iter().filter_map(|minutes| take(Quantity::Flux, minutes));
        Self {
            horizons: fluxes
                .map(|own| StoredFlux { flux_pfu: own.value, band_pfu: own.band })
                .collect(),
            storm_60: take(Quantity::Storm, 60).map(|own| own.value),
            storm_180: take(Quantity::Storm, 180).map(|own| own.value),
            crossing_minutes: take(Quantity::Crossing, 180).map(|own| own.value),
            further,
        }
    }
}

impl From<Stored> for Prediction {
    fn from(stored: Stored) -> Self {
        let fluxes =
            HORIZON_MINUTES.into_iter().zip(stored.horizons).map(|(minutes, flux)| Estimate {
                band: flux.band_pfu,
                ..Estimate::new(Quantity::Flux, Span::next(minutes), flux.flux_pfu)
            });
        let mut estimates = Estimates(fluxes.collect())
            .with(Quantity::Storm, 60, stored.storm_60)
            .with(Quantity::Storm, 180, stored.storm_180)
            .with(Quantity::Crossing, 180, stored.crossing_minutes);
        estimates.0.extend(stored.further);
        Self(estimates)
    }
}
