//! NCEI's CSV files of GOES 8 to 15: metadata, a line `data:`, and a table.

use std::collections::BTreeMap;

use anyhow::{bail, ensure};
use chrono::DurationRound;

use super::{dialects::refuse_differential, table::Table};
use crate::{
    domain::{Channel, Time, minutes},
    history::xray_scale,
    sources::feeds::{parsed::Parsed, swpc::satellite_number},
};

/// The newest satellite whose data NCEI published in this form.
const LAST_SATELLITE: i16 = 15;

/// For each channel, its names in the raw, averaged and older files, each with its quality flag.
/// `*` stands for a detector's letter.
const COLUMNS: [(Channel, &[(&str, &str)]); 9] = [
    (Channel::Xs, &[("a_flux", "a_qual_flag"), ("a_avg", "a_qual_flag")]),
    (Channel::Xl, &[("b_flux", "b_qual_flag"), ("b_avg", "b_qual_flag")]),
    (Channel::P1, &[("zpgt1*", "zpgt1*_qual_flag"), ("p1_flux_ic", "")]),
    (Channel::P5, &[("zpgt5*", "zpgt5*_qual_flag"), ("p2_flux_ic", "")]),
    (Channel::P10, &[("zpgt10*", "zpgt10*_qual_flag"), ("p3_flux_ic", "")]),
    (Channel::P30, &[("zpgt30*", "zpgt30*_qual_flag"), ("p4_flux_ic", "")]),
    (Channel::P50, &[("zpgt50*", "zpgt50*_qual_flag"), ("p5_flux_ic", "")]),
    (Channel::P60, &[("zpgt60*", "zpgt60*_qual_flag"), ("p6_flux_ic", "")]),
    (Channel::P100, &[("zpgt100*", "zpgt100*_qual_flag"), ("p7_flux_ic", "")]),
];

/// GOES 13 to 15 have two. The one that looks west sees solar protons best, and SWPC reported it.
#[derive(Clone, Copy, Debug, PartialEq, strum::Display, strum::EnumString)]
#[strum(ascii_case_insensitive)]
pub enum Detector {
    E,
    W,
}

impl Detector {
    fn spell(self, name: &str) -> String {
        name.replace('*', if self == Self::E { "e" } else { "w" })
    }

    fn is_in(self, table: &Table) -> bool {
        let names = COLUMNS.iter().flat_map(|(_, names)| *names);
        names.into_iter().any(|(name, _)| name.contains('*') && table.has(&self.spell(name)))
    }

    /// The detector to read, and a note on why. GOES 14 and 15 turned over twice a year.
    fn choose(table: &Table, asked: Option<Self>) -> anyhow::Result<(Self, Option<String>)> {
        let (detector, why) = match (asked, Self::E.is_in(table), Self::W.is_in(table)) {
            (_, false, false) => return Ok((Self::W, None)),
            (Some(asked), ..) if !asked.is_in(table) => {
                bail!("it has no protons of detector {asked}")
            }
            (Some(asked), ..) => (asked, "as asked"),
            (None, true, false) => (Self::E, "the only one in the file"),
            (None, false, true) => (Self::W, "the only one in the file"),
            _ if satellite_of(table) == Some(13) => (Self::E, "which looks west on GOES-13"),
            _ => (
                Self::W,
                "but the file does not say which looks west; `--detector e` takes the other",
            ),
        };
        Ok((detector, Some(format!("protons are those of detector {detector}, {why}"))))
    }
}

pub fn is_column(name: &str) -> bool {
    let is_named = |own: &str| match own.strip_suffix('*') {
        Some(stem) => matches!(name.strip_prefix(stem), Some("e" | "w")),
        None => own == name,
    };
    COLUMNS.iter().flat_map(|(_, names)| *names).any(|(own, _)| is_named(own))
}

/// The oldest files name their X-ray columns `xs` and `xl`, so only the metadata gives them away.
pub fn is_one(table: &Table) -> bool {
    satellite_of(table).is_some() || table.columns.iter().any(|name| is_column(name))
}

fn satellite_of(table: &Table) -> Option<i16> {
    let (_, rest) = table.preamble.split_once(":satellite_id")?;
    satellite_number(rest.lines().next()?.trim_end_matches(|c: char| !c.is_ascii_digit()))
}

/// 2-second values become the means of each minute, and X-rays go on today's scale.
pub fn parse(table: &Table, detector: Option<Detector>) -> anyhow::Result<Parsed> {
    let (detector, note) = Detector::choose(table, detector)?;
    refuse_differential(table.columns.iter().map(String::as_str))?;
    let (mut columns, mut notes) = (Vec::new(), Vec::from_iter(note));
    for (channel, names) in COLUMNS {
        for &(value, flag) in names.iter().chain([&(channel.name(), "")]) {
            let flag = if flag.is_empty() { None } else { table.column(&detector.spell(flag))? };
            if let Some(value) = table.column(&detector.spell(value))? {
                columns.push((channel, value, flag, table.factor(value, channel, &mut notes)?));
            }
        }
    }
    ensure!(!columns.is_empty(), "it has neither X-rays nor corrected integral protons");
    let numeric: Vec<usize> = columns.iter().map(|column| column.1).collect();
    let mut parsed = table.read_rows(&numeric, |row, parsed| {
        let minute = row.time.duration_trunc(minutes(1)).map_err(|error| error.to_string())?;
        for &(channel, value, flag, factor) in &columns {
            // A flag that is itself a fill vouches for nothing.
            let is_good =
                |flag| Ok::<_, String>(row.text(flag).is_empty() || row.number(flag)? == Some(0.0));
            match (row.number(value)?, flag.map_or(Ok(true), is_good)?) {
                (Some(value), true) => {
                    parsed.push_converted(channel, minute, (value, factor), None)
                }
                _ => parsed.missing += 1,
            }
        }
        Ok(())
    })?;
    notes.into_iter().for_each(|note| parsed.note(note));
    let mut sums: BTreeMap<(Time, Channel), (f64, f64)> = BTreeMap::new();
    for sample in std::mem::take(&mut parsed.samples) {
        let (sum, count) = sums.entry((sample.time, sample.channel)).or_default();
        (*sum, *count) = (*sum + sample.value, *count + 1.0);
    }
    let satellite = satellite_of(table);
    for ((time, channel), (sum, count)) in sums {
        let value =
            xray_scale::to_modern(channel, sum / count, satellite.or(Some(LAST_SATELLITE)), time);
        parsed.push(channel, time, value, satellite);
    }
    Ok(parsed)
}
