//! Cron as operators write it. The `cron` crate wants seconds first, and counts Sunday as 1.

use std::{fmt, str::FromStr};

use serde::Deserialize;

use crate::domain::Time;

const DAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];
/// The last of the six fields.
const WEEKDAY_FIELD: usize = 5;

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Cron {
    text: String,
    schedule: cron::Schedule,
}

impl Cron {
    pub fn after(&self, time: Time) -> impl Iterator<Item = Time> {
        self.schedule.after(&time)
    }
}

impl fmt::Display for Cron {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl TryFrom<String> for Cron {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let mut fields: Vec<String> = text.split_whitespace().map(str::to_owned).collect();
        match fields.len() {
            5 => fields.insert(0, "0".into()),
            6 => {}
            count => {
                return Err(format!(
                    "{text:?} has {count} fields; cron takes five, or six with seconds first"
                ));
            }
        }
        fields[WEEKDAY_FIELD] = name_weekdays(&fields[WEEKDAY_FIELD]);
        let schedule = cron::Schedule::from_str(&fields.join(" ")).map_err(|error| {
            let error = error.to_string();
            format!("{text:?} is not a cron schedule: {}", error.lines().last().unwrap_or_default())
        })?;
        match schedule.after(&Time::UNIX_EPOCH).next() {
            Some(_) => Ok(Self { text, schedule }),
            None => Err(format!("{text:?} names a time that never comes")),
        }
    }
}

/// Rewrites numbered days as names, which mean the same to the crate as to Unix.
fn name_weekdays(field: &str) -> String {
    let parts: Vec<String> =
        field.split(',').map(|part| name_days(part).unwrap_or(part.into())).collect();
    parts.join(",")
}

/// `0`, `5-7` or `1-5/2` as names, with Sunday as 0 or 7. `None` for anything else.
fn name_days(part: &str) -> Option<String> {
    let (range, step) = part.split_once('/').unwrap_or((part, "1"));
    let (first, last) = match range.split_once('-') {
        Some(ends) => ends,
        // `1/2` runs on to Saturday.
        None if part.contains('/') => (range, "6"),
        None => (range, range),
    };
    let first: usize = first.parse().ok()?;
    let last: usize = last.parse().ok()?;
    let step: usize = step.parse().ok()?;
    if step == 0 || first > last || last > 7 {
        return None;
    }
    let names: Vec<&str> = (first..=last).step_by(step).map(|day| DAYS[day % 7]).collect();
    Some(names.join(","))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{iso, row_time};

    /// The first run after Tuesday 2030-01-01 00:00.
    fn next(text: &str) -> Result<String, String> {
        Cron::try_from(text.to_owned()).map(|cron| iso(cron.after(row_time(0)).next().unwrap()))
    }

    #[test]
    fn five_and_six_fields_both_work() {
        assert_eq!(next("*/5 * * * *").unwrap(), "2030-01-01T00:05:00Z");
        assert_eq!(next("30 */5 * * * *").unwrap(), "2030-01-01T00:00:30Z");
    }

    #[test]
    fn weekdays_count_as_in_unix_cron() {
        for sunday in ["0", "7", "SUN", "0-1"] {
            assert_eq!(next(&format!("0 0 * * {sunday}")).unwrap(), "2030-01-06T00:00:00Z");
        }
        assert_eq!(next("0 0 * * 5-7").unwrap(), "2030-01-04T00:00:00Z");
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["often", "61 * * * *", "* * * * 9", "0 0 30 2 *"] {
            assert!(next(text).unwrap_err().contains(text));
        }
    }
}
