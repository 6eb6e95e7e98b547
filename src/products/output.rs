//! How a model's outputs become estimates.

use std::ops::RangeInclusive;

use anyhow::ensure;
use serde::Deserialize;

use crate::domain::{Channel, Estimate, Estimates, Quantity, Span};

/// Which estimate an output is. A manifest's `estimates` have this form too.
#[derive(Clone, Debug, Deserialize)]
pub struct OutputSpec {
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

impl OutputSpec {
    pub fn new(quantity: Quantity, span: Span, output: String, scale: Scale) -> Self {
        Self { channel: None, quantity, span, output, band: None, scale }
    }

    pub fn chance(quantity: Quantity, span: Span, output: String) -> Self {
        Self::new(quantity, span, output, Scale::Probability)
    }

    /// The names of its outputs: the value's, and then the band's.
    pub fn names(&self) -> Vec<String> {
        let mut names = vec![self.output.clone()];
        if let Some((low, high)) = &self.band {
            names.extend([low.clone(), high.clone()]);
        }
        names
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

/// An [`OutputSpec`], with the positions of its outputs among one bundle's.
pub struct OutputPosition {
    spec: OutputSpec,
    value: usize,
    band: Option<(usize, usize)>,
}

impl OutputPosition {
    /// `None` where `names` lack the value. Where they lack the band, the estimate has none.
    pub fn find(spec: &OutputSpec, names: &[String]) -> Option<Self> {
        let position = |wanted: &String| names.iter().position(|name| name == wanted);
        let band = spec.band.as_ref().and_then(|(low, high)| position(low).zip(position(high)));
        Some(Self { spec: spec.clone(), value: position(&spec.output)?, band })
    }

    pub fn span(&self) -> Span {
        self.spec.span
    }

    pub fn has_band(&self) -> bool {
        self.band.is_some()
    }
}

/// What a model returned for one case.
#[derive(Clone, Copy)]
pub struct Outputs<'a> {
    pub values: &'a [f32],
    pub(super) names: &'a [String],
    pub(super) positions: &'a [OutputPosition],
}

impl Outputs<'_> {
    /// NaN where the model has no such output.
    pub fn named(self, wanted: &str) -> f64 {
        match self.names.iter().position(|name| name == wanted) {
            Some(position) => self.values[position].into(),
            None => f64::NAN,
        }
    }

    /// The estimates of `channel`, or with `None` those of no channel. An output that is out of
    /// range costs only its own estimate.
    pub fn estimates(self, channel: Option<Channel>) -> Estimates {
        let mut estimates = Vec::new();
        for OutputPosition { spec, value, band } in self.positions {
            if spec.channel != channel {
                continue;
            }
            let read = |position: usize| spec.scale.read(self.values[position]);
            if let Some(value) = read(*value) {
                let band = band.and_then(|(low, high)| read(low).zip(read(high)));
                estimates.push(Estimate { quantity: spec.quantity, span: spec.span, value, band });
            }
        }
        Estimates(estimates)
    }

    /// The estimates of an outlook, which is issued whole or not at all.
    pub fn all_estimates(self) -> anyhow::Result<Estimates> {
        for OutputPosition { spec, value, .. } in self.positions {
            let value = self.values[*value];
            let is_in_range = spec.scale.range().contains(&value);
            ensure!(is_in_range, "the model gives {value} for {}", spec.output);
        }
        Ok(self.estimates(None))
    }
}
