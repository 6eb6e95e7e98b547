//! Time stamps as feeds and people spell them. A stamp without a zone is UTC.

use std::ops::RangeInclusive;

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, TimeDelta};

use crate::domain::{Time, quoted};

const YEARS: RangeInclusive<i32> = 1900..=2200;

/// How to read a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A stamp as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CalendarTime {
    /// If the stamp names no zone, this reads it as UTC.
    pub time: Time,
    pub has_zone: bool,
}

/// Reads a stamp whose date is not ambiguous.
pub fn parse(text: &str) -> Result<Time, String> {
    let day_first = parse_as(text, DateOrder::DayFirst);
    let month_first =
        if starts_with_year(text) { None } else { parse_as(text, DateOrder::MonthFirst) };
    match (day_first, month_first) {
        (Some(one), Some(other)) if one != other => Err(ambiguous(text)),
        (Some(time), _) | (None, Some(time)) => Ok(time),
        (None, None) => Err(unreadable(text)),
    }
}

pub fn starts_with_year(text: &str) -> bool {
    text.bytes().take(4).all(|byte| byte.is_ascii_digit())
}

pub fn unreadable(text: &str) -> String {
    format!("{} is not a time such as 2024-05-10T13:35:00Z", quoted(text))
}

fn ambiguous(text: &str) -> String {
    format!("{} could be day first or month first; write dates as 2024-05-10", quoted(text))
}

fn parse_as(text: &str, order: DateOrder) -> Option<Time> {
    let text = text.trim();
    let time = match parse_unix(text) {
        Some(time) => time,
        None => parse_calendar(text, order)?.time,
    };
    in_range(time)
}

/// Reads a date, with or without a time of day.
pub fn parse_calendar(text: &str, order: DateOrder) -> Option<CalendarTime> {
    if let Ok(time) = DateTime::parse_from_rfc3339(text) {
        return Some(CalendarTime { time: time.to_utc(), has_zone: true });
    }
    // Python's HAPI client returns stamps as bytes, which print as b'...'.
    let text = text.strip_prefix("b'").and_then(|rest| rest.strip_suffix('\'')).unwrap_or(text);
    if let Some(time) = parse_date_and_clock(text, order) {
        return Some(time);
    }
    // HAPI would read any four digits as a year.
    if !text.contains(['-', 'Z']) {
        return None;
    }
    Some(CalendarTime { time: parse_hapi(text)?, has_zone: text.ends_with('Z') })
}

pub fn in_range(time: Time) -> Option<Time> {
    // A leap second's stamp would not survive the database.
    let time = DateTime::from_timestamp_millis(time.timestamp_millis())?;
    YEARS.contains(&time.year()).then_some(time)
}

/// Unix seconds or milliseconds. Only a table's times can have another epoch.
fn parse_unix(text: &str) -> Option<Time> {
    let count: f64 = text.parse().ok()?;
    let seconds = match count {
        1e8..1e10 => count,
        3e11..1e13 => count / 1000.0,
        _ => return None,
    };
    DateTime::from_timestamp(seconds.round() as i64, 0)
}

fn parse_date_and_clock(text: &str, order: DateOrder) -> Option<CalendarTime> {
    let (date, rest) = split_date(text, order)?;
    if matches!(rest.trim_start(), "" | "Z") {
        let midnight = date.and_time(NaiveTime::MIN).and_utc();
        return Some(CalendarTime { time: midnight, has_zone: !rest.is_empty() });
    }
    let rest = rest.trim_start_matches(['T', 't', ' ', ',', '_', ':', '-', '/']);
    let clock_formats: &[&str] = match leading_digits(rest) {
        4 => &["%H%M"],
        6 => &["%H%M%S%.f"],
        _ => &["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"],
    };
    let (clock, zone) = clock_formats
        .iter()
        .find_map(|format| NaiveTime::parse_and_remainder(rest, format).ok())?;
    let zone = zone.trim();
    let time = date.and_time(clock).and_utc() - offset(zone)?;
    Some(CalendarTime { time, has_zone: !zone.is_empty() })
}

/// The date at the start of `text`, and the text after it.
fn split_date(text: &str, order: DateOrder) -> Option<(NaiveDate, &str)> {
    // A date with no separators is known only by its number of digits.
    let compact = match leading_digits(text) {
        7 => split_date_as(text, "%Y%j"),
        8 => split_date_as(text, "%Y%m%d"),
        _ => None,
    };
    compact.or_else(|| date_formats(order).find_map(|format| split_date_as(text, format)))
}

fn split_date_as<'a>(text: &'a str, format: &str) -> Option<(NaiveDate, &'a str)> {
    let (date, rest) = NaiveDate::parse_and_remainder(text, format).ok()?;
    let ends_inside_number = rest.starts_with(|c: char| c.is_ascii_digit());
    // A day of the year has three digits, or 2024-05 would be the 5th of January.
    let has_short_day = format.ends_with("%j") && text.len() - rest.len() != format.len() + 3;
    if ends_inside_number || has_short_day || !YEARS.contains(&date.year()) {
        return None;
    }
    Some((date, rest))
}

fn leading_digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

fn date_formats(order: DateOrder) -> impl Iterator<Item = &'static str> {
    let numeric = match order {
        DateOrder::DayFirst => ["%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y"],
        DateOrder::MonthFirst => ["%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y"],
    };
    let year_first = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y %b %d"];
    let day_of_year = ["%Y-%j", "%Y:%j", "%Y/%j", "%Y %j"];
    let named = ["%d.%m.%Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%B %d, %Y", "%B %d %Y"];
    numeric.into_iter().chain(year_first).chain(day_of_year).chain(named)
}

/// How far ahead of UTC `+05:30`, `UTC-4` or `Z` is.
pub fn offset(zone: &str) -> Option<TimeDelta> {
    let zone = zone.to_ascii_uppercase();
    let utc_names = ["UTC", "GMT", "UT", "Z"];
    let zone = utc_names.iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(&zone);
    if zone.is_empty() {
        return Some(TimeDelta::zero());
    }
    let (sign, digits) = match zone.split_at_checked(1)? {
        ("+", digits) => (1, digits.replace(':', "")),
        ("-", digits) => (-1, digits.replace(':', "")),
        _ => return None,
    };
    let number = i64::from(digits.parse::<u16>().ok()?);
    let (hours, minutes) =
        if digits.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
    (hours <= 14 && minutes < 60).then(|| TimeDelta::minutes(sign * (60 * hours + minutes)))
}

/// HAPI's `yyyy-mm-ddThh:mm:ss.sssZ` or `yyyy-dddThh:mm:ss.sssZ`, cut short after any part.
pub fn parse_hapi(text: &str) -> Option<Time> {
    let text = text.strip_suffix('Z').unwrap_or(text);
    let (date, clock) = text.split_once('T').unwrap_or((text, "00"));
    let midnight = parse_hapi_date(date)?.and_time(NaiveTime::MIN).and_utc();
    Some(midnight + parse_hapi_clock(clock)?)
}

fn parse_hapi_date(text: &str) -> Option<NaiveDate> {
    let parts: Vec<&str> = text.split('-').collect();
    let year = parse_digits(parts[0], 4)? as i32;
    match parts[1..] {
        [] => NaiveDate::from_yo_opt(year, 1),
        [day] if day.len() == 3 => NaiveDate::from_yo_opt(year, parse_digits(day, 3)?),
        [month] => NaiveDate::from_ymd_opt(year, parse_digits(month, 2)?, 1),
        [month, day] => {
            NaiveDate::from_ymd_opt(year, parse_digits(month, 2)?, parse_digits(day, 2)?)
        }
        _ => None,
    }
}

/// The time since midnight. HAPI allows 24:00 and a leap second.
fn parse_hapi_clock(text: &str) -> Option<TimeDelta> {
    let (clock, fraction) = text.split_once('.').unwrap_or((text, ""));
    let mut parts = clock.split(':');
    let hour = parse_digits(parts.next().unwrap_or("00"), 2)?;
    let minute = parse_digits(parts.next().unwrap_or("00"), 2)?;
    let second = parse_digits(parts.next().unwrap_or("00"), 2)?;
    if parts.next().is_some() || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let seconds = hour * 3_600 + minute * 60 + second;
    if minute > 59 || second > 60 || seconds > 86_400 {
        return None;
    }
    // The fraction is padded or cut to six digits.
    let microseconds = parse_digits(&format!("{fraction:0<6.6}"), 6)?;
    TimeDelta::new(seconds.into(), microseconds * 1_000)
}

/// Reads exactly `count` digits.
fn parse_digits(text: &str, count: usize) -> Option<u32> {
    if text.len() != count || leading_digits(text) != count {
        return None;
    }
    text.parse().ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{domain::iso, seeded};

    #[test]
    fn every_usual_spelling_gives_the_same_instant() {
        let spellings = [
            "2024-05-13T13:35:00Z",
            "2024-05-13T13:35:00",
            "2024-05-13T13:35Z",
            "2024-05-13 13:35:00.000",
            "2024-05-13 13:35 UTC",
            "2024-05-13T19:05:00+05:30",
            "2024-05-13T14:35:00+0100",
            "2024-05-13 09:35:00-04",
            "2024/05/13 13:35",
            "2024-134T13:35:00Z",
            "2024-134-13:35:00",
            "2024:134:13:35:00",
            "2024134T133500",
            "b'2024-05-13T13:35:00.000Z'",
            "20240513T133500Z",
            "13.05.2024 13:35",
            "13/05/2024 13:35",
            "5/13/2024 1:35 PM",
            "5/13/24 13:35",
            "13 May 2024 13:35",
            "May 13, 2024 1:35:00 pm",
            "1715607300",
            "1715607300000",
        ];
        for text in spellings {
            assert_eq!(parse(text).map(iso).as_deref(), Ok("2024-05-13T13:35:00Z"), "{text}");
        }
    }

    #[test]
    fn what_cannot_be_known_is_refused() {
        assert!(parse("01/02/2024 10:00").unwrap_err().contains("day first or month first"));
        for text in [
            "",
            "Unk",
            "60000",
            "2024-05-13 13:35 EST",
            "2024-05-13 13:35+05:99",
            "2024-13-45",
            "0001-01-01T00:00:00Z",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_hapi_time_may_be_cut_short_after_any_part() {
        let spellings = "2030Z 2030-01 2030-001Z 2030-01-01 2030-01-01T00Z 2030-001T00:00 \
            2029-12-31T24:00:00Z 2030-01-01T00:00:00.000000000000Z";
        for text in spellings.split_whitespace() {
            assert_eq!(
                parse_hapi(text).map(iso).as_deref(),
                Some("2030-01-01T00:00:00Z"),
                "{text}"
            );
        }
        for text in ["2030-01", "2030-01-01T00Z", "2030-001T00Z"] {
            assert_eq!(parse(text).map(iso).as_deref(), Ok("2030-01-01T00:00:00Z"), "{text}");
        }
        for text in ["", "2030-13", "2030-366", "2030-01-01T", "2030-01-01T24:01", "2030-001T00+01"]
        {
            assert_eq!(parse_hapi(text), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn both_forms_give_the_instant_back(milliseconds in 0i64..4_000_000_000_000) {
            let time = Time::from_timestamp_millis(milliseconds).unwrap();
            for form in ["%Y-%m-%dT%H:%M:%S%.3fZ", "%Y-%jT%H:%M:%S%.9f"] {
                prop_assert_eq!(parse_hapi(&time.format(form).to_string()), Some(time));
            }
        }

        #[test]
        fn a_time_with_a_stray_character_is_refused(noise in "[0-9T:.Z-]{0,12}[é+ x][0-9T:.Z-]{0,9}") {
            prop_assert_eq!(parse_hapi(&format!("2030-{noise}")), None);
        }

        #[test]
        fn a_stamp_is_refused_or_lies_in_range(text in "[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}[ T][0-9:+Zé-]{0,14}") {
            prop_assert!(parse(&text).ok().is_none_or(|time| YEARS.contains(&time.year())));
        }
    }
}
