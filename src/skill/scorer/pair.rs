//! A forecast joined to its truth.

/// One forecast and the baseline's for the same row, with what was observed. A yes, or an event
/// that happened, is 1, and a no is 0.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub forecast: f64,
    /// The 5% and 95% quantiles around a median.
    pub band: Option<(f64, f64)>,
    pub baseline: f64,
    pub observed: f64,
    /// How many rows it stands for, where the rows are a sample.
    pub weight: f64,
}

impl Pair {
    pub fn new(forecast: f64, baseline: f64, observed: f64) -> Self {
        Self { forecast, band: None, baseline, observed, weight: 1.0 }
    }

    /// The chance of an event, beside a baseline that says yes or no.
    pub fn of_chance(chance: f64, baseline_says_yes: bool, happened: bool) -> Self {
        Self::new(chance, f64::from(baseline_says_yes), f64::from(happened))
    }

    /// The baseline stands in for a missing median, so that a forecaster gains nothing by silence.
    pub fn of_median(
        median: Option<f64>,
        band: Option<(f64, f64)>,
        baseline: f64,
        observed: f64,
    ) -> Self {
        Self { band, ..Self::new(median.unwrap_or(baseline), baseline, observed) }
    }

    /// The same pair on another scale, such as the logarithm. `scale` must keep the order of values.
    pub fn scaled(self, scale: impl Fn(f64) -> f64) -> Self {
        Self {
            forecast: scale(self.forecast),
            band: self.band.map(|(low, high)| (scale(low), scale(high))),
            baseline: scale(self.baseline),
            observed: scale(self.observed),
            weight: self.weight,
        }
    }
}
