//! OMNI, NASA's archive of the solar wind and protons near the Earth.

use super::entry::{Feed, Field, HapiArchive, HapiServer, Instrument, PollKind, Tool, ToolColumns};
use crate::domain::{
    channel::{Channel, ChannelSpec},
    time::{STEP, days},
};

#[allow(non_upper_case_globals)]
impl Channel {
    pub const OmniSpeed: Self = Self::numbered(22);
    pub const OmniDensity: Self = Self::numbered(23);
    pub const OmniTemperature: Self = Self::numbered(24);
    pub const OmniBt: Self = Self::numbered(25);
    pub const OmniBx: Self = Self::numbered(26);
    pub const OmniBy: Self = Self::numbered(27);
    pub const OmniBz: Self = Self::numbered(28);
    pub const OmniP10: Self = Self::numbered(29);
    pub const OmniP30: Self = Self::numbered(30);
    pub const OmniP60: Self = Self::numbered(31);
    pub const OmniF107: Self = Self::numbered(32);
}

const CHANNELS: &[ChannelSpec] = &[
    ChannelSpec::wind_speed(Channel::OmniSpeed, "omni_speed", "OMNI solar wind speed"),
    ChannelSpec::wind_density(Channel::OmniDensity, "omni_density", "OMNI proton density"),
    ChannelSpec {
        nines_are_fill_from: 9_999_999.0,
        ..ChannelSpec::new(
            Channel::OmniTemperature,
            "omni_temperature",
            "K",
            "OMNI proton temperature",
        )
    },
    ChannelSpec::field_strength(Channel::OmniBt, "omni_bt", "OMNI field strength"),
    ChannelSpec::field_component(Channel::OmniBx, "omni_bx", "OMNI field Bx"),
    ChannelSpec::field_component(Channel::OmniBy, "omni_by", "OMNI field By (GSM)"),
    ChannelSpec::field_component(Channel::OmniBz, "omni_bz", "OMNI field Bz (GSM)"),
    ChannelSpec::integral_flux(Channel::OmniP10, "omni_p10", "OMNI >10 MeV protons"),
    ChannelSpec::integral_flux(Channel::OmniP30, "omni_p30", "OMNI >30 MeV protons"),
    ChannelSpec::integral_flux(Channel::OmniP60, "omni_p60", "OMNI >60 MeV protons"),
    ChannelSpec {
        nines_are_fill_from: 999.0,
        ..ChannelSpec::new(Channel::OmniF107, "omni_f107", "sfu", "OMNI F10.7, adjusted to 1 AU")
    },
];

pub const OMNI_5_MINUTES: Instrument = Instrument {
    // The archive has been 14 days behind at best.
    delay: days(14),
    feeds: &[Feed {
        name: "omni",
        title: "OMNI",
        stale_after: days(90),
        poll: PollKind::Archive { source: "omni/hapi" },
    }],
    tool_columns: &[ToolColumns {
        tool: Tool::Cdaweb,
        fields: &[
            Field::new("flow_speed_gse", Channel::OmniSpeed),
            Field::new("plasma_speed", Channel::OmniSpeed),
            Field::new("temperature", Channel::OmniTemperature),
            Field::new("mag_avg_b_vector", Channel::OmniBt),
            Field::new("proton_flux_>10_mev", Channel::OmniP10),
            Field::new("proton_flux_>30_mev", Channel::OmniP30),
            Field::new("proton_flux_>60_mev", Channel::OmniP60),
            Field::new("protons>10_mev", Channel::OmniP10),
            Field::new("protons>30_mev", Channel::OmniP30),
            Field::new("protons>60_mev", Channel::OmniP60),
        ],
    }],
    archive: Some(HapiArchive {
        title: "OMNI",
        server: HapiServer::Cdaweb,
        id: "OMNI_HRO_5MIN",
        parameters: &[
            Field::new("F", Channel::OmniBt),
            Field::new("BX_GSE", Channel::OmniBx),
            Field::new("BY_GSM", Channel::OmniBy),
            Field::new("BZ_GSM", Channel::OmniBz),
            Field::new("flow_speed", Channel::OmniSpeed),
            Field::new("proton_density", Channel::OmniDensity),
            Field::new("T", Channel::OmniTemperature),
            Field::new("PR-FLX_10", Channel::OmniP10),
            Field::new("PR-FLX_30", Channel::OmniP30),
            Field::new("PR-FLX_60", Channel::OmniP60),
        ],
        satellite_parameter: None,
        cadence: STEP,
        required_channel: Some(Channel::OmniSpeed),
    }),
    ..Instrument::new("OMNI", Channel::OmniSpeed, CHANNELS)
};
