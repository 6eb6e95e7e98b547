//! SOHO's electrons. They have no feed, and come only from files.

use super::entry::Instrument;
use crate::domain::channel::{Channel, ChannelSpec};

#[allow(non_upper_case_globals)]
impl Channel {
    pub const E0p5: Self = Self::numbered(13);
    pub const E1p8: Self = Self::numbered(14);
    pub const E4p4: Self = Self::numbered(15);
}

const CHANNELS: &[ChannelSpec] = &[
    ChannelSpec::differential_flux(Channel::E0p5, "e_0p5", "SOHO 0.5 MeV electrons"),
    ChannelSpec::differential_flux(Channel::E1p8, "e_1p8", "SOHO 1.8 MeV electrons"),
    ChannelSpec::differential_flux(Channel::E4p4, "e_4p4", "SOHO 4.4 MeV electrons"),
];

pub const SOHO_EPHIN: Instrument = Instrument::new("SOHO", Channel::E0p5, CHANNELS);
