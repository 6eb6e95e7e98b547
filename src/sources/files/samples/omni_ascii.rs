//! OMNI's ASCII files: the hourly `omni2_YYYY.dat`, and the 1- and 5-minute `omni_*.asc`.

use chrono::NaiveDate;

use super::swpc_text::without_cut_line;
use crate::{
    domain::{Channel, Time, quoted},
    sources::feeds::parsed::{Parsed, Place},
};

struct Field {
    /// Counted from 1, as in OMNI's format notes.
    position: usize,
    channel: Channel,
    /// The value that stands for "missing" in this field.
    fill: f64,
}

const HOURLY: [Field; 11] = [
    Field { position: 9, channel: Channel::OmniBt, fill: 999.9 },
    Field { position: 13, channel: Channel::OmniBx, fill: 999.9 },
    Field { position: 16, channel: Channel::OmniBy, fill: 999.9 },
    Field { position: 17, channel: Channel::OmniBz, fill: 999.9 },
    Field { position: 23, channel: Channel::OmniTemperature, fill: 9_999_999.0 },
    Field { position: 24, channel: Channel::OmniDensity, fill: 999.9 },
    Field { position: 25, channel: Channel::OmniSpeed, fill: 9_999.0 },
    Field { position: 46, channel: Channel::OmniP10, fill: 99_999.99 },
    Field { position: 47, channel: Channel::OmniP30, fill: 99_999.99 },
    Field { position: 48, channel: Channel::OmniP60, fill: 99_999.99 },
    Field { position: 51, channel: Channel::OmniF107, fill: 999.9 },
];

/// The last three are only in the 5-minute files.
const HIGH_RESOLUTION: [Field; 10] = [
    Field { position: 14, channel: Channel::OmniBt, fill: 9_999.99 },
    Field { position: 15, channel: Channel::OmniBx, fill: 9_999.99 },
    Field { position: 18, channel: Channel::OmniBy, fill: 9_999.99 },
    Field { position: 19, channel: Channel::OmniBz, fill: 9_999.99 },
    Field { position: 22, channel: Channel::OmniSpeed, fill: 99_999.9 },
    Field { position: 26, channel: Channel::OmniDensity, fill: 999.99 },
    Field { position: 27, channel: Channel::OmniTemperature, fill: 9_999_999.0 },
    Field { position: 47, channel: Channel::OmniP10, fill: 99_999.99 },
    Field { position: 48, channel: Channel::OmniP30, fill: 99_999.99 },
    Field { position: 49, channel: Channel::OmniP60, fill: 99_999.99 },
];

struct LineFormat {
    /// How many fields at the start of the line give its time.
    time_fields: usize,
    values: &'static [Field],
}

impl LineFormat {
    /// Each kind of file is known by the number of fields in a line.
    fn with_width(field_count: usize) -> Option<Self> {
        match field_count {
            55..=57 => Some(Self { time_fields: 3, values: &HOURLY }),
            49 => Some(Self { time_fields: 4, values: &HIGH_RESOLUTION }),
            46 => Some(Self { time_fields: 4, values: &HIGH_RESOLUTION[..7] }),
            _ => None,
        }
    }
}

fn split_fields(line: &str) -> Vec<&str> {
    line.split_whitespace().take(100).collect()
}

/// The field count of the first line of data, which every other line must share.
fn width(text: &str) -> Option<usize> {
    for line in text.lines().take(100) {
        let fields = split_fields(line);
        if let Some(format) = LineFormat::with_width(fields.len())
            && parse_time(&fields[..format.time_fields]).is_some()
        {
            return Some(fields.len());
        }
    }
    None
}

pub fn recognises(text: &str) -> bool {
    width(text).is_some()
}

pub fn parse(text: &str) -> Parsed {
    let width = width(text).unwrap_or_default();
    let whole_lines = without_cut_line(text);
    let mut parsed = Parsed { cut: whole_lines.len() < text.len(), ..Parsed::default() };
    for (index, line) in whole_lines.lines().enumerate() {
        if line.trim().is_empty() {
            continue;
        }
        let fields = split_fields(line);
        parsed.read_row(Place::Line(index + 1), |parsed| read_line(&fields, width, parsed));
    }
    parsed
}

fn read_line(fields: &[&str], width: usize, parsed: &mut Parsed) -> Result<(), String> {
    // A cut hourly line can have as many fields as a whole 5-minute one.
    let format = match LineFormat::with_width(width) {
        Some(format) if fields.len() == width => format,
        _ => return Err(format!("it has {} fields, not {width}", fields.len())),
    };
    let time = parse_time(&fields[..format.time_fields])
        .ok_or("it does not start with a year, a day and an hour")?;
    for &Field { position, channel, fill } in format.values {
        let text = fields[position - 1];
        let value: f64 =
            text.parse().map_err(|_| format!("{channel} {} is not a number", quoted(text)))?;
        if value == fill {
            parsed.missing += 1;
        } else {
            parsed.push(channel, time, value, None);
        }
    }
    Ok(())
}

/// The fields are the year, the day of the year, the hour and, except in hourly files, the minute.
fn parse_time(fields: &[&str]) -> Option<Time> {
    let year = fields[0].parse().ok().filter(|year| (1960..2200).contains(year))?;
    let day = fields[1].parse().ok()?;
    let hour = fields[2].parse().ok()?;
    let minute = fields.get(3).unwrap_or(&"0").parse().ok()?;
    Some(NaiveDate::from_yo_opt(year, day)?.and_hms_opt(hour, minute, 0)?.and_utc())
}
