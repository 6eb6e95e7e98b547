//! The measured quantities, their units and their valid ranges.

use std::{fmt, str::FromStr};

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

macro_rules! channels {
    ($($variant:ident $name:literal $kind:ident $unit:literal $label:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(try_from = "String", into = "&'static str")]
        pub enum Channel { $($variant),* }

        impl Channel {
            pub fn all() -> &'static [Channel] {
                &[$(Channel::$variant),*]
            }

            /// Its place in [`Channel::all`].
            pub fn index(self) -> usize {
                self as usize
            }

            pub fn name(self) -> &'static str {
                match self { $(Channel::$variant => $name),* }
            }

            pub fn kind(self) -> Kind {
                match self { $(Channel::$variant => Kind::$kind),* }
            }

            pub fn unit(self) -> &'static str {
                match self { $(Channel::$variant => $unit),* }
            }

            pub fn label(self) -> &'static str {
                match self { $(Channel::$variant => $label),* }
            }
        }
    };
}

channels! {
    P1 "p1" Protons "pfu" ">1 MeV protons";
    P5 "p5" Protons "pfu" ">5 MeV protons";
    P10 "p10" Protons "pfu" ">10 MeV protons";
    P30 "p30" Protons "pfu" ">30 MeV protons";
    P50 "p50" Protons "pfu" ">50 MeV protons";
    P60 "p60" Protons "pfu" ">60 MeV protons";
    P100 "p100" Protons "pfu" ">100 MeV protons";
    P500 "p500" Protons "pfu" ">500 MeV protons";
    Xs "xs" Xrays "W/m2" "0.05-0.4 nm X-rays";
    Xl "xl" Xrays "W/m2" "0.1-0.8 nm X-rays";
    E2Mev "e_2mev" Positive "1/(cm2 s sr)" "GOES >2 MeV electrons";
    E38 "e38" Positive "1/(cm2 s sr MeV)" "ACE 38-53 keV electrons";
    E175 "e175" Positive "1/(cm2 s sr MeV)" "ACE 175-315 keV electrons";
    E0p5 "e_0p5" Positive "1/(cm2 s sr MeV)" "SOHO 0.5 MeV electrons";
    E1p8 "e_1p8" Positive "1/(cm2 s sr MeV)" "SOHO 1.8 MeV electrons";
    E4p4 "e_4p4" Positive "1/(cm2 s sr MeV)" "SOHO 4.4 MeV electrons";
    AceP10 "ace_p10" Positive "pfu" "ACE >10 MeV protons";
    AceP30 "ace_p30" Positive "pfu" "ACE >30 MeV protons";
    WindSpeed "wind_speed" Positive "km/s" "Solar wind speed at L1";
    WindDensity "wind_density" Positive "1/cm3" "Solar wind density at L1";
    WindBt "wind_bt" Positive "nT" "Field strength at L1";
    WindBz "wind_bz" Signed "nT" "Field Bz (GSM) at L1";
    OmniSpeed "omni_speed" Positive "km/s" "OMNI solar wind speed";
    OmniDensity "omni_density" Positive "1/cm3" "OMNI proton density";
    OmniTemperature "omni_temperature" Positive "K" "OMNI proton temperature";
    OmniBt "omni_bt" Positive "nT" "OMNI field strength";
    OmniBx "omni_bx" Signed "nT" "OMNI field Bx";
    OmniBy "omni_by" Signed "nT" "OMNI field By (GSM)";
    OmniBz "omni_bz" Signed "nT" "OMNI field Bz (GSM)";
    OmniP10 "omni_p10" Positive "pfu" "OMNI >10 MeV protons";
    OmniP30 "omni_p30" Positive "pfu" "OMNI >30 MeV protons";
    OmniP60 "omni_p60" Positive "pfu" "OMNI >60 MeV protons";
    OmniF107 "omni_f107" Positive "sfu" "OMNI F10.7, adjusted to 1 AU";
    Ion115 "ion115" Positive "1/(cm2 s sr MeV)" "ACE 115-195 keV ions";
    Ion310 "ion310" Positive "1/(cm2 s sr MeV)" "ACE 310-580 keV ions";
    Ion1060 "ion1060" Positive "1/(cm2 s sr MeV)" "ACE 1060-1900 keV ions";
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// GOES integral protons: the channels that alerts can watch.
    Protons,
    Xrays,
    Positive,
    Signed,
}

impl Channel {
    /// ACE's two instruments.
    pub const EPAM: [Channel; 5] =
        [Self::E38, Self::E175, Self::Ion115, Self::Ion310, Self::Ion1060];
    pub const SIS: [Channel; 2] = [Self::AceP10, Self::AceP30];

    pub fn is_of_ace(self) -> bool {
        Self::EPAM.contains(&self) || Self::SIS.contains(&self)
    }

    pub fn of_kind(kind: Kind) -> Vec<Channel> {
        Self::all().iter().copied().filter(|channel| channel.kind() == kind).collect()
    }

    /// Whether `value` is a reading, and not a fill such as 0, -100000 or 1e31.
    pub fn is_reading(self, value: f64) -> bool {
        match self.kind() {
            // The largest flare on record was about 0.004 W/m2.
            Kind::Xrays => value > 1e-30 && value < 1.0,
            Kind::Protons | Kind::Positive => value > 1e-30 && value < 1e10,
            Kind::Signed => value.abs() < 999.0,
        }
    }

    /// How much older than the base time a row must be for a model to know of it.
    pub fn delay(self) -> TimeDelta {
        if self.is_of_ace() {
            // Its row often comes after GOES's of the same stamp, and no alert waits for it.
            TimeDelta::minutes(5)
        } else if self.name().starts_with("omni_") {
            // An archive, which has been 14 days behind at best.
            TimeDelta::days(14)
        } else {
            TimeDelta::zero()
        }
    }

    /// A hindcast's name for this channel's column. Those of `p10` have no prefix.
    pub fn column(self, name: &str) -> String {
        if self == Self::P10 { name.into() } else { format!("{self}_{name}") }
    }

    /// The lower energy bound of a GOES integral proton channel.
    pub fn mev(self) -> Option<u32> {
        (self.kind() == Kind::Protons).then(|| self.name()[1..].parse().ok())?
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[derive(Debug, thiserror::Error)]
#[error("unknown channel {0:?}; the channels are {names}", names = names(Channel::all()))]
pub struct UnknownChannel(String);

pub fn names(channels: &[Channel]) -> String {
    channels.iter().map(|channel| channel.name()).collect::<Vec<_>>().join(", ")
}

impl FromStr for Channel {
    type Err = UnknownChannel;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known = Self::all().iter().find(|channel| channel.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| UnknownChannel(name.chars().take(40).collect()))
    }
}

impl TryFrom<String> for Channel {
    type Error = UnknownChannel;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        name.parse()
    }
}

impl From<Channel> for &'static str {
    fn from(channel: Channel) -> Self {
        channel.name()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fills_are_not_readings() {
        for fill in [0.0, -100_000.0, f64::NAN, f64::INFINITY, 1e31] {
            assert!(!Channel::P10.is_reading(fill), "{fill}");
            assert!(!Channel::Xl.is_reading(fill), "{fill}");
        }
        assert!(Channel::WindBz.is_reading(0.0));
        assert!(Channel::OmniSpeed.is_reading(999.0));
    }

    #[test]
    fn every_name_leads_back_to_its_channel() {
        for &channel in Channel::all() {
            assert_eq!(channel.name().parse::<Channel>().unwrap(), channel);
        }
        assert_eq!(Channel::P100.mev(), Some(100));
        assert_eq!(Channel::Xl.mev(), None);
    }
}
