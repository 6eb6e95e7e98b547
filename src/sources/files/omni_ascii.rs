//! OMNI's ASCII files: the hourly `omni2_YYYY.dat`, and the 1- and 5-minute `omni_*.asc`.

use chrono::NaiveDate;

use super::swpc_text::without_cut_line;
use crate::{
    domain::{Channel, Time, quoted},
    sources::feeds::parsed::{Parsed, Place},
};

/// A field's place, counted from 1 as in OMNI's format notes, its channel, and its own fill.
type Field = (usize, Channel, f64);

const HOURLY: [Field; 11] = [
    (9, Channel::OmniBt, 999.9),
    (13, Channel::OmniBx, 999.9),
    (16, Channel::OmniBy, 999.9),
    (17, Channel::OmniBz, 999.9),
    (23, Channel::OmniTemperature, 9_999_999.0),
    (24, Channel::OmniDensity, 999.9),
    (25, Channel::OmniSpeed, 9_999.0),
    (46, Channel::OmniP10, 99_999.99),
    (47, Channel::OmniP30, 99_999.99),
    (48, Channel::OmniP60, 99_999.99),
    (51, Channel::OmniF107, 999.9),
];

/// The last three are only in the 5-minute files.
const HIGH_RESOLUTION: [Field; 10] = [
    (14, Channel::OmniBt, 9_999.99),
    (15, Channel::OmniBx, 9_999.99),
    (18, Channel::OmniBy, 9_999.99),
    (19, Channel::OmniBz, 9_999.99),
    (22, Channel::OmniSpeed, 99_999.9),
    (26, Channel::OmniDensity, 999.99),
    (27, Channel::OmniTemperature, 9_999_999.0),
    (47, Channel::OmniP10, 99_999.99),
    (48, Channel::OmniP30, 99_999.99),
    (49, Channel::OmniP60, 99_999.99),
];

/// How many fields give the time, and the fields to read, for a line of so many.
fn layout(field_count: usize) -> Option<(usize, &'static [Field])> {
    match field_count {
        55..=57 => Some((3, &HOURLY)),
        49 => Some((4, &HIGH_RESOLUTION)),
        46 => Some((4, &HIGH_RESOLUTION[..7])),
        _ => None,
    }
}

fn fields(line: &str) -> Vec<&str> {
    line.split_whitespace().take(100).collect()
}

/// The field count of the first line of data, which every other line must share.
fn width(text: &str) -> Option<usize> {
    let is_data = |fields: &Vec<&str>| {
        layout(fields.len()).is_some_and(|(count, _)| stamp(&fields[..count]).is_some())
    };
    text.lines().take(100).map(fields).find(is_data).map(|fields| fields.len())
}

pub fn is_one(text: &str) -> bool {
    width(text).is_some()
}

pub fn parse(text: &str) -> Parsed {
    let (mut parsed, width) = (Parsed::default(), width(text).unwrap_or_default());
    let whole = without_cut_line(text);
    parsed.cut = whole.len() < text.len();
    for (index, line) in whole.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()) {
        parsed.read_row(Place::Line(index + 1), |parsed| read_line(&fields(line), width, parsed));
    }
    parsed
}

fn read_line(fields: &[&str], width: usize, parsed: &mut Parsed) -> Result<(), String> {
    // A cut hourly line can have as many fields as a whole 5-minute one.
    let layout = layout(width).filter(|_| fields.len() == width);
    let (time_fields, wanted) =
        layout.ok_or_else(|| format!("it has {} fields, not {width}", fields.len()))?;
    let time =
        stamp(&fields[..time_fields]).ok_or("it does not start with a year, a day and an hour")?;
    for &(place, channel, fill) in wanted {
        let text = fields[place - 1];
        let value: f64 =
            text.parse().map_err(|_| format!("{channel} {} is not a number", quoted(text)))?;
        match value == fill {
            true => parsed.missing += 1,
            false => parsed.push(channel, time, value, None),
        }
    }
    Ok(())
}

fn stamp(fields: &[&str]) -> Option<Time> {
    let number =
        |index: usize| fields.get(index).map_or(Some(0), |field| field.parse::<u32>().ok());
    let year = number(0).filter(|year| (1960..2200).contains(year))?;
    let date = NaiveDate::from_yo_opt(year as i32, number(1)?)?;
    Some(date.and_hms_opt(number(2)?, number(3)?, 0)?.and_utc())
}
