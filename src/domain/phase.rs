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

    /// The name of the likeliest phase. `chances` are in the order of [`Phase::ALL`].
    pub fn name_likeliest(chances: [f64; 3]) -> &'static str {
        if chances == Self::UNKNOWN {
            return "unknown";
        }
        let mut likeliest = 0;
        for (index, chance) in chances.iter().enumerate() {
            if chance.total_cmp(&chances[likeliest]).is_ge() {
                likeliest = index;
            }
        }
        Self::ALL[likeliest].into()
    }
}
