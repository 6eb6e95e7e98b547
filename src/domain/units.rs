//! Numbers that must not be taken for one another.

use serde::{Deserialize, Serialize};

/// Integral proton flux, in particles per cm2, second and steradian.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Pfu(pub f64);

/// The natural logarithm of a flux, in which errors are measured and curves are straight.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct LnPfu(pub f64);

/// From 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Probability(pub f64);

impl LnPfu {
    /// The flux is floored at 0.01 pfu, below which the instruments see only noise.
    pub fn of(flux: Pfu) -> Self {
        Self(flux.0.max(0.01).ln())
    }

    pub fn distance(self, other: Self) -> f64 {
        (self.0 - other.0).abs()
    }
}

impl Probability {
    /// A model is never certain, so its chances do not round to 0% or 100%.
    pub fn percent(self) -> String {
        match self.0 {
            ..0.01 => "<1%".into(),
            0.99.. => ">99%".into(),
            chance => format!("{:.0}%", 100.0 * chance),
        }
    }
}
