//! Background, rising and falling: Torres's three phases of a proton event.

use strum::{Display, IntoStaticStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Phase {
    Background,
    Rising,
    Falling,
}

impl Phase {
    pub const ALL: [Phase; 3] = [Phase::Background, Phase::Rising, Phase::Falling];

    /// The chances that stand for a model that gave none.
    pub const UNKNOWN: [f64; 3] = [1.0 / 3.0; 3];

    /// The name of the likeliest. `chances` are in the order of [`Phase::ALL`].
    pub fn name_likeliest(chances: [f64; 3]) -> &'static str {
        let pairs = Self::ALL.into_iter().zip(chances).filter(|_| chances != Self::UNKNOWN);
        pairs.max_by(|a, b| a.1.total_cmp(&b.1)).map_or("unknown", |(phase, _)| phase.into())
    }
}
