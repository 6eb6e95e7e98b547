//! How a model's outputs become estimates.

use std::ops::RangeInclusive;

use serde::Deserialize;

use crate::domain::{Channel, Quantity, Span};

/// One of a manifest's `estimates`.
#[derive(Clone, Debug, Deserialize)]
pub struct Listing {
    /// Only for a model that speaks of several limits.
    pub channel: Option<Channel>,
    pub quantity: Quantity,
    #[serde(flatten)]
    pub span: Span,
    pub output: String,
    /// The outputs that hold the 5% and 95% quantiles.
    pub band: Option<(String, String)>,
    pub scale: Scale,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Scale {
    Probability,
    Minutes,
    Ln,
    Log10,
}

impl Listing {
    pub fn new(quantity: Quantity, span: Span, output: String, scale: Scale) -> Self {
        Self { channel: None, quantity, span, output, band: None, scale }
    }

    pub fn chance(quantity: Quantity, span: Span, output: String) -> Self {
        Self::new(quantity, span, output, Scale::Probability)
    }
}

impl Scale {
    /// Outside it an output is a fault, and not a forecast.
    pub fn range(self) -> RangeInclusive<f32> {
        match self {
            Self::Probability => 0.0..=1.0,
            Self::Minutes => 0.0..=1440.0,
            Self::Ln => -20.0..=20.0,
            Self::Log10 => -12.0..=11.0,
        }
    }

    /// A chance or a time that overshoots is clamped, since no number at all would be less safe.
    pub fn read(self, output: f32) -> Option<f64> {
        let range = self.range();
        let within = output.clamp(*range.start(), *range.end());
        match self {
            Self::Probability | Self::Minutes => output.is_finite().then_some(within.into()),
            Self::Ln => (output == within).then(|| f64::from(output).exp()),
            Self::Log10 => (output == within).then(|| 10f64.powf(output.into())),
        }
    }
}
