//! The shipped bundle and the readers, on measured data.

use std::{
    collections::{BTreeSet, HashMap},
    path::{Path, PathBuf},
    process::Command,
};

use sepcast::{
    domain::{Channel, Sample},
    history::{Report, find_flares},
    sources::{
        feeds::{hapi::ISWA_PROTONS, official, sun},
        files::samples,
    },
};
use serde_json::{Value, json};

use crate::harness::*;

/// The hindcast's path, and its scores.
fn hindcast_and_verify(
    folder: &tempfile::TempDir,
    files: &[PathBuf],
    more: &[PathBuf],
    limits: &[&str],
) -> (PathBuf, Value) {
    let cast = folder.path().join("cast.csv");
    let limits = limits.iter().map(|limit| format!("--limit={limit}"));
    stdout_of(
        sepcast().arg("hindcast").args(files).args(more).args(limits).arg("--out").arg(&cast),
    );
    let scores = stdout_of(sepcast().arg("verify").arg(&cast).args(files).arg("--json"));
    (cast, serde_json::from_str(&scores).unwrap())
}

#[track_caller]
fn assert_within(scores: &Value, pointer: &str, range: std::ops::RangeInclusive<f64>) {
    let score = scores.pointer(pointer).and_then(Value::as_f64).unwrap();
    assert!(range.contains(&score), "{pointer} is {score}, outside {range:?}");
}

/// Asserts that `ours` has each of `reference`'s numbers, and returns how many there are.
fn assert_agrees(ours: &Value, reference: &Value, within: f64, path: &str) -> usize {
    if let Some(fields) = reference.as_object() {
        return fields
            .iter()
            .map(|(name, value)| {
                assert_agrees(&ours[name], value, within, &format!("{path}/{name}"))
            })
            .sum();
    }
    assert!(
        (ours.as_f64().unwrap() - reference.as_f64().unwrap()).abs() < within,
        "{path}: {ours} and {reference}"
    );
    1
}

/// The script gives each limit's scores in one flat table, and rounds them.
fn assert_limits_agree(ours: &Value, reference: &Value) {
    let mut compared = 0;
    for (name, theirs) in reference.as_object().unwrap() {
        let limit = &ours["limits"][name];
        let windows = if limit.is_null() { &ours[name] } else { &limit["first_day"] };
        for (score, value) in theirs.as_object().unwrap() {
            let key = if score == "windows" { "rows" } else { score };
            let places = [&limit[key], &limit["warnings"][key], &windows[key]];
            let found = places.into_iter().find(|found| !found.is_null()).unwrap();
            let within = if score.ends_with("_min") { 0.101 } else { 6e-4 };
            compared += assert_agrees(found, value, within, &format!("{name}/{score}"));
        }
    }
    assert_eq!(compared, 4 * 14 + 2 * 7);
}

/// What one of the reference scorers prints for a hindcast and its observations.
fn reference(script: &str, cast: &Path, files: &[PathBuf], flags: &[&str]) -> Option<Value> {
    let Some(python) = std::env::var_os("SEPCAST_PYTHON") else {
        skip("SEPCAST_PYTHON names no Python with pandas");
        return None;
    };
    let script = shared(&format!("tools/{script}"))?;
    let printed = stdout_of(Command::new(python).arg(script).arg(cast).args(files).args(flags));
    Some(serde_json::from_str(&printed).unwrap())
}

/// The parts that read ACE have learnt from these years, so this is no measure of skill.
#[test]
fn in_sample_the_shipped_bundle_has_not_regressed_and_verify_agrees_with_the_reference() {
    let Some(root) = shared("data") else { return };
    let (folder, mut goes) = (tempfile::tempdir().unwrap(), files_in(&root.join("goes/test")));
    let years = [2013, 2017];
    goes.retain(|path| {
        years.iter().any(|year| path.to_string_lossy().contains(&format!("{year}.csv")))
    });
    let ace = years.map(|year| root.join(format!("ace/ace_5m_{year}.csv.gz")));
    let (cast, scores) =
        hindcast_and_verify(&folder, &goes, &Vec::from_iter(ace), &["S1", "S2", "S3", "p100:1"]);
    for (pointer, range) in [
        ("/30min/rise_ratio", 0.0..=0.70),
        ("/60min/rise_ratio", 0.0..=0.64),
        ("/30min/active_ratio", 0.0..=0.83),
        ("/60min/active_ratio", 0.0..=0.78),
        ("/60min/rows_forecast", 1.0..=1.0),
        ("/warnings/hits", 8.0..=8.0),
        ("/warnings/false_alarms", 0.0..=2.0),
        ("/warnings/capped_lead_min", 110.0..=180.0),
        ("/warnings/calm_time_warned", 0.0..=0.02),
        ("/watches/hits", 8.0..=8.0),
        ("/watches_baseline/lead_gain_min", 30.0..=180.0),
        ("/course/flux_360/ratio", 0.0..=0.76),
        ("/course/flux_1440/ratio", 0.0..=0.55),
        ("/course/peak_at_start/error", 0.0..=0.27),
        ("/course/end_hours/ratio", 0.0..=0.75),
        ("/course/end_hours/coverage", 0.85..=0.99),
        ("/course/outlasted", 0.0..=0.07),
        ("/any_limit/limits/p10_at_100/warnings/hits", 5.0..=5.0),
        ("/any_limit/limits/p10_at_100/warnings/median_lead_min", 110.0..=240.0),
        ("/any_limit/s1_to_s3/brier", 0.0..=0.063),
        ("/any_limit/after_flares/unsafe_windows_given_go", 0.0..=0.17),
    ] {
        assert_within(&scores, pointer, range);
    }

    assert_eq!(scores["coming"], json!({}), "slices cannot score the calendar");
    assert_eq!(scores["in_sample"], json!({"coming": years, "protons": years}));

    let Some(mut onsets) = reference("score.py", &cast, &goes, &["--json"]) else { return };
    // sepcast compares with the best rule, and not with this fixed one.
    onsets.as_object_mut().unwrap().remove("rule_5pfu");
    assert_eq!(assert_agrees(&scores, &onsets, 1e-9, ""), 27);
    let (mut course, theirs) =
        (scores["course"].clone(), reference("score_course.py", &cast, &goes, &["--by-time"]));
    for share in ["outlasted", "time_outlasted", "time_undecided"] {
        course["end_hours"][share] = course[share].clone();
    }
    assert_eq!(assert_agrees(&course, &theirs.unwrap(), 6e-4, "course"), 39);
    assert_limits_agree(
        &scores["any_limit"],
        &reference("score_limits.py", &cast, &goes, &[]).unwrap(),
    );
    let leads = reference("score_lead.py", &cast, &goes, &[]).unwrap();
    for (theirs, ours) in [("warning", "warnings"), ("watch", "watches")] {
        let (mut figures, baseline) = (scores[ours].clone(), &scores[format!("{ours}_baseline")]);
        let rule = &baseline["best_rule"];
        figures["lead_gain_min"] = baseline["lead_gain_min"].clone();
        figures["best_rule"] = rule["scores"].clone();
        figures["best_rule"]["pfu"] = rule["pfu"].clone();
        figures["best_rule"]["hold_hours"] = rule["hold_hours"].clone();
        // The script rounds each lead to a tenth before it subtracts.
        assert_eq!(assert_agrees(&figures, &leads[theirs], 0.101, theirs), 13);
    }
}

#[test]
fn it_forecasts_throughout_on_todays_instruments_without_xrays() {
    let span = time("2026-01-05T00:00:00Z")..time("2026-01-25T00:00:00Z");
    let Some(samples) = measured("goes-r/protons_2025-11_2026-04.csv.gz", span) else { return };
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("january.csv");
    write_csv(&file, &samples);
    let (_, scores) = hindcast_and_verify(&folder, &[file], &[], &[]);
    for horizon in ["30min", "60min"] {
        assert_within(&scores, &format!("/{horizon}/all_ratio"), 0.0..=1.0);
        assert_within(&scores, &format!("/{horizon}/rows_forecast"), 1.0..=1.0);
    }
    assert_within(&scores, "/warnings/false_alarms", 0.0..=2.0);
}

#[test]
fn every_measured_minute_of_class_x_lies_in_a_flare_that_is_found_within_minutes() {
    let Some(file) = shared("data/goes-r/xrays_1m_2024-05.csv.gz") else { return };
    let minutes_of = samples::read(&file, &Default::default()).unwrap().samples;
    let mut flares = find_flares(&minutes_of).versions;
    flares.retain(|(flare, _)| flare.peak_w_m2 >= 1e-4);
    let [(first, shown), (first_ended, _), _, (second_ended, _)] = flares[..] else {
        panic!("{flares:?}")
    };
    assert!(shown - first.peak <= minutes(4) && first.end.is_none());
    let of_class_x =
        minutes_of.iter().filter(|minute| minute.channel == Channel::Xl && minute.value >= 1e-4);
    let holds = |time| {
        [first_ended, second_ended].map(|flare| (flare.start..flare.end.unwrap()).contains(&time))
    };
    let places = BTreeSet::from_iter(of_class_x.map(|minute| holds(minute.time)));
    assert_eq!(places, [[true, false], [false, true]].into());
}

#[test]
fn swpcs_real_chances_regions_and_reports_are_read_whole() {
    let Some(root) = shared("feeds/swpc") else { return };
    let reply = |path| std::fs::read(root.join(path)).unwrap();
    let chances = sun::parse_chances(&reply("2025-10-24/solar_probabilities.json")).unwrap();
    assert!(chances.items.len() > 20 && chances.faults.rejects.is_empty());
    let regions = sun::parse_regions(&reply("2026-07-03/solar_regions.json")).unwrap();
    assert!(regions.items.len() > 100 && regions.faults.rejects.is_empty());
    let alerts = official::parse_alerts(&reply("2025-04-11/alerts.json")).unwrap().0;
    let reports = Vec::from_iter(alerts.iter().filter_map(|alert| alert.report()));
    assert!(
        reports.iter().any(|report| matches!(report, Report::Burst { speed_km_s: Some(_), .. }))
    );
    assert!(reports.iter().any(|report| matches!(report, Report::Position { .. })));
}

#[test]
fn real_files_of_every_format_are_read() {
    let Some(root) = shared("") else { return };
    for (path, channel, count, cut) in [
        ("data/native/g15_xrs_2s_20120307_20120307.csv.gz", Channel::Xl, 1300..=1440, false),
        ("data/native/20090101_ace_epam_5m.txt", Channel::E38, 200..=288, false),
        ("data/native/omni2_2017_head.dat", Channel::OmniSpeed, 72..=72, false),
        ("feeds/spdf/2016-05/omni2_2004.dat.gz", Channel::OmniBz, 8700..=8784, false),
        ("feeds/swpc/2023-11-01/ace-sis.txt", Channel::AceP10, 19..=19, false),
        ("feeds/swpc/2026-08-01/solar-wind-speed.json", Channel::WindSpeed, 1..=1, false),
        (
            "feeds/swpc/2024-05-13/integral-protons-7-day.cut.json.gz",
            Channel::P10,
            1200..=1300,
            true,
        ),
        ("feeds/swpc/2024-05-13/xrays-7-day.cut.json.gz", Channel::Xl, 2000..=2400, true),
    ] {
        let parsed = samples::read(&root.join(path), &Default::default()).unwrap();
        let found = parsed.samples.iter().filter(|sample| sample.channel == channel).count();
        assert!(
            count.contains(&found) && parsed.cut == cut && parsed.rejects.is_empty(),
            "{path}: {found}"
        );
    }
    // Published as X5.4 on the old scale.
    let flare = samples::read(
        &root.join("data/native/g15_xrs_2s_20120307_20120307.csv.gz"),
        &Default::default(),
    )
    .unwrap();
    let peak = flare.samples.iter().map(|sample| sample.value).fold(0.0, f64::max);
    assert!((peak * 0.7 / 5.4e-4 - 1.0).abs() < 0.02, "{peak}");

    let iswa = |name: &str| std::fs::read(root.join("feeds/iswa/2026-09-18").join(name)).unwrap();
    let info = ISWA_PROTONS.parse_info(&iswa("info_goesp_part_flux_P5M.json")).unwrap();
    let samples =
        info.parse_data(&iswa("data_goesp_part_flux_P5M_2024-05-10.json")).unwrap().samples;
    let swpc = samples::read(
        &root.join("feeds/swpc/2024-05-13/integral-protons-7-day.cut.json.gz"),
        &Default::default(),
    )
    .unwrap()
    .samples;
    assert!(samples.len() == 48 && samples.iter().all(|sample| swpc.contains(sample)));
}

#[test]
fn swpcs_late_and_cancelled_bursts_count_from_their_issue_and_one_bad_minute_is_no_flare() {
    let Some(faults) = shared("faults") else { return };
    let hindcast = |files: &[&str]| {
        let mut command = sepcast();
        command
            .current_dir(&faults)
            .args(["hindcast", "--product", "flare_storm", "--out", "-"])
            .args(files);
        command
    };
    let chances = |alerts| {
        let rows = parse_csv(&stdout_of(&mut hindcast(&["flare-list-x2.csv", alerts])));
        Vec::from_iter(rows.iter().map(|row| {
            format!("{} {:.3}", &row["known_at"][11..16], row["storm"].parse::<f64>().unwrap())
        }))
    };
    assert_eq!(chances("type-ii-alert-cancelled.json").pop().unwrap(), "12:20 0.172");
    assert_eq!(chances("type-ii-alert-late.json")[1..3], ["10:41 0.254", "10:50 0.395"]);
    assert!(
        error_of(&mut hindcast(&["xray-one-bad-minute.csv"])).contains("no flare_storm outlook")
    );
}

#[test]
fn an_ace_that_is_stuck_or_has_stepped_down_costs_no_lead() {
    let onset = time("2012-03-07T00:00:00Z");
    let span = onset - days(2)..onset + hours(6);
    let Some(goes) = measured_goes(span.clone()) else { return };
    let ace = measured("ace/ace_5m_2012.csv.gz", span).unwrap();
    let folder = tempfile::TempDir::new().unwrap();
    let warned_at = |ace: &[Sample]| {
        let path = folder.path().join("both.csv");
        write_csv(&path, &[&goes[..], ace].concat());
        let cast = parse_csv(&stdout_of(sepcast().arg("hindcast").arg(path).args(["--out", "-"])));
        let is_warned =
            |row: &&HashMap<_, String>| time(&row["time"]) >= onset && row["warning"] == "1";
        time(&cast.iter().find(is_warned).unwrap()["time"])
    };
    let without_ace = warned_at(&[]);
    let failed_at = onset - hours(6);
    let last_sound = |channel| {
        ace.iter().rfind(|row| row.channel == channel && row.time < failed_at).unwrap().value
    };
    let (mut stuck, mut stepped_down) = (ace.clone(), ace.clone());
    for (stuck, low) in
        stuck.iter_mut().zip(&mut stepped_down).filter(|(row, _)| row.time >= failed_at)
    {
        stuck.value = last_sound(stuck.channel);
        low.value /= 10.0;
    }
    assert_eq!([warned_at(&stuck), warned_at(&stepped_down)], [without_ace; 2]);
}
