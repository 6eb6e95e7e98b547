//! CMEs and their analyses from NASA's DONKI.

use chrono::TimeDelta;
use serde::Deserialize;
use serde_json::Value;

use super::{
    client::fetch::Fetcher,
    parsing::{
        json_records,
        parsed::{Parsed, Place},
        records::Records,
    },
};
use crate::{
    domain::{Time, days, quoted},
    history::{Analysis, Cme, Cone},
    sources::stamp,
};

pub const FEED: &str = "donki";
/// A CME is followed this long, since its analysis can be revised for days.
pub const LOOKBACK: TimeDelta = days(4);

const MAX_ID_BYTES: usize = 64;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct CmeRecord {
    #[serde(rename = "activityID")]
    activity_id: String,
    start_time: String,
    submission_time: Option<String>,
    cme_analyses: Option<Vec<Value>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct AnalysisRecord {
    speed: Option<f64>,
    half_angle: Option<f64>,
    latitude: Option<f64>,
    longitude: Option<f64>,
    is_most_accurate: Option<bool>,
    feature_code: Option<String>,
    submission_time: Option<String>,
}

/// The CMEs that started within [`LOOKBACK`] of `now`, in whole days.
pub async fn fetch(fetcher: &Fetcher, server: &str, now: Time) -> anyhow::Result<Records<Cme>> {
    let start = (now - LOOKBACK).date_naive();
    let end = now.date_naive();
    let url = format!("{server}/get/CME?startDate={start}&endDate={end}");
    let body = fetcher.for_archive().get_whole(&url).await?;
    tokio::task::spawn_blocking(move || parse(&body)).await?
}

pub fn parse(body: &[u8]) -> anyhow::Result<Records<Cme>> {
    let mut items = Vec::new();
    let mut analysis_faults = Parsed::default();
    // DONKI spells an empty list in these ways.
    let body = if matches!(body.trim_ascii(), b"" | b"null") { b"[]" } else { body };
    let mut faults = json_records::read_each(body, |record: CmeRecord, _| {
        let start = stamp::parse(&record.start_time)?;
        let id = &record.activity_id;
        if !(1..=MAX_ID_BYTES).contains(&id.len())
            || !id.bytes().all(|byte| byte.is_ascii_graphic())
        {
            return Err(format!("activityID {} is not an id", quoted(id)));
        }
        let mut analyses = Vec::new();
        for analysis in record.cme_analyses.iter().flatten() {
            match read_analysis(analysis, &record) {
                Ok(analysis) => analyses.extend(analysis),
                Err(why) => {
                    analysis_faults.reject(Place::Stamp(start), format!("an analysis: {why}"))
                }
            }
        }
        items.push(Cme { id: record.activity_id, start, analyses });
        Ok(())
    })?;
    faults.append(analysis_faults);
    Ok(Records { items, faults })
}

/// `None` for one that has no speed or width yet.
fn read_analysis(json: &Value, cme: &CmeRecord) -> Result<Option<Analysis>, String> {
    let record = AnalysisRecord::deserialize(json).map_err(|error| error.to_string())?;
    let (Some(speed_km_s), Some(half_width_deg)) = (record.speed, record.half_angle) else {
        return Ok(None);
    };
    let cone = Cone {
        speed_km_s,
        half_width_deg,
        latitude_deg: record.latitude,
        longitude_deg: record.longitude,
    };
    let submitted = record.submission_time.as_ref().or(cme.submission_time.as_ref());
    Ok(Some(Analysis {
        cone: cone.checked()?,
        submitted_at: stamp::parse(submitted.unwrap_or(&cme.start_time))?,
        most_accurate: record.is_most_accurate.unwrap_or(false),
        of_shock: record.feature_code.as_deref() == Some("SH"),
    }))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{seeded, sources::feeds::records::damaged};

    const BODY: &str = r#"[
        {"activityID": "a", "startTime": "2030-01-01T04:00Z", "cmeAnalyses": [
            {"speed": "fast", "halfAngle": 30}, {"speed": null, "halfAngle": 30},
            {"speed": 900.0, "halfAngle": 30, "longitude": null, "submissionTime": "2030-01-01T09:00Z"}]},
        {"activityID": "b", "startTime": "2030-01-01T05:00Z", "cmeAnalyses": null},
        {"activityID": "c", "startTime": "soon"}]"#;

    #[test]
    fn a_bad_analysis_costs_only_itself() {
        let Records { items, faults } = parse(BODY.as_bytes()).unwrap();
        let counts: Vec<_> =
            items.iter().map(|cme| (cme.id.as_str(), cme.analyses.len())).collect();
        assert_eq!((counts, faults.reject_count), (vec![("a", 1), ("b", 0)], 2));
    }

    #[test]
    fn null_or_nothing_is_no_cmes_and_an_error_page_is_an_error() {
        assert!(parse(b"null\n").unwrap().items.is_empty());
        assert!(parse(b"<html>").unwrap_err().to_string().contains("HTML"));
        assert!(parse(b"").unwrap().items.is_empty());
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn damage_never_yields_an_impossible_cone(body in damaged(BODY.into())) {
            for cme in parse(&body).map_or(vec![], |records| records.items) {
                prop_assert!(cme.analyses.iter().all(|analysis| analysis.cone.checked().is_ok()));
            }
        }
    }
}
