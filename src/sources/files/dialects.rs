//! The names that this field's own tools give to sepcast's channels.

use anyhow::bail;

use super::table::{Origin, Table};
use crate::{
    domain::Channel::{self, *},
    sources::feeds::{
        hapi::{ISWA_XRAYS, OMNI},
        swpc::{NAMED_VALUES, goes_channel},
    },
};

/// A column's name, its channel, and the name of a column that must be 0 for a value to be good.
type Name = (&'static str, Channel, &'static str);

const PLASMA: [Name; 2] = [("speed", WindSpeed, ""), ("density", WindDensity, "")];
const SUNPY: [Name; 6] = [
    ("xrsa", Xs, "xrsa_quality"),
    ("xrsb", Xl, "xrsb_quality"),
    ("xrsa_flux", Xs, "xrsa_flag"),
    ("xrsb_flux", Xl, "xrsb_flag"),
    ("xrsa_flux", Xs, "xrsa_flags"),
    ("xrsb_flux", Xl, "xrsb_flags"),
];
const CDAWEB: [Name; 10] = [
    ("flow_speed_gse", OmniSpeed, ""),
    ("plasma_speed", OmniSpeed, ""),
    ("temperature", OmniTemperature, ""),
    ("mag_avg_b_vector", OmniBt, ""),
    ("proton_flux_>10_mev", OmniP10, ""),
    ("proton_flux_>30_mev", OmniP30, ""),
    ("proton_flux_>60_mev", OmniP60, ""),
    ("protons>10_mev", OmniP10, ""),
    ("protons>30_mev", OmniP30, ""),
    ("protons>60_mev", OmniP60, ""),
];
/// GOES numbers its differential channels from `P1` to `P10`, which are also names of ours.
const ONLY_DIFFERENTIAL: [&str; 11] =
    ["p2a", "p2b", "p8a", "p8b", "p8c", "p2", "p3", "p4", "p6", "p7", "p9"];

pub struct Dialect {
    pub columns: Vec<Column>,
    /// X-rays of GOES 15 and earlier are as SWPC scaled them.
    pub has_old_xrays: bool,
}

pub struct Column {
    pub at: usize,
    pub channel: Channel,
    pub flag: Option<usize>,
}

fn hapi_name(name: &str) -> String {
    name.to_lowercase().replace('-', "_")
}

/// Whether a header with this name can be one of observations.
pub fn is_column(name: &str) -> bool {
    let named = [&NAMED_VALUES[..], &PLASMA, &SUNPY, &CDAWEB].into_iter().flatten();
    // OMNI's `F` and `T` are too short to tell by.
    let served = OMNI.columns.iter().chain(ISWA_XRAYS.columns).filter(|own| own.0.len() > 1);
    name.parse::<Channel>().is_ok()
        || named.into_iter().any(|own| own.0 == name)
        || served.into_iter().any(|own| hapi_name(own.0) == name)
        || energy(name).is_some()
}

/// A column that a pivot has named for its energy, such as `>=10 MeV`.
fn energy(name: &str) -> Option<Channel> {
    goes_channel(name.starts_with(['>', '≥', '0']).then_some(name)?).ok()
}

pub fn refuse_differential<'a>(names: impl Iterator<Item = &'a str>) -> anyhow::Result<()> {
    let found: Vec<&str> = names.filter(|name| ONLY_DIFFERENTIAL.contains(name)).collect();
    if found.len() > 1 || found.iter().any(|name| name.len() > 2) {
        bail!(
            "{} show that these are GOES's differential channels, whose P10 is not >10 MeV; \
             sepcast needs the integral flux, which `sepcast backfill` fetches",
            found.join(", ").to_uppercase()
        );
    }
    Ok(())
}

pub fn of(table: &Table) -> anyhow::Result<Dialect> {
    let find = |names: &[Name]| -> anyhow::Result<Vec<Column>> {
        let mut columns: Vec<Column> = Vec::new();
        for &(name, channel, flag) in names {
            let Some(at) = table.column(name)? else { continue };
            let flag = if flag.is_empty() { None } else { table.column(flag)? };
            match columns.iter_mut().find(|own| own.channel == channel) {
                Some(earlier) => earlier.flag = earlier.flag.or(flag),
                None => columns.push(Column { at, channel, flag }),
            }
        }
        Ok(columns)
    };
    let served = |names: &[(&str, Channel)]| -> anyhow::Result<Vec<Column>> {
        let mut columns = Vec::new();
        for &(name, channel) in names {
            columns.extend(table.column(&hapi_name(name))?.map(|at| Column {
                at,
                channel,
                flag: None,
            }));
        }
        Ok(columns)
    };
    let plain = |columns| Ok(Dialect { columns, has_old_xrays: false });

    // ACE's `p1` and `p5` are ions of some hundred keV.
    if table
        .columns
        .iter()
        .any(|name| name == "de1" || name == "de4" || name.starts_with("dsflag_"))
    {
        return plain(find(&NAMED_VALUES)?);
    }
    refuse_differential(table.columns.iter().map(String::as_str))?;
    let ours: Vec<Name> = Channel::all().iter().map(|&own| (own.name(), own, "")).collect();
    let mut columns = find(&ours)?;
    if columns.is_empty() {
        let pivoted =
            |(at, name): (usize, &String)| Some(Column { at, channel: energy(name)?, flag: None });
        columns.extend(table.columns.iter().enumerate().filter_map(pivoted));
        columns.extend(find(&SUNPY)?);
    }
    if !columns.is_empty() {
        return plain(columns);
    }
    let xrays = served(ISWA_XRAYS.columns)?;
    if !xrays.is_empty() {
        return Ok(Dialect { columns: xrays, has_old_xrays: true });
    }
    // OMNI and SWPC's solar wind share `proton_density` and `bz_gsm`.
    let is_omni = matches!(table.origin, Origin::Cdaweb | Origin::Hapi(_))
        || ["flow_speed", "pr_flx_10", "pr_flx_30", "pr_flx_60"].iter().any(|name| table.has(name));
    if is_omni {
        let mut columns = served(OMNI.columns)?;
        columns.extend(if table.origin == Origin::Cdaweb { find(&CDAWEB)? } else { Vec::new() });
        return plain(columns);
    }
    // `speed` alone could be a CME's.
    let plasma = if table.has("time_tag") { &PLASMA[..] } else { &[] };
    plain(find(&[&NAMED_VALUES[5..], plasma].concat())?)
}
