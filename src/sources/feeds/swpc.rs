//! SWPC's JSON time series: GOES protons, X-rays and electrons, ACE particles and solar wind.

use std::{borrow::Cow, collections::BTreeMap};

use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::{json_records, parsed::Parsed};
use crate::{
    domain::{Channel, Kind, quoted},
    sources::{
        stamp,
        units::{Band, DIFFERENTIAL},
    },
};

/// The JSON holds a day, which is all that a first start needs. The list holds two hours, and
/// stands in where that fails.
pub const EPAM_PATHS: [&str; 2] = ["json/ace/epam/ace_epam_5m.json", "text/ace-epam.txt"];
pub const SIS_PATHS: [&str; 2] = ["json/ace/sis/ace_sis_5m.json", "text/ace-sis.txt"];
/// The summaries hold the newest minute alone. The whole day's files would be 1 GB a day.
pub const WIND_PATHS: [&str; 2] =
    ["products/summary/solar-wind-speed.json", "products/summary/solar-wind-mag-field.json"];

const SATELLITES: std::ops::Range<i16> = 1..99;

/// The fields of every product. Which of them a record has says what it is.
#[derive(Deserialize)]
struct Record<'a> {
    #[serde(borrow)]
    time_tag: Cow<'a, str>,
    #[serde(default)]
    satellite: Value,
    energy: Option<String>,
    active: Option<bool>,
    #[serde(default, deserialize_with = "present")]
    flux: Option<Value>,
    #[serde(flatten)]
    values: serde_json::Map<String, Value>,
}

/// Tells a field that is `null` from one that is absent.
fn present<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Value>, D::Error> {
    Value::deserialize(field).map(Some)
}

/// Field, channel, and the field that must be 0 for the value to be good.
pub const NAMED_VALUES: [(&str, Channel, &str); 11] = [
    ("de1", Channel::E38, "dsflag_de1"),
    ("de4", Channel::E175, "dsflag_de4"),
    ("p3", Channel::Ion115, "dsflag_p3"),
    ("p5", Channel::Ion310, "dsflag_p5"),
    ("p7", Channel::Ion1060, "dsflag_p7"),
    ("p_gt_10", Channel::AceP10, "dsflag_p10"),
    ("p_gt_30", Channel::AceP30, "dsflag_p30"),
    ("proton_speed", Channel::WindSpeed, "overall_quality"),
    ("proton_density", Channel::WindDensity, "overall_quality"),
    ("bt", Channel::WindBt, "overall_quality"),
    ("bz_gsm", Channel::WindBz, "overall_quality"),
];

pub fn parse(body: &[u8]) -> anyhow::Result<Parsed> {
    let mut energies = BTreeMap::new();
    json_records::read_each(body, |record: Record, parsed| {
        let time = stamp::parse(&record.time_tag)?;
        if let Some(energy) = record.energy {
            let channel =
                energies.entry(energy).or_insert_with_key(|energy| goes_channel(energy)).clone()?;
            if let Some(value) = number(&record.flux.ok_or("there is no flux")?, "flux")? {
                parsed.push(channel, time, value, satellite(&record.satellite));
            }
            return Ok(());
        }
        if !NAMED_VALUES.iter().any(|(field, ..)| record.values.contains_key(*field)) {
            return Err("there is no field that sepcast reads".into());
        }
        for (field, channel, flag) in NAMED_VALUES {
            let flagged = record.values.get(flag).and_then(Value::as_i64).unwrap_or(0) != 0;
            let value = number(record.values.get(field).unwrap_or(&Value::Null), field)?;
            match value.filter(|_| record.active != Some(false)) {
                Some(_) if flagged => parsed.missing += 1,
                Some(value) => parsed.push(channel, time, value, None),
                None => {}
            }
        }
        Ok(())
    })
}

/// The channel of `>=10 MeV` or `0.1-0.8nm`.
pub fn goes_channel(energy: &str) -> Result<Channel, String> {
    let unknown = || format!("energy {} is not a known channel", quoted(energy));
    let band = Band::within(energy).ok_or_else(unknown)?;
    let candidates = match band.to {
        Some(_) if energy.to_lowercase().contains("ev") => {
            return Err(format!("energy is {}, {DIFFERENTIAL}", quoted(energy)));
        }
        Some(_) => Channel::of_kind(Kind::Xrays),
        None if energy.trim_start().starts_with(['>', '≥']) => {
            [Channel::of_kind(Kind::Protons), vec![Channel::E2Mev]].concat()
        }
        None => Vec::new(),
    };
    candidates.into_iter().find(|&channel| band.check(channel).is_ok()).ok_or_else(unknown)
}

fn number(value: &Value, field: &str) -> Result<Option<f64>, String> {
    let number = match value {
        Value::Null => return Ok(None),
        Value::String(text) => text.trim().parse().ok(),
        other => other.as_f64(),
    };
    number
        .map(Some)
        .ok_or_else(|| format!("{field} {} is not a number", quoted(&value.to_string())))
}

fn satellite(value: &Value) -> Option<i16> {
    match value {
        Value::String(name) => satellite_number(name),
        other => Some(other.as_f64()? as i16).filter(|number| SATELLITES.contains(number)),
    }
}

/// 18 from `18`, `18.0` or `GOES-18`. `-1`, `0` and `99` are fills.
pub fn satellite_number(text: &str) -> Option<i16> {
    let digits = text.trim_start_matches(|c: char| !c.is_ascii_digit());
    let number = digits.split('.').next()?.trim().parse().ok();
    number.filter(|number| SATELLITES.contains(number) && !text.trim_start().starts_with('-'))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{domain::row_time, seeded};

    fn record(minute: usize, flux: &str) -> String {
        format!(
            r#"{{"time_tag": "2030-01-01T00:{minute:02}:00Z", "satellite": 18, "flux": {flux}, "energy": ">=10 MeV"}}"#
        )
    }

    fn body(fluxes: &[&str]) -> String {
        let records: Vec<_> = fluxes.iter().enumerate().map(|(i, f)| record(i * 5, f)).collect();
        format!("[{}]", records.join(", "))
    }

    fn values(body: &str) -> Vec<f64> {
        parse(body.as_bytes()).unwrap().samples.iter().map(|sample| sample.value).collect()
    }

    #[test]
    fn one_malformed_value_costs_one_row() {
        for bad in ["NaN", "\"high\"", "1.2.3", "[1]", "\"open", "1e999", "{"] {
            let parsed = parse(body(&["1", bad, "3", "4"]).as_bytes()).unwrap();
            let kept: Vec<f64> = parsed.samples.iter().map(|sample| sample.value).collect();
            if bad == "{" {
                assert_eq!(kept[0], 1.0);
                assert!(parsed.cut || parsed.reject_count > 0);
            } else {
                assert_eq!((kept, parsed.reject_count), (vec![1.0, 3.0, 4.0], 1), "{bad}");
            }
        }
    }

    #[test]
    fn stray_bytes_around_the_body_cost_nothing() {
        assert_eq!(values(&format!("\u{feff}\0\0junk{}\0\0}}]", body(&["1", "2"]))), [1.0, 2.0]);
    }

    #[test]
    fn records_after_a_closing_bracket_are_read() {
        let (one, other) = (body(&["1"]), body(&["2", "3"]));
        assert_eq!(values(&format!("{one}\n{other}")), [1.0, 2.0, 3.0]);
        assert_eq!(values(&format!("{one}, {}", &other[1..])), [1.0, 2.0, 3.0]);
        assert!(parse(format!("{one}{}", &other[..30]).as_bytes()).unwrap().cut);
    }

    #[test]
    fn fills_are_missing_and_not_rejects() {
        let parsed = parse(body(&["-100000", "0.0", "null", "5"]).as_bytes()).unwrap();
        assert_eq!((parsed.samples.len(), parsed.reject_count), (1, 0));
    }

    #[test]
    fn another_shape_is_an_error_that_names_it() {
        let cases = [
            (r#"[["time_tag","flux"],["2030-01-01","1"]]"#, "an array of arrays"),
            ("<html><body>[{ oops }]</body>", "HTML"),
            (" \n", "an empty body"),
            (r#"{"error": [{}]}"#, "a single object"),
            (r#"[{"when": "2030-01-01", "flux": 1}]"#, "missing field `time_tag`"),
            (r#"[{"time_tag": "2030-01-01", "pfu": 1}]"#, "no field that sepcast reads"),
        ];
        for (body, shape) in cases {
            let error = parse(body.as_bytes()).unwrap_err().to_string();
            assert!(error.contains(shape), "{error}");
        }
    }

    #[test]
    fn inactive_spacecraft_and_flagged_values_are_left_out() {
        let body = r#"[{"time_tag": "2030-01-01T00:00:00", "active": false, "bt": 9},
            {"time_tag": "2030-01-01T00:00:00", "active": true, "bt": 4, "bz_gsm": null},
            {"time_tag": "2030-01-01T00:00:00", "de1": 1.5e+003, "dsflag_de1": 0, "de4": 7, "dsflag_de4": 4}]"#;
        assert_eq!(values(body), [4.0, 1500.0]);
    }

    #[test]
    fn a_row_from_the_future_is_rejected() {
        let mut parsed = parse(body(&["1", "2", "3"]).as_bytes()).unwrap();
        parsed.reject_after(row_time(1));
        assert_eq!((parsed.samples.len(), parsed.reject_count), (2, 1));
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn a_cut_keeps_exactly_the_whole_records_before_it(length in 1usize..350) {
            let whole = body(&["1", "2", "3", "4"]);
            let cut = &whole[..length.min(whole.len() - 1)];
            let parsed = parse(cut.as_bytes()).unwrap();
            prop_assert!(parsed.cut);
            prop_assert_eq!(parsed.samples.len(), cut.matches('}').count());
        }

        #[test]
        fn noise_never_yields_a_fill(noise in "[\\[\\]{}\",:0-9a-z\\\\ -]{0,40}") {
            if let Ok(parsed) = parse(body(&["1", &noise, "3"]).as_bytes()) {
                prop_assert_eq!(parsed.samples[0].value, 1.0);
                prop_assert!(parsed.samples.iter().all(|s| s.channel.is_reading(s.value)));
            }
        }
    }
}
