//! How one table spells its times: from what its header states, and from its first cells.

use chrono::{DateTime, NaiveDateTime, TimeDelta};

use super::headings::{Heading, INDEX_NAMES};
use crate::{
    domain::{Time, quoted},
    sources::{
        hapi_header::halves_before,
        stamp::{self, DateOrder},
    },
};

const DAY: f64 = 86_400.0;

/// Times as bare numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Count {
    /// The Unix time of 0, and the seconds in 1.
    Since(f64, f64),
    /// A date's digits, such as `202405101300`.
    Digits(&'static str),
}

const SPREADSHEET: Count = Count::Since(-25_569.0 * DAY, DAY);
const MODIFIED_JULIAN: Count = Count::Since(-40_587.0 * DAY, DAY);
const JULIAN: Count = Count::Since(-2_440_587.5 * DAY, DAY);

/// Each reading of a number whose epoch is not stated, and where it is plausible. Unix times
/// before 2000 are not, since GOES-R's and CDF's counts from 2000 look the same.
const READINGS: [(&str, Count, f64, f64); 13] = [
    ("Unix seconds", Count::Since(0.0, 1.0), 946_684_800.0, 4.2e9),
    ("Unix milliseconds", Count::Since(0.0, 1e-3), 3e11, 4.2e12),
    ("Unix microseconds", Count::Since(0.0, 1e-6), 946_684_800e6, 4.2e15),
    ("Unix nanoseconds", Count::Since(0.0, 1e-9), 946_684_800e9, 4.2e18),
    ("a spreadsheet's days", SPREADSHEET, 27_760.0, 49_718.0),
    ("modified Julian days", MODIFIED_JULIAN, 49_718.0, 88_069.0),
    ("Julian days", JULIAN, 2_436_000.0, 2_488_070.0),
    ("year and day", Count::Digits("%Y%j"), 1960e3, 2100e3),
    ("year, month and day", Count::Digits("%Y%m%d"), 1960e4, 2100e4),
    ("year, month, day and hour", Count::Digits("%Y%m%d%H"), 1960e6, 2100e6),
    ("a date and a time", Count::Digits("%Y%m%d%H%M"), 1960e8, 2100e8),
    ("year, day and time", Count::Digits("%Y%j%H%M%S"), 1960e9, 2100e9),
    ("a date and a time", Count::Digits("%Y%m%d%H%M%S"), 1960e10, 2100e10),
];

impl Count {
    fn read(self, text: &str, number: f64) -> Option<Time> {
        match self {
            Self::Since(origin, unit) => {
                DateTime::from_timestamp((origin + number * unit).round() as i64, 0)
            }
            Self::Digits(format) => {
                let absent = ["%H", "%M"].map(|part| if format.contains(part) { "" } else { part });
                let zeros = "0".repeat(absent.concat().len());
                let (text, format) =
                    (format!("{text}{zeros}"), format!("{format}{}", absent.concat()));
                Some(NaiveDateTime::parse_from_str(&text, &format).ok()?.and_utc())
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Spelling {
    /// `None` until the header or a date settles it.
    pub order: Option<DateOrder>,
    /// For stamps that name no zone: how far ahead of UTC they are, or the name of their zone.
    zone: Result<TimeDelta, String>,
    count: Option<Count>,
    /// The counts that an epoch which was only guessed can account for.
    plausible: (f64, f64),
    /// How many halves of a row's interval lie before its stamp.
    pub halves_before: i32,
    pub notes: Vec<String>,
}

impl Spelling {
    pub fn stated_by(heading: &Heading) -> Result<Self, String> {
        let mut spelling = Self {
            order: None,
            zone: Ok(TimeDelta::zero()),
            count: stated_count(&heading.name)?,
            plausible: (f64::MIN, f64::MAX),
            halves_before: 0,
            notes: Vec::new(),
        };
        for remark in &heading.remarks {
            spelling.count = stated_count(remark)?.or(spelling.count);
            // A zone after an epoch is the epoch's own.
            let remark = pattern!(r"(?i)\bsince\b.*").replace(remark, "");
            spelling.zone = zone(&remark).unwrap_or(spelling.zone);
            spelling.halves_before = spelling.halves_before.max(halves_before(&remark));
            let format =
                pattern!(r"(?i)(?:^|[^-/.a-z])%?(?:(dd?[-/.]%?mm?)|mm?[-/.]%?dd?)[-/.]%?y");
            if let Some(found) = format.captures(&remark) {
                spelling.order =
                    Some(found.get(1).map_or(DateOrder::MonthFirst, |_| DateOrder::DayFirst));
            }
        }
        if let Some(offset) = spelling.zone.as_ref().ok().filter(|offset| !offset.is_zero()) {
            let hours = offset.as_seconds_f64() / 3600.0;
            spelling.notes.push(format!("times are read as UTC{hours:+}, as the file states"));
        }
        Ok(spelling)
    }

    /// Finds the one plausible reading of `cells`, if they are numbers and no epoch is stated.
    pub fn learn_count(&mut self, heading: &Heading, cells: &[String]) -> Result<(), String> {
        let numbers: Vec<(&str, f64)> =
            cells.iter().filter_map(|cell| Some((cell.as_str(), bare_number(cell)?))).collect();
        if self.count.is_some() || numbers.len() * 2 <= cells.len() {
            return Ok(());
        }
        let stated = [heading.remarks.join(" "), heading.name.replace('_', " ")].join(" ");
        let says_unix = pattern!(r"(?i)unix|posix").is_match(&stated);
        let unit = pattern!(
            r"(?i)\b(?:s|secs?|ms|us|ns|(?:milli|micro|nano)?seconds|minutes|hours|days)\b"
        )
        .find(&stated)
        .and_then(|word| seconds_in(word.as_str()));
        // A column with no name may only be counting rows.
        let is_index = INDEX_NAMES.contains(&heading.name.as_str());
        let fits = |&(_, count, least, most): &(&str, Count, f64, f64)| {
            let is_unix = matches!(count, Count::Since(0.0, _));
            let least = if says_unix { most / 42.0 } else { least };
            let has_unit =
                unit.is_none_or(|unit| matches!(count, Count::Since(_, own) if own == unit));
            let read = |(text, number): &&(&str, f64)| {
                (least..most).contains(number) && count.read(text, *number).is_some()
            };
            let rows = numbers.iter().filter(read).count();
            (has_unit && (is_unix || !(says_unix || is_index)) && rows * 2 > numbers.len())
                .then_some((least, rows))
        };
        let mut found: Vec<_> = READINGS.iter().filter_map(|own| Some((own, fits(own)?))).collect();
        let most_rows = found.iter().map(|(_, (_, rows))| *rows).max();
        found.retain(|(_, (_, rows))| Some(*rows) == most_rows);
        let (first, remedy) = (
            quoted(numbers[0].0),
            "write dates, or head the column as in `time (seconds since 1970-01-01)`",
        );
        match found[..] {
            [(&(name, count, _, most), (least, _))] => {
                (self.count, self.plausible) = (Some(count), (least, most));
                self.notes.push(format!("times are read as {name}"));
                Ok(())
            }
            [(one, _), (other, _), ..] => {
                Err(format!("{first} could be {} or {}; {remedy}", one.0, other.0))
            }
            [] => Err(format!("{first} is a number with no known epoch; {remedy}")),
        }
    }

    /// `own_zone` is a cell of the row that names its zone.
    pub fn read(&self, text: &str, own_zone: &str) -> Result<Time, String> {
        let (time, is_zoned) = match (bare_number(text), self.count) {
            (Some(number), Some(count))
                if (self.plausible.0..self.plausible.1).contains(&number) =>
            {
                count.read(text, number).map(|time| (time, matches!(count, Count::Since(0.0, _))))
            }
            _ => stamp::of_calendar(text, self.order.unwrap_or(DateOrder::DayFirst)),
        }
        .ok_or_else(|| stamp::unreadable(text))?;
        let offset = match own_zone {
            _ if is_zoned => Ok(TimeDelta::zero()),
            "" => self.zone.clone(),
            name => stamp::offset(name).or_else(|| zone(name)?.ok()).ok_or_else(|| name.to_owned()),
        };
        let offset = offset.map_err(|name| {
            format!(
                "the times are in {}; save them in UTC, or state an offset such as UTC+9",
                quoted(&name)
            )
        })?;
        time.checked_sub_signed(offset)
            .and_then(stamp::in_range)
            .ok_or_else(|| stamp::unreadable(text))
    }
}

fn bare_number(text: &str) -> Option<f64> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || b".,eE+".contains(&byte));
    is_plain.then(|| text.replace(',', ".").parse().ok())?
}

fn stated_count(text: &str) -> Result<Option<Count>, String> {
    if let Some(found) =
        pattern!(r"(?i)([a-zµ]+)\s+(?:since|from|after)\s+([^)\]]*\d[^)\]]*|.*epoch)")
            .captures(text)
        && let Some(unit) = seconds_in(&found[1])
    {
        let origin = match found[2].trim().to_lowercase().as_str() {
            "j2000" | "j2000.0" => stamp::parse_hapi("2000-01-01T12"),
            epoch if epoch.ends_with("epoch") => Some(Time::UNIX_EPOCH),
            _ => stamp::parse_hapi(found[2].trim()).or_else(|| stamp::parse(&found[2]).ok()),
        };
        let origin =
            origin.ok_or_else(|| format!("the epoch {} is not a time", quoted(&found[2])))?;
        return Ok(Some(Count::Since(origin.timestamp() as f64, unit)));
    }
    let named = pattern!(r"(?i)\b(?:(mjd|modified julian)|(jd|julian da)|(excel|spreadsheet))");
    Ok(named.captures(text).and_then(|found| {
        let counts = [MODIFIED_JULIAN, JULIAN, SPREADSHEET].into_iter();
        counts.zip(found.iter().skip(1)).find_map(|(count, group)| group.map(|_| count))
    }))
}

fn seconds_in(unit: &str) -> Option<f64> {
    match unit.to_lowercase().as_str() {
        "ns" | "nanoseconds" => Some(1e-9),
        "us" | "µs" | "microseconds" => Some(1e-6),
        "ms" | "msec" | "milliseconds" => Some(1e-3),
        "s" | "sec" | "secs" | "seconds" => Some(1.0),
        "min" | "minutes" => Some(60.0),
        "h" | "hours" => Some(3_600.0),
        "d" | "days" => Some(DAY),
        _ => None,
    }
}

/// The offset that `text` states, or the name of a zone: names are shared, and change with the season.
fn zone(text: &str) -> Option<Result<TimeDelta, String>> {
    let offset =
        pattern!(r"(?i)(?:\b(?:UTC|GMT|UT) ?|^|[\s(\[])([-+−]) ?(\d\d?(?::?\d\d)?)(?:[^-/.\d]|$)");
    if let Some(found) = offset.captures(text) {
        let offset = format!("{}{}", found[1].replace('−', "-"), &found[2]);
        return Some(stamp::offset(&offset).ok_or(offset));
    }
    let named = pattern!(
        r"\b(?:[A-Z]{1,3}[SD]T|[CEWM]ET|HKT|SGT|BRT|MSK|MES?Z|[LECMPT]T|TAI|GPS)\b|(?i:\b(?:[ecmp][sd]t|[jkib]st|ces?t|local|eastern|central|mountain|pacific|(?:africa|america|asia|australia|europe|us)/\w+)\b)"
    );
    match named.find(text) {
        Some(name) => Some(Err(name.as_str().into())),
        None => pattern!(r"(?i)\b(?:UTC|GMT|UT)\b").is_match(text).then_some(Ok(TimeDelta::zero())),
    }
}
