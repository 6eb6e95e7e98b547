//! NCEI's CSV files of GOES 8 to 15: metadata, a line `data:`, and a table.

use std::collections::BTreeMap;

use anyhow::{bail, ensure};
use chrono::DurationRound;

use super::{dialects::refuse_differential, table::Table};
use crate::{
    domain::{Channel, Sample, Time, figure, iso, minutes},
    history::xray_scale,
    sources::feeds::{parsed::Parsed, swpc::satellite_number},
};

/// The newest satellite whose data NCEI published in this form.
const LAST_SATELLITE: i16 = 15;
/// Below this, each detector shows mostly its own background.
const DETECTORS_COMPARED_FROM_PFU: f64 = 1.0;
const DETECTORS_AGREE_WITHIN: f64 = 1.1;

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

    /// The detector that looks west at a value of `ORIENTATION_FLAG`. Any other is a turn or a fill.
    fn looking_west(orientation: f64) -> Option<Self> {
        match orientation {
            0.0 => Some(Self::E),
            1.0 => Some(Self::W),
            _ => None,
        }
    }
}

/// Whose protons are read.
#[derive(Clone, Copy)]
enum Choice {
    Always(Detector),
    /// The one that looks west in each row, by this column. GOES 14 and 15 turned over twice a year.
    ByOrientation(usize),
    /// Nothing says which looks west, so the two must agree.
    WhileTheyAgree,
}

impl Choice {
    /// With a note on why, unless the file has no protons of either.
    fn of(table: &Table, asked: Option<Detector>) -> anyhow::Result<(Self, Option<String>)> {
        let always = |detector, why| {
            (
                Self::Always(detector),
                Some(format!("protons are those of detector {detector}, {why}")),
            )
        };
        let orientation = table.column("orientation_flag")?;
        Ok(match (asked, Detector::E.is_in(table), Detector::W.is_in(table), orientation) {
            (_, false, false, _) => (Self::Always(Detector::W), None),
            (Some(asked), ..) if !asked.is_in(table) => {
                bail!("it has no protons of detector {asked}")
            }
            (Some(asked), ..) => always(asked, "as asked"),
            (None, true, false, _) => always(Detector::E, "the only one in the file"),
            (None, false, true, _) => always(Detector::W, "the only one in the file"),
            (None, true, true, Some(column)) => {
                let note = "protons are those of the detector that looks west, by ORIENTATION_FLAG";
                (Self::ByOrientation(column), Some(note.into()))
            }
            _ if satellite_of(table) == Some(13) => {
                always(Detector::E, "which looks west on GOES-13")
            }
            _ => {
                let note = "protons are those of detector W, which agrees with E";
                (Self::WhileTheyAgree, Some(note.into()))
            }
        })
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
pub fn parse(table: &Table, asked: Option<Detector>) -> anyhow::Result<Parsed> {
    let (choice, note) = Choice::of(table, asked)?;
    refuse_differential(table.columns.iter().map(String::as_str))?;
    let mut parsed = read_values(table, choice)?;
    if let Choice::WhileTheyAgree = choice {
        refuse_if_apart(
            &read_values(table, Choice::Always(Detector::E))?.samples,
            &parsed.samples,
        )?;
    }
    if let Some(note) = note {
        parsed.note(note);
    }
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

/// One channel's place in the table.
struct Column {
    channel: Channel,
    value: usize,
    quality_flag: Option<usize>,
    /// To the channel's unit.
    factor: f64,
}

fn columns_of(
    table: &Table,
    detector: Detector,
    notes: &mut Vec<String>,
) -> anyhow::Result<Vec<Column>> {
    let mut columns = Vec::new();
    for (channel, names) in COLUMNS {
        for &(value, flag) in names.iter().chain([&(channel.name(), "")]) {
            let quality_flag =
                if flag.is_empty() { None } else { table.column(&detector.spell(flag))? };
            if let Some(value) = table.column(&detector.spell(value))? {
                let factor = table.factor(value, channel, notes)?;
                columns.push(Column { channel, value, quality_flag, factor });
            }
        }
    }
    Ok(columns)
}

fn read_values(table: &Table, choice: Choice) -> anyhow::Result<Parsed> {
    let mut notes = Vec::new();
    let of_e = columns_of(table, Detector::E, &mut notes)?;
    let of_w = columns_of(table, Detector::W, &mut notes)?;
    ensure!(
        !of_e.is_empty() || !of_w.is_empty(),
        "it has neither X-rays nor corrected integral protons"
    );
    let numeric: Vec<usize> = of_e.iter().chain(&of_w).map(|column| column.value).collect();
    let mut parsed = table.read_rows(&numeric, |row, parsed| {
        let minute = row.time.duration_trunc(minutes(1)).map_err(|error| error.to_string())?;
        let detector = match choice {
            Choice::Always(detector) => Some(detector),
            Choice::ByOrientation(column) => row.number(column)?.and_then(Detector::looking_west),
            Choice::WhileTheyAgree => Some(Detector::W),
        };
        let Some(detector) = detector else {
            parsed.missing += of_w.len();
            return Ok(());
        };
        for column in if detector == Detector::E { &of_e } else { &of_w } {
            // A flag that is itself a fill vouches for nothing.
            let is_good = match column.quality_flag {
                Some(flag) => row.text(flag).is_empty() || row.number(flag)? == Some(0.0),
                None => true,
            };
            match row.number(column.value)? {
                Some(value) if is_good => {
                    parsed.push_converted(column.channel, minute, (value, column.factor), None)
                }
                _ => parsed.missing += 1,
            }
        }
        Ok(())
    })?;
    notes.into_iter().for_each(|note| parsed.note(note));
    Ok(parsed)
}

fn refuse_if_apart(of_e: &[Sample], of_w: &[Sample]) -> anyhow::Result<()> {
    let of_w: BTreeMap<(Time, Channel), f64> =
        of_w.iter().map(|sample| ((sample.time, sample.channel), sample.value)).collect();
    for &Sample { time, channel, value: e_pfu, .. } in of_e {
        let Some(&w_pfu) = of_w.get(&(time, channel)) else { continue };
        let (low, high) = (e_pfu.min(w_pfu), e_pfu.max(w_pfu));
        ensure!(
            high < DETECTORS_COMPARED_FROM_PFU || high <= DETECTORS_AGREE_WITHIN * low,
            "its two detectors differ (at {}, {channel} is {} pfu in E and {} in W), and it does \
             not say which looks west; choose with --detector e or --detector w",
            iso(time),
            figure(e_pfu),
            figure(w_pfu)
        );
    }
    Ok(())
}
