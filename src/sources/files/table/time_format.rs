//! The format of one table's times, from what its header states and from its first cells.

use std::ops::Range;

use chrono::{DateTime, NaiveDateTime, TimeDelta};

use super::headings::{Heading, INDEX_NAMES};
use crate::{
    domain::{Time, quoted},
    sources::{
        hapi_header::half_intervals_before_stamp,
        stamp::{self, CalendarTime, DateOrder},
    },
};

const DAY_SECONDS: f64 = 86_400.0;
const EPOCH_ADVICE: &str =
    "write dates, or head the column as in `time (seconds since 1970-01-01)`";

/// How a bare number gives a time.
#[derive(Clone, Copy, Debug, PartialEq)]
enum NumericTime {
    /// A count of units since an epoch.
    Elapsed { epoch_unix_seconds: f64, unit_seconds: f64 },
    /// A date's digits, such as `202405101300`, in this `strftime` format.
    Digits(&'static str),
}

const SPREADSHEET: NumericTime = NumericTime::days_since(-25_569.0);
const MODIFIED_JULIAN: NumericTime = NumericTime::days_since(-40_587.0);
const JULIAN: NumericTime = NumericTime::days_since(-2_440_587.5);

impl NumericTime {
    const fn unix(unit_seconds: f64) -> Self {
        Self::Elapsed { epoch_unix_seconds: 0.0, unit_seconds }
    }

    const fn days_since(epoch_unix_days: f64) -> Self {
        Self::Elapsed {
            epoch_unix_seconds: epoch_unix_days * DAY_SECONDS,
            unit_seconds: DAY_SECONDS,
        }
    }

    fn is_unix(self) -> bool {
        matches!(self, Self::Elapsed { epoch_unix_seconds: 0.0, .. })
    }

    fn unit_seconds(self) -> Option<f64> {
        match self {
            Self::Elapsed { unit_seconds, .. } => Some(unit_seconds),
            Self::Digits(_) => None,
        }
    }

    fn read(self, cell: NumericCell) -> Option<Time> {
        match self {
            Self::Elapsed { epoch_unix_seconds, unit_seconds } => {
                let unix_seconds = epoch_unix_seconds + cell.number * unit_seconds;
                DateTime::from_timestamp(unix_seconds.round() as i64, 0)
            }
            Self::Digits(format) => {
                // chrono needs an hour and a minute, so each that the format lacks is added as 00.
                let mut text = cell.text.to_owned();
                let mut format = format.to_owned();
                for field in ["%H", "%M"] {
                    if !format.contains(field) {
                        format.push_str(field);
                        text.push_str("00");
                    }
                }
                Some(NaiveDateTime::parse_from_str(&text, &format).ok()?.and_utc())
            }
        }
    }
}

/// A cell of the time column that is a bare number.
#[derive(Clone, Copy)]
struct NumericCell<'a> {
    text: &'a str,
    number: f64,
}

impl<'a> NumericCell<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        if !text.bytes().all(|byte| byte.is_ascii_digit() || b".,eE+".contains(&byte)) {
            return None;
        }
        Some(Self { text, number: text.replace(',', ".").parse().ok()? })
    }
}

/// What a column of numbers may be, when the file states no epoch.
struct Candidate {
    name: &'static str,
    format: NumericTime,
    /// The numbers that give a believable date.
    plausible: Range<f64>,
}

/// Unix times before 2000 are not plausible, since GOES-R's and CDF's counts from 2000 look the same.
const CANDIDATES: [Candidate; 13] = [
    Candidate::new("Unix seconds", NumericTime::unix(1.0), 946_684_800.0..4.2e9),
    Candidate::new("Unix milliseconds", NumericTime::unix(1e-3), 3e11..4.2e12),
    Candidate::new("Unix microseconds", NumericTime::unix(1e-6), 946_684_800e6..4.2e15),
    Candidate::new("Unix nanoseconds", NumericTime::unix(1e-9), 946_684_800e9..4.2e18),
    Candidate::new("a spreadsheet's days", SPREADSHEET, 27_760.0..49_718.0),
    Candidate::new("modified Julian days", MODIFIED_JULIAN, 49_718.0..88_069.0),
    Candidate::new("Julian days", JULIAN, 2_436_000.0..2_488_070.0),
    Candidate::new("year and day", NumericTime::Digits("%Y%j"), 1960e3..2100e3),
    Candidate::new("year, month and day", NumericTime::Digits("%Y%m%d"), 1960e4..2100e4),
    Candidate::new("year, month, day and hour", NumericTime::Digits("%Y%m%d%H"), 1960e6..2100e6),
    Candidate::new("a date and a time", NumericTime::Digits("%Y%m%d%H%M"), 1960e8..2100e8),
    Candidate::new("year, day and time", NumericTime::Digits("%Y%j%H%M%S"), 1960e9..2100e9),
    Candidate::new("a date and a time", NumericTime::Digits("%Y%m%d%H%M%S"), 1960e10..2100e10),
];

impl Candidate {
    const fn new(name: &'static str, format: NumericTime, plausible: Range<f64>) -> Self {
        Self { name, format, plausible }
    }

    fn count_readable(&self, cells: &[NumericCell]) -> usize {
        let plausible = cells.iter().filter(|cell| self.plausible.contains(&cell.number));
        plausible.filter(|&&cell| self.format.read(cell).is_some()).count()
    }
}

/// The candidates that the heading's words do not rule out.
fn candidates_for(heading: &Heading) -> Vec<Candidate> {
    let words = format!("{} {}", heading.remarks.join(" "), heading.name.replace('_', " "));
    let says_unix = pattern!(r"(?i)unix|posix").is_match(&words);
    let unit_pattern =
        pattern!(r"(?i)\b(?:s|secs?|ms|us|ns|(?:milli|micro|nano)?seconds|minutes|hours|days)\b");
    let stated_unit = unit_pattern.find(&words).and_then(|word| seconds_in(word.as_str()));
    // A column with no name may only be counting rows, which would pass for a count of days.
    let must_be_unix = says_unix || INDEX_NAMES.contains(&heading.name.as_str());

    let mut candidates = Vec::new();
    for mut candidate in CANDIDATES {
        if must_be_unix && !candidate.format.is_unix() {
            continue;
        }
        if stated_unit.is_some() && candidate.format.unit_seconds() != stated_unit {
            continue;
        }
        if says_unix {
            // The epoch is not in doubt, so the range reaches back to 1e8 seconds, in 1973.
            candidate.plausible.start = candidate.plausible.end / 42.0;
        }
        candidates.push(candidate);
    }
    candidates
}

/// A time zone, as a file states it.
#[derive(Clone, Debug)]
enum Zone {
    /// How far ahead of UTC it is.
    Offset(TimeDelta),
    /// A name such as `CST` is refused: zones share names, and change with the season.
    Unusable(String),
}

#[derive(Clone, Debug)]
pub struct TimeFormat {
    /// `None` until the header or a date settles it.
    pub date_order: Option<DateOrder>,
    /// The zone of the stamps that name none.
    zone: Zone,
    numeric: Option<NumericTime>,
    /// The numbers that `numeric` applies to. It is narrow only where the epoch was guessed.
    plausible: Range<f64>,
    /// How many halves of a row's interval lie before its stamp.
    pub half_intervals_before_stamp: i32,
    pub notes: Vec<String>,
}

impl TimeFormat {
    pub fn stated_by(heading: &Heading) -> Result<Self, String> {
        let mut format = Self {
            date_order: None,
            zone: Zone::Offset(TimeDelta::zero()),
            numeric: stated_epoch(&heading.name)?,
            plausible: f64::MIN..f64::MAX,
            half_intervals_before_stamp: 0,
            notes: Vec::new(),
        };
        for remark in &heading.remarks {
            format.numeric = stated_epoch(remark)?.or(format.numeric);
            // A zone after "since" belongs to the epoch, and not to the stamps.
            let remark = pattern!(r"(?i)\bsince\b.*").replace(remark, "");
            format.zone = stated_zone(&remark).unwrap_or(format.zone);
            format.half_intervals_before_stamp =
                format.half_intervals_before_stamp.max(half_intervals_before_stamp(&remark));
            format.date_order = stated_date_order(&remark).or(format.date_order);
        }
        if let Zone::Offset(offset) = format.zone
            && !offset.is_zero()
        {
            let hours = offset.as_seconds_f64() / 3600.0;
            format.notes.push(format!("times are read as UTC{hours:+}, as the file states"));
        }
        Ok(format)
    }

    /// Where most of `cells` are numbers and no epoch is stated, takes the candidate that reads the
    /// most of them. It must read over half, and a tie is refused.
    pub fn guess_epoch(&mut self, heading: &Heading, cells: &[String]) -> Result<(), String> {
        let numbers: Vec<_> = cells.iter().filter_map(|cell| NumericCell::parse(cell)).collect();
        if self.numeric.is_some() || numbers.len() * 2 <= cells.len() {
            return Ok(());
        }
        let mut best = Vec::new();
        let mut best_count = numbers.len() / 2 + 1;
        for candidate in candidates_for(heading) {
            let count = candidate.count_readable(&numbers);
            if count > best_count {
                best_count = count;
                best.clear();
            }
            if count == best_count {
                best.push(candidate);
            }
        }
        let example = quoted(numbers[0].text);
        match best.as_slice() {
            [only] => {
                self.numeric = Some(only.format);
                self.plausible = only.plausible.clone();
                self.notes.push(format!("times are read as {}", only.name));
                Ok(())
            }
            [one, other, ..] => {
                Err(format!("{example} could be {} or {}; {EPOCH_ADVICE}", one.name, other.name))
            }
            [] => Err(format!("{example} is a number with no known epoch; {EPOCH_ADVICE}")),
        }
    }

    /// `row_zone` is the row's cell in a column of zones, or is empty.
    pub fn read(&self, text: &str, row_zone: &str) -> Result<Time, String> {
        let written = self.read_as_written(text).ok_or_else(|| stamp::unreadable(text))?;
        let offset = if written.has_zone { TimeDelta::zero() } else { self.offset(row_zone)? };
        let utc = written.time.checked_sub_signed(offset);
        utc.and_then(stamp::in_range).ok_or_else(|| stamp::unreadable(text))
    }

    fn read_as_written(&self, text: &str) -> Option<CalendarTime> {
        if let Some(numeric) = self.numeric
            && let Some(cell) = NumericCell::parse(text)
            && self.plausible.contains(&cell.number)
        {
            // Unix time is UTC by definition.
            return Some(CalendarTime { time: numeric.read(cell)?, has_zone: numeric.is_unix() });
        }
        stamp::parse_calendar(text, self.date_order.unwrap_or(DateOrder::DayFirst))
    }

    /// How far ahead of UTC a stamp with no zone is. The row's zone wins over the table's.
    fn offset(&self, row_zone: &str) -> Result<TimeDelta, String> {
        if row_zone.is_empty() {
            return match &self.zone {
                Zone::Offset(offset) => Ok(*offset),
                Zone::Unusable(name) => Err(unusable_zone(name)),
            };
        }
        if let Some(offset) = stamp::offset(row_zone) {
            return Ok(offset);
        }
        match stated_zone(row_zone) {
            Some(Zone::Offset(offset)) => Ok(offset),
            _ => Err(unusable_zone(row_zone)),
        }
    }
}

fn unusable_zone(name: &str) -> String {
    format!("the times are in {}; save them in UTC, or state an offset such as UTC+9", quoted(name))
}

/// Reads a format such as `dd/mm/yyyy` or `%m-%d-%y`.
fn stated_date_order(text: &str) -> Option<DateOrder> {
    let pattern =
        pattern!(r"(?i)(?:^|[^-/.a-z])%?(?:(?<day_first>dd?[-/.]%?mm?)|mm?[-/.]%?dd?)[-/.]%?y");
    match pattern.captures(text)?.name("day_first") {
        Some(_) => Some(DateOrder::DayFirst),
        None => Some(DateOrder::MonthFirst),
    }
}

/// Reads a phrase such as `seconds since 2000-01-01`, or a name such as `MJD`.
fn stated_epoch(text: &str) -> Result<Option<NumericTime>, String> {
    let phrase = pattern!(
        r"(?i)(?<unit>[a-zµ]+)\s+(?:since|from|after)\s+(?<epoch>[^)\]]*\d[^)\]]*|.*epoch)"
    );
    if let Some(found) = phrase.captures(text)
        && let Some(unit_seconds) = seconds_in(&found["unit"])
    {
        let epoch_unix_seconds = parse_epoch(&found["epoch"])?.timestamp() as f64;
        return Ok(Some(NumericTime::Elapsed { epoch_unix_seconds, unit_seconds }));
    }
    let name =
        pattern!(r"(?i)\b(?:(?<mjd>mjd|modified julian)|(?<jd>jd|julian da)|excel|spreadsheet)");
    Ok(match name.captures(text) {
        Some(found) if found.name("mjd").is_some() => Some(MODIFIED_JULIAN),
        Some(found) if found.name("jd").is_some() => Some(JULIAN),
        Some(_) => Some(SPREADSHEET),
        None => None,
    })
}

fn parse_epoch(text: &str) -> Result<Time, String> {
    let epoch = match text.trim().to_lowercase().as_str() {
        "j2000" | "j2000.0" => stamp::parse_hapi("2000-01-01T12"),
        name if name.ends_with("epoch") => Some(Time::UNIX_EPOCH),
        _ => stamp::parse_hapi(text.trim()).or_else(|| stamp::parse(text).ok()),
    };
    epoch.ok_or_else(|| format!("the epoch {} is not a time", quoted(text)))
}

fn seconds_in(unit: &str) -> Option<f64> {
    match unit.to_lowercase().as_str() {
        "ns" | "nanoseconds" => Some(1e-9),
        "us" | "µs" | "microseconds" => Some(1e-6),
        "ms" | "msec" | "milliseconds" => Some(1e-3),
        "s" | "sec" | "secs" | "seconds" => Some(1.0),
        "min" | "minutes" => Some(60.0),
        "h" | "hours" => Some(3_600.0),
        "d" | "days" => Some(DAY_SECONDS),
        _ => None,
    }
}

/// Finds an offset such as `UTC+9`, or else a zone's name, anywhere in `text`.
fn stated_zone(text: &str) -> Option<Zone> {
    let offset_pattern =
        pattern!(r"(?i)(?:\b(?:UTC|GMT|UT) ?|^|[\s(\[])([-+−]) ?(\d\d?(?::?\d\d)?)(?:[^-/.\d]|$)");
    if let Some(found) = offset_pattern.captures(text) {
        let (_, [sign, digits]) = found.extract();
        let written = format!("{}{digits}", sign.replace('−', "-"));
        return Some(match stamp::offset(&written) {
            Some(offset) => Zone::Offset(offset),
            None => Zone::Unusable(written),
        });
    }
    let name_pattern = pattern!(
        r"\b(?:[A-Z]{1,3}[SD]T|[CEWM]ET|HKT|SGT|BRT|MSK|MES?Z|[LECMPT]T|TAI|GPS)\b|(?i:\b(?:[ecmp][sd]t|[jkib]st|ces?t|local|eastern|central|mountain|pacific|(?:africa|america|asia|australia|europe|us)/\w+)\b)"
    );
    if let Some(name) = name_pattern.find(text) {
        return Some(Zone::Unusable(name.as_str().into()));
    }
    let says_utc = pattern!(r"(?i)\b(?:UTC|GMT|UT)\b").is_match(text);
    says_utc.then_some(Zone::Offset(TimeDelta::zero()))
}
