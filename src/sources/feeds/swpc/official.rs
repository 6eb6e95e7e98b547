//! SWPC's official products: its alert messages, and its S-scale reading and outlook.

use anyhow::{Context, anyhow, ensure};
use chrono::{NaiveDate, NaiveDateTime};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    domain::{Limit, Time, quoted},
    history::{Activity, FLARES_MATTER_FOR, Report, Reported},
    skill::YesNoForecast,
    sources::{
        feeds::parsing::{json_records, parsed::Parsed},
        stamp,
    },
};

pub const ALERTS_PATH: &str = "products/alerts.json";
pub const SCALES_PATH: &str = "products/noaa-scales.json";
pub const ALERTS_FEED: &str = "swpc_alerts";
pub const SCALES_FEED: &str = "swpc_scales";
/// The longest real message is about 1,500 bytes.
const MAX_MESSAGE_BYTES: usize = 16 << 10;

#[derive(Debug, PartialEq, sqlx::FromRow)]
pub struct OfficialAlert {
    pub issued_at: Time,
    /// Such as `P11W`. Those of proton events start with `P`.
    pub product_id: String,
    pub message: String,
}

impl OfficialAlert {
    /// The line that says what the message is, such as `WARNING: Proton 10MeV ...`.
    pub fn headline(&self) -> &str {
        let preamble = ["Space Weather Message Code", "Serial Number", "Issue Time"];
        let is_preamble = |line: &str| preamble.iter().any(|start| line.starts_with(start));
        let mut lines = self.message.lines().map(str::trim);
        lines.find(|line| !line.is_empty() && !is_preamble(line)).unwrap_or(&self.product_id)
    }

    /// What it says of `limit`, if it issues, extends or cancels a warning of that.
    pub fn yes_no_forecast(&self, limit: Limit) -> Option<YesNoForecast> {
        let (kind, subject) = self.headline().split_once(": ")?;
        let wanted = format!(
            "Proton {}MeV Integral Flux above {}pfu",
            limit.channel.mev()?,
            limit.threshold_pfu
        );
        if !subject.starts_with(&wanted) {
            return None;
        }
        let issued_at = self.issued_at;
        match kind {
            "WARNING" | "EXTENDED WARNING" => {
                let until = self.time("Now Valid Until:").or(self.time("Valid To:"))?;
                Some(YesNoForecast { issued_at, until, is_warning: true })
            }
            "CANCEL WARNING" => {
                Some(YesNoForecast { issued_at, until: issued_at, is_warning: false })
            }
            _ => None,
        }
    }

    /// What it reports of a flare's position, or of a type II burst.
    pub fn report(&self) -> Option<Report> {
        let headline = self.headline().trim_start_matches("CORRECTED ");
        if headline.starts_with("ALERT: Type II ") {
            let start = self.time("Begin Time:")?;
            Some(Report::Burst { start, speed_km_s: self.burst_speed_km_s() })
        } else if headline.starts_with("SUMMARY: X-ray") {
            let peak = self.time("Maximum Time:")?;
            Some(Report::Position { peak, longitude_deg: self.flare_longitude_deg()? })
        } else {
            None
        }
    }

    fn burst_speed_km_s(&self) -> Option<f64> {
        let text = self.field("Estimated Velocity:").or(self.field("Estimate Velocity:"))?;
        let speed = text.trim_end_matches("km/s").trim().parse().ok()?;
        (100.0..5000.0).contains(&speed).then_some(speed)
    }

    /// 70 for `S01W70`, and -5 for `N20E05`.
    fn flare_longitude_deg(&self) -> Option<f64> {
        let location = self.field("Location:")?;
        let degrees_after = |side| {
            let (_, digits) = location.split_once(side)?;
            let degrees: u8 = digits.parse().ok()?;
            (degrees <= 99).then_some(f64::from(degrees))
        };
        degrees_after('W').or(degrees_after('E').map(|east| -east))
    }

    /// Whether it cancels or corrects `earlier`. A correction reuses the serial number, or reports
    /// the same burst again.
    fn replaces(&self, earlier: &Self) -> bool {
        if self.product_id != earlier.product_id || self.issued_at <= earlier.issued_at {
            return false;
        }
        let serials = [self.field("Cancel Serial Number:"), self.field("Serial Number:")];
        let has_its_serial =
            earlier.field("Serial Number:").is_some_and(|serial| serials.contains(&Some(serial)));
        let repeats_its_burst = match (self.report(), earlier.report()) {
            (
                Some(Report::Burst { start, .. }),
                Some(Report::Burst { start: earlier_start, .. }),
            ) => start == earlier_start,
            _ => false,
        };
        has_its_serial || repeats_its_burst
    }

    fn field(&self, name: &str) -> Option<&str> {
        self.message.lines().find_map(|line| line.trim().strip_prefix(name)).map(str::trim)
    }

    fn time(&self, name: &str) -> Option<Time> {
        Some(NaiveDateTime::parse_from_str(self.field(name)?, "%Y %b %d %H%M UTC").ok()?.and_utc())
    }
}

/// Adds what `alerts` report, each from its issue until it is cancelled or corrected.
pub fn add_reports(activity: &mut Activity, mut alerts: Vec<OfficialAlert>) {
    alerts.sort_by_key(|alert| alert.issued_at);
    for (place, alert) in alerts.iter().enumerate() {
        activity.alerts.push((), alert.issued_at);
        if let Some(report) = alert.report() {
            let until = alert.issued_at + FLARES_MATTER_FOR;
            let mut later = alerts[place..].iter().take_while(|later| later.issued_at <= until);
            let withdrawn_at =
                later.find(|later| later.replaces(alert)).map(|later| later.issued_at);
            activity.reports.push(Reported { report, withdrawn_at }, alert.issued_at);
        }
    }
}

/// Stored as JSON, so fields may be added but never renamed.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Scales {
    pub issued_at: Time,
    /// The S level now, from 0 to 5.
    pub level: Option<u8>,
    /// For each day forecast, the chance of S1 or above in percent.
    pub days: Vec<(NaiveDate, Option<u8>)>,
}

#[derive(Deserialize)]
struct AlertRecord {
    product_id: String,
    issue_datetime: String,
    message: String,
}

/// The alerts of `alerts.json`, and what could not be read.
pub fn parse_alerts(body: &[u8]) -> anyhow::Result<(Vec<OfficialAlert>, Parsed)> {
    let mut alerts = Vec::new();
    let parsed = json_records::read_each(body, |record: AlertRecord, _| {
        let AlertRecord { product_id, issue_datetime, message } = record;
        let is_code = product_id.bytes().all(|byte| byte.is_ascii_alphanumeric());
        if !is_code || !(1..=16).contains(&product_id.len()) {
            return Err(format!("product_id {} is not a code", quoted(&product_id)));
        }
        if message.len() > MAX_MESSAGE_BYTES {
            return Err(format!("the message is over {MAX_MESSAGE_BYTES} bytes"));
        }
        // Line ends are mixed, and a control character could act on a terminal.
        let message = message.replace(|c: char| c.is_control() && c != '\n', "");
        alerts.push(OfficialAlert {
            issued_at: stamp::parse(&issue_datetime)?,
            product_id,
            message,
        });
        Ok(())
    })?;
    Ok((alerts, parsed))
}

/// `noaa-scales.json`, whose key `0` is the present, and `1` to `3` the days forecast.
pub fn parse_scales(body: &[u8]) -> anyhow::Result<Scales> {
    let start = || quoted(&String::from_utf8_lossy(&body[..body.len().min(200)]));
    let opening = body.iter().position(|&byte| byte == b'{').unwrap_or(0);
    let mut reader = serde_json::Deserializer::from_slice(&body[opening..]);
    let json = Value::deserialize(&mut reader)
        .map_err(|_| anyhow!("expected a whole JSON object, found {}", start()))?;
    let now = &json["0"];
    ensure!(now["S"].is_object(), "expected an S scale under the key \"0\", found {}", start());
    let stamps = now["DateStamp"].as_str().zip(now["TimeStamp"].as_str());
    let (date, clock) = stamps.context("the key \"0\" lacks its DateStamp or TimeStamp")?;
    let day = |key: &str| {
        let date = stamp::parse(json[key]["DateStamp"].as_str()?).ok()?.date_naive();
        Some((date, whole_number(&json[key]["S"]["Prob"], 100)))
    };
    Ok(Scales {
        issued_at: stamp::parse(&format!("{date} {clock}")).map_err(anyhow::Error::msg)?,
        level: whole_number(&now["S"]["Scale"], 5),
        days: ["1", "2", "3"].into_iter().filter_map(day).collect(),
    })
}

/// SWPC spells these as text. One that cannot be read is unknown, and never 0.
fn whole_number(value: &Value, most: u8) -> Option<u8> {
    let text = value.as_str().map_or_else(|| value.to_string(), |text| text.trim().into());
    text.parse().ok().filter(|&number| number <= most)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::{
        domain::{iso, row_time},
        seeded,
    };

    fn alert(message: &str) -> Value {
        json!({"product_id": "P11W", "issue_datetime": "2030-01-01 00:05:42.033", "message": message})
    }

    fn scales(level: Value, chance: Value) -> String {
        json!({
            "0": {"DateStamp": "2030-01-01", "TimeStamp": "07:47:00", "S": {"Scale": level}},
            "1": {"DateStamp": "2030-01-01", "S": {"Prob": chance}},
            "2": {"DateStamp": "2030-01-02", "S": {"Prob": "5"}},
        })
        .to_string()
    }

    #[test]
    fn the_headline_follows_the_preamble_whatever_the_line_ends() {
        let message = "Space Weather Message Code: X\r\nSerial Number: 1\nIssue Time: now\r\n\r\nWARNING: made up \nMore";
        let (alerts, _) = parse_alerts(json!([alert(message)]).to_string().as_bytes()).unwrap();
        assert_eq!(alerts[0].headline(), "WARNING: made up");
        assert_eq!(iso(alerts[0].issued_at), "2030-01-01T00:05:42Z");
    }

    #[test]
    fn a_position_is_positive_to_the_west_and_a_cancelled_burst_is_none() {
        let report = |message: &str| {
            parse_alerts(json!([alert(message)]).to_string().as_bytes()).unwrap().0[0].report()
        };
        let (peak, time) = (row_time(1), "Time: 2030 Jan 01 0005 UTC");
        let flare =
            |place| report(&format!("SUMMARY: X-ray Event \r\nMaximum {time}\nLocation: {place}"));
        let at = |longitude_deg| Some(Report::Position { peak, longitude_deg });
        assert_eq!(["S01W70", "N20E05", "na", ""].map(flare), [at(70.0), at(-5.0), None, None]);
        let burst = format!("ALERT: Type II Radio\nBegin {time}\nEstimate Velocity: 900 km/s");
        assert_eq!(report(&burst), Some(Report::Burst { start: peak, speed_km_s: Some(900.0) }));
        assert_eq!(
            [report(&format!("CANCEL {burst}")), report(&burst.replace("II", "IV"))],
            [None; 2]
        );
    }

    #[test]
    fn a_burst_stands_until_it_is_cancelled_or_corrected() {
        let burst = |serial: u32, speed: u32| {
            format!(
                "Serial Number: {serial}\nALERT: Type II Radio\nBegin Time: 2030 Jan 01 0005 UTC\n\
                 Estimated Velocity: {speed} km/s"
            )
        };
        let cancel = |serial: u32| {
            format!("Serial Number: 9\nCANCEL ALERT: Type II Radio\nCancel Serial Number: {serial}")
        };
        let speeds_after = |second: String| {
            let at = |row, message| OfficialAlert {
                issued_at: row_time(row),
                product_id: "TIIA".into(),
                message,
            };
            let mut history = crate::history::History::default();
            add_reports(&mut history.activity, vec![at(8, second), at(4, burst(1, 900))]);
            [7, 8].map(|row| {
                let reports = history.as_of(row_time(row)).activity().reports(row_time(0));
                let speeds = reports.map(|report| match report {
                    Report::Burst { speed_km_s, .. } => speed_km_s.unwrap(),
                    Report::Position { .. } => panic!("{report:?}"),
                });
                speeds.collect::<Vec<_>>()
            })
        };
        assert_eq!(speeds_after(cancel(1)), [vec![900.0], vec![]]);
        assert_eq!(speeds_after(cancel(2)), [[900.0], [900.0]]);
        assert_eq!(speeds_after(burst(1, 500)), [[900.0], [500.0]]);
        assert_eq!(speeds_after(burst(2, 500)), [[900.0], [500.0]]);
    }

    #[test]
    fn a_bad_alert_costs_only_itself() {
        let undated = json!({"product_id": "P11A", "issue_datetime": "Unk", "message": ""});
        let body = json!([alert("one"), undated, alert("two")]).to_string();
        let (alerts, parsed) = parse_alerts(body.as_bytes()).unwrap();
        assert_eq!((alerts.len(), parsed.reject_count), (2, 1));
    }

    #[test]
    fn a_scale_that_cannot_be_read_is_unknown() {
        let read = |level, chance| {
            let scales = parse_scales(scales(level, chance).as_bytes()).unwrap();
            (scales.level, scales.days[0].1, scales.days[1].1)
        };
        assert_eq!(read(json!("2"), json!(75)), (Some(2), Some(75), Some(5)));
        assert_eq!(read(json!(null), json!("175")), (None, None, Some(5)));
    }

    #[test]
    fn scales_of_another_shape_are_an_error_that_shows_them() {
        for body in ["", "<html>busy</html>", r#"[{"S": 1}]"#, r#"{"0": {"DateSt"#] {
            let error = parse_scales(body.as_bytes()).unwrap_err().to_string();
            assert!(error.contains(&quoted(body)), "{error}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn any_message_keeps_its_text_and_loses_its_controls(message in "[\\x00-\\x7f\u{9b}é]{0,60}") {
            let (alerts, _) = parse_alerts(json!([alert(&message)]).to_string().as_bytes()).unwrap();
            let kept: String = message.chars().filter(|&c| !c.is_control() || c == '\n').collect();
            prop_assert_eq!(&alerts[0].message, &kept);
        }

        #[test]
        fn scales_stay_in_range(level in "-?[0-9.e]{0,3}", chance in -50i32..300) {
            let scales = parse_scales(scales(json!(level), json!(chance)).as_bytes()).unwrap();
            prop_assert!(scales.level.is_none_or(|level| level <= 5));
            prop_assert_eq!(scales.days[0].1.is_some(), (0..=100).contains(&chance));
        }
    }
}
