//! NCEI's CSV files of GOES 8 to 15: metadata, a line `data:`, and a table.

use std::collections::BTreeMap;

use chrono::DurationRound;

use super::table::Table;
use crate::{
    domain::{Channel, Time, minutes},
    history::xray_scale,
    sources::feeds::{parsed::Parsed, swpc::satellite_number},
};

/// The newest satellite whose data NCEI published in this form.
const LAST_SATELLITE: i16 = 15;

/// For each channel, its names in the raw, averaged and older files, each with its quality flag.
const COLUMNS: [(Channel, &[(&str, &str)]); 9] = [
    (Channel::Xs, &[("a_flux", "a_qual_flag"), ("a_avg", "a_qual_flag")]),
    (Channel::Xl, &[("b_flux", "b_qual_flag"), ("b_avg", "b_qual_flag")]),
    (Channel::P1, &[("zpgt1w", "zpgt1w_qual_flag"), ("p1_flux_ic", "")]),
    (Channel::P5, &[("zpgt5w", "zpgt5w_qual_flag"), ("p2_flux_ic", "")]),
    (Channel::P10, &[("zpgt10w", "zpgt10w_qual_flag"), ("p3_flux_ic", "")]),
    (Channel::P30, &[("zpgt30w", "zpgt30w_qual_flag"), ("p4_flux_ic", "")]),
    (Channel::P50, &[("zpgt50w", "zpgt50w_qual_flag"), ("p5_flux_ic", "")]),
    (Channel::P60, &[("zpgt60w", "zpgt60w_qual_flag"), ("p6_flux_ic", "")]),
    (Channel::P100, &[("zpgt100w", "zpgt100w_qual_flag"), ("p7_flux_ic", "")]),
];

pub fn is_column(name: &str) -> bool {
    COLUMNS.iter().flat_map(|(_, names)| *names).any(|(value, _)| *value == name)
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
pub fn parse(table: &Table) -> anyhow::Result<Parsed> {
    let mut columns = Vec::new();
    for (channel, names) in COLUMNS {
        for &(value, flag) in names.iter().chain([&(channel.name(), "")]) {
            let flag = if flag.is_empty() { None } else { table.column(flag)? };
            columns.extend(table.column(value)?.map(|value| (channel, value, flag)));
        }
    }
    let mut sums: BTreeMap<(Time, Channel), (f64, f64)> = BTreeMap::new();
    let mut parsed = table.read_rows(|row, _| {
        let minute = row.time.duration_trunc(minutes(1)).map_err(|error| error.to_string())?;
        for &(channel, value, flag) in &columns {
            let flagged =
                flag.map_or(Ok(None), |flag| row.number(flag))?.is_some_and(|flag| flag != 0.0);
            if let Some(value) =
                row.number(value)?.filter(|&value| !flagged && channel.is_reading(value))
            {
                let (sum, count) = sums.entry((minute, channel)).or_default();
                (*sum, *count) = (*sum + value, *count + 1.0);
            }
        }
        Ok(())
    })?;
    let satellite = satellite_of(table);
    for ((time, channel), (sum, count)) in sums {
        let value =
            xray_scale::to_modern(channel, sum / count, satellite.or(Some(LAST_SATELLITE)), time);
        parsed.push(channel, time, value, satellite);
    }
    Ok(parsed)
}
