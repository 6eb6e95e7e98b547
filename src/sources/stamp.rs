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

/// Reads a stamp whose date is not ambiguous.
pub fn parse(text: &str) -> Result<Time, String> {
    let day_first = parse_as(text, DateOrder::DayFirst);
    let starts_with_year = text.bytes().take(4).all(|byte| byte.is_ascii_digit());
    let month_first = if starts_with_year { None } else { parse_as(text, DateOrder::MonthFirst) };
    match (day_first, month_first) {
        (Some(one), Some(other)) if one != other => Err(ambiguous(text)),
        (one, other) => one.or(other).ok_or_else(|| unreadable(text)),
    }
}

pub fn unreadable(text: &str) -> String {
    format!("{} is not a time such as 2024-05-10T13:35:00Z", quoted(text))
}

pub fn ambiguous(text: &str) -> String {
    format!("{} could be day first or month first; write dates as 2024-05-10", quoted(text))
}

pub fn parse_as(text: &str, order: DateOrder) -> Option<Time> {
    let text = text.trim();
    let time = match DateTime::parse_from_rfc3339(text) {
        Ok(time) => time.to_utc(),
        Err(_) => from_count(text).or_else(|| from_parts(text, order))?,
    };
    // A leap second's stamp would not survive the database.
    let time = DateTime::from_timestamp_millis(time.timestamp_millis())?;
    YEARS.contains(&time.year()).then_some(time)
}

/// Unix seconds or milliseconds, or a spreadsheet's day count with its fraction.
fn from_count(text: &str) -> Option<Time> {
    let count: f64 = text.parse().ok()?;
    let seconds = match count {
        1e8..1e10 => count,
        3e11..1e13 => count / 1000.0,
        2e4..1e5 => (count - 25_569.0) * 86_400.0,
        _ => return None,
    };
    DateTime::from_timestamp(seconds.round() as i64, 0)
}

fn from_parts(text: &str, order: DateOrder) -> Option<Time> {
    let (date, rest) = date_formats(order).find_map(|format| {
        let (date, rest) = NaiveDate::parse_and_remainder(text, format).ok()?;
        let whole = !rest.starts_with(|c: char| c.is_ascii_digit());
        (whole && YEARS.contains(&date.year())).then_some((date, rest))
    })?;
    let rest = rest.trim_start_matches(['T', 't', ' ', ',', '_']);
    if matches!(rest, "" | "Z") {
        return Some(date.and_time(NaiveTime::MIN).and_utc());
    }
    let clocks = ["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M", "%H%M%S", "%H%M"];
    let (clock, zone) = clocks.iter().find_map(|f| NaiveTime::parse_and_remainder(rest, f).ok())?;
    Some(date.and_time(clock).and_utc() - offset(zone.trim())?)
}

fn date_formats(order: DateOrder) -> impl Iterator<Item = &'static str> {
    let numeric = match order {
        DateOrder::DayFirst => ["%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y"],
        DateOrder::MonthFirst => ["%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y"],
    };
    let year_first = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y-%j", "%Y %b %d"];
    let named = ["%d.%m.%Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%B %d, %Y", "%B %d %Y"];
    numeric.into_iter().chain(year_first).chain(named)
}

fn offset(zone: &str) -> Option<TimeDelta> {
    let zone = zone.to_ascii_uppercase();
    let zone = ["UTC", "GMT", "UT", "Z"].iter().find_map(|z| zone.strip_prefix(z)).unwrap_or(&zone);
    let (sign, digits) = match zone.split_at_checked(1) {
        None => return zone.is_empty().then(TimeDelta::zero),
        Some(("+", digits)) => (1, digits.replace(':', "")),
        Some(("-", digits)) => (-1, digits.replace(':', "")),
        Some(_) => return None,
    };
    let number = i64::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 { number * 60 } else { number / 100 * 60 + number % 100 };
    (minutes <= 14 * 60).then(|| TimeDelta::minutes(sign * minutes))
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
            "20240513T133500Z",
            "13.05.2024 13:35",
            "13/05/2024 13:35",
            "5/13/2024 1:35 PM",
            "5/13/24 13:35",
            "13 May 2024 13:35",
            "May 13, 2024 1:35:00 pm",
            "1715607300",
            "1715607300000",
            "45425.5659722222",
        ];
        for text in spellings {
            assert_eq!(parse(text).map(iso).as_deref(), Ok("2024-05-13T13:35:00Z"), "{text}");
        }
    }

    #[test]
    fn what_cannot_be_known_is_refused() {
        assert!(parse("01/02/2024 10:00").unwrap_err().contains("day first or month first"));
        for text in ["", "Unk", "2024-05-13 13:35 EST", "2024-13-45", "0001-01-01T00:00:00Z"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn a_stamp_is_refused_or_lies_in_range(text in "[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}[ T][0-9:+Zé-]{0,14}") {
            prop_assert!(parse(&text).ok().is_none_or(|time| YEARS.contains(&time.year())));
        }
    }
}
