//! HAPI's request parameters, and the status codes for what is wrong with them.

use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use chrono::{NaiveDate, NaiveTime, TimeDelta};
use serde_json::{Value, json};

use super::datasets::Dataset;
use crate::{
    api::problem::Problem,
    domain::{Time, all_time, quoted},
};

pub const VERSION: &str = "3.1";
/// HAPI 2's names, which version 3 must still take.
const OLD_NAMES: [(&str, &str); 3] =
    [("id", "dataset"), ("time.min", "start"), ("time.max", "stop")];

#[derive(Debug)]
pub struct Refusal {
    http: StatusCode,
    code: u16,
    message: String,
}

impl Refusal {
    pub fn new(code: u16, cause: impl std::fmt::Display) -> Self {
        let is_unknown_name = matches!(code, 1406 | 1407);
        let http = if is_unknown_name { StatusCode::NOT_FOUND } else { StatusCode::BAD_REQUEST };
        Self { http, code, message: format!("Bad request - {cause}") }
    }
}

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        let message = format!("Internal server error - {problem}");
        Self { http: StatusCode::INTERNAL_SERVER_ERROR, code: 1500, message }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = json!({"code": self.code, "message": self.message});
        (self.http, Json(json!({"HAPI": VERSION, "status": status}))).into_response()
    }
}

pub struct Request(Vec<(String, String)>);

impl Request {
    /// Refuses a parameter that is not among `known`, or is given twice.
    pub fn read(query: Option<String>, known: &[&str]) -> Result<Self, Refusal> {
        let mut request = Self(Vec::new());
        for (name, value) in url::form_urlencoded::parse(query.unwrap_or_default().as_bytes()) {
            let renamed = OLD_NAMES.iter().find(|(old, _)| *old == name);
            let name = renamed.map_or(&*name, |(_, new)| new);
            if !known.contains(&name) {
                return Err(Refusal::new(
                    1401,
                    format!("unknown API parameter name {}", quoted(name)),
                ));
            }
            if request.get(name).is_some() {
                return Err(Refusal::new(1400, format!("{name} is given twice")));
            }
            request.0.push((name.into(), value.into()));
        }
        Ok(request)
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub fn dataset(&self) -> Result<Dataset, Refusal> {
        let id = self.get("dataset").ok_or_else(|| Refusal::new(1400, "dataset is missing"))?;
        let dataset = Dataset::all().find(|dataset| dataset.id() == id);
        dataset.ok_or_else(|| Refusal::new(1406, format!("unknown dataset id {}", quoted(id))))
    }

    /// The places among `parameters` of those asked for. The time is always the first.
    pub fn columns(&self, parameters: &[Value]) -> Result<Vec<usize>, Refusal> {
        // Clients send an empty list to mean all of them.
        let Some(names) = self.get("parameters").filter(|names| !names.is_empty()) else {
            return Ok((0..parameters.len()).collect());
        };
        let place = |name: &str| {
            let place = parameters.iter().position(|parameter| parameter["name"] == name);
            place.ok_or_else(|| {
                Refusal::new(1407, format!("unknown dataset parameter {}", quoted(name)))
            })
        };
        let mut columns = names.split(',').map(place).collect::<Result<Vec<_>, _>>()?;
        if !columns.is_sorted_by(|a, b| a < b) {
            return Err(Refusal::new(1411, "out of order or duplicate parameters"));
        }
        if columns[0] != 0 {
            columns.insert(0, 0);
        }
        Ok(columns)
    }

    pub fn span(&self) -> Result<(Time, Time), Refusal> {
        let time = |name: &str, code| {
            let text =
                self.get(name).ok_or_else(|| Refusal::new(code, format!("{name} is missing")))?;
            parse_time(text).ok_or_else(|| {
                let text = quoted(text);
                Refusal::new(code, format!("{name} {text} is not a time such as 2024-05-10T13:35Z"))
            })
        };
        let (start, stop) = (time("start", 1402)?, time("stop", 1403)?);
        if start >= stop {
            return Err(Refusal::new(1404, "start time equal to or after stop time"));
        }
        let (earliest, latest) = all_time();
        Ok((start.clamp(earliest, latest), stop.clamp(earliest, latest)))
    }
}

/// `yyyy-mm-ddThh:mm:ss.sssZ` or `yyyy-dddThh:mm:ss.sssZ`, cut short after any part.
fn parse_time(text: &str) -> Option<Time> {
    let text = text.strip_suffix('Z').unwrap_or(text);
    let (date, clock) = text.split_once('T').unwrap_or((text, "00"));
    let number = |part: &str, length: usize| {
        let is_plain = part.len() == length && part.bytes().all(|byte| byte.is_ascii_digit());
        part.parse::<u32>().ok().filter(|_| is_plain)
    };
    let parts: Vec<&str> = date.split('-').collect();
    let year = number(parts[0], 4)? as i32;
    let date = match parts[1..] {
        [] => NaiveDate::from_yo_opt(year, 1),
        [day] if day.len() == 3 => NaiveDate::from_yo_opt(year, number(day, 3)?),
        [month] => NaiveDate::from_ymd_opt(year, number(month, 2)?, 1),
        [month, day] => NaiveDate::from_ymd_opt(year, number(month, 2)?, number(day, 2)?),
        _ => None,
    };
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, ""));
    let mut parts = clock.split(':');
    let mut seconds = 0;
    for most in [24, 59, 60] {
        seconds = seconds * 60 + number(parts.next().unwrap_or("00"), 2).filter(|&n| n <= most)?;
    }
    let is_whole = parts.next().is_none() && fraction.bytes().all(|byte| byte.is_ascii_digit());
    let microseconds = number(&format!("{fraction:0<6.6}"), 6).filter(|_| is_whole)?;
    let since_midnight = TimeDelta::new(seconds.into(), microseconds * 1_000)?;
    (seconds <= 86_400).then_some(date?.and_time(NaiveTime::MIN).and_utc() + since_midnight)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{domain::iso, seeded};

    #[test]
    fn a_time_may_be_cut_short_after_any_part() {
        let spellings = "2030Z 2030-01 2030-001Z 2030-01-01 2030-01-01T00Z 2030-001T00:00 \
            2029-12-31T24:00:00Z 2030-01-01T00:00:00.000000000000Z";
        for text in spellings.split_whitespace() {
            assert_eq!(
                parse_time(text).map(iso).as_deref(),
                Some("2030-01-01T00:00:00Z"),
                "{text}"
            );
        }
        for text in ["", "2030-13", "2030-366", "2030-01-01T", "2030-01-01T24:01", "2030-001T00+01"]
        {
            assert_eq!(parse_time(text), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn both_forms_give_the_instant_back(milliseconds in 0i64..4_000_000_000_000) {
            let time = Time::from_timestamp_millis(milliseconds).unwrap();
            for form in ["%Y-%m-%dT%H:%M:%S%.3fZ", "%Y-%jT%H:%M:%S%.9f"] {
                prop_assert_eq!(parse_time(&time.format(form).to_string()), Some(time));
            }
        }

        #[test]
        fn a_time_with_a_stray_character_is_refused(noise in "[0-9T:.Z-]{0,12}[é+ x][0-9T:.Z-]{0,9}") {
            prop_assert_eq!(parse_time(&format!("2030-{noise}")), None);
        }
    }
}
