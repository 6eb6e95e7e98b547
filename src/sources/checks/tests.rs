use chrono::TimeDelta;
use proptest::prelude::*;
use serde_json::json;

use crate::{
    domain::{Row, iso, timeline},
    seeded,
    sources::{
        feeds::{hapi::ISWA_PROTONS, parsed::Parsed, swpc},
        files::{Hints, samples},
    },
};

fn file(text: &str) -> anyhow::Result<Parsed> {
    samples::parse(text, &Hints::default())
}

fn lines(rows: &[Row], line: impl Fn(&Row) -> String) -> String {
    rows.iter().map(|row| line(row) + "\n").collect()
}

fn swpc_json(rows: &[Row]) -> String {
    let record =
        |row: &Row| json!({"time_tag": iso(row.time()), "flux": row.value, "energy": ">=10 MeV"});
    json!(rows.iter().map(record).collect::<Vec<_>>()).to_string()
}

fn values_of(parsed: &Parsed) -> Vec<f64> {
    parsed.samples.iter().map(|sample| sample.value).collect()
}

/// What is kept of `values`, which must be the same by every route, and the file's notes.
#[track_caller]
fn judged(values: &str) -> (Vec<f64>, String) {
    let rows = timeline(values);
    let csv = lines(&rows, |row| format!("{},{}", iso(row.time()), row.value));
    let list = lines(&rows, |row| format!("{} {}", row.time().format("%Y %m %d %H%M"), row.value));
    let info = r#"{"stopDate": "2031Z", "parameters": [{"name": "Time"}, {"name": "P10"}]}"#;
    let archive = ISWA_PROTONS.parse_info(info.as_bytes()).unwrap().parse_data(csv.as_bytes());

    let from_csv = file(&format!("time,p10\n{csv}")).unwrap();
    let from_list = file(&format!(":Data_list: GOES\n# YR MO DA HHMM P >10\n{list}"));
    for other in [file(&swpc_json(&rows)), from_list, archive] {
        let other = other.unwrap();
        assert_eq!((values_of(&other), &other.notes), (values_of(&from_csv), &from_csv.notes));
    }
    assert_eq!(from_csv.samples.len() + from_csv.missing, rows.len());
    (values_of(&from_csv), from_csv.notes.join("; "))
}

#[test]
fn a_fill_is_missing_and_reported_by_every_route() {
    for fill in ["999.9", "9999", "99999.99", "99999.9921875", "999999.99", "1e5", "1e6"] {
        let values = format!(".3 .31 {fill}*3");
        let (kept, notes) = judged(&values);
        assert_eq!(kept, [0.3, 0.31], "{fill}");
        assert!(notes.starts_with("left out 3 values of p10 as a fill"), "{notes}");
        let live = swpc::parse(swpc_json(&timeline(&values)).as_bytes()).unwrap();
        assert_eq!(values_of(&live), kept);
    }
    assert_eq!(judged("2100 1e5 2200").0, [2100.0, 2200.0]);
}

#[test]
fn a_storm_may_pass_through_a_number_that_looks_like_a_fill() {
    let (kept, _) = judged("800 999 8000 9999 9999.99 40000 1e5");
    assert_eq!(kept, [800.0, 999.0, 8000.0, 9999.0, 40_000.0, 1e5]);
}

#[test]
fn a_lone_spike_is_left_out_and_the_steepest_rise_is_not() {
    for spike in ["343", "65535*8", "3210 3240"] {
        let (kept, notes) = judged(&format!(".3 .31 {spike} .32"));
        assert!(kept == [0.3, 0.31, 0.32] && notes.contains("a lone spike"), "{spike}: {notes}");
    }
    for sound in [".3 .31 5000 4000", ".3 .31 5000", "500 .2 510 .2 520", ".3 400*3 .3", ".3 20 .3"]
    {
        assert_eq!(judged(sound).1, "", "{sound}");
    }
}

#[test]
fn unnamed_satellites_are_not_averaged_and_a_fine_cadence_is_kept() {
    let rows = timeline(".3 .31 .32 .33");
    for (offset_seconds, other_pfu) in [(1, 24.0), (30, 240.0), (-2, 24.0)] {
        let pairs = lines(&rows, |row| {
            let other_time = iso(row.time() + TimeDelta::seconds(offset_seconds));
            format!("{},{}\n{other_time},{}", iso(row.time()), row.value, other_pfu + row.value)
        });
        let parsed = file(&format!("time,p10\n{pairs}")).unwrap();
        assert_eq!(values_of(&parsed), [0.3, 0.31, 0.32, 0.33], "{offset_seconds}");
    }
    let mut fine = String::from("time,p10\n");
    for second in 10..30 {
        fine += &format!("2030-01-01 00:00:{second},1.{second}\n");
    }
    assert_eq!(file(&fine).unwrap().samples.len(), 20);
}

#[test]
fn rows_that_are_stuck_or_impossible_are_left_out() {
    let (kept, notes) = judged(".3 .4*14 .5");
    assert!(kept == [0.3, 0.4, 0.4, 0.4, 0.5] && notes.contains("11 values of p10 as stuck"));
    let (kept, notes) = judged(".3 2e-7 .31 3e7");
    assert!(kept == [0.3, 0.31] && notes.contains("2 values of p10 as impossible"), "{notes}");
}

#[test]
fn a_channel_that_is_mostly_impossible_is_another_quantity() {
    let rows =
        "2030-01-01 00:00,2e-7,1e-6\n2030-01-01 00:05,3e-7,2e-6\n2030-01-01 00:10,2e-3,3e-6\n";
    let error = file(&format!("time,p10,other\n{rows}")).unwrap_err().to_string();
    assert!(error.contains("differential") && error.contains("--column"), "{error}");
    let beside_xrays = file(&format!("time,p10,xl\n{rows}")).unwrap();
    assert_eq!((beside_xrays.samples.len(), &beside_xrays.notes[0]), (3, &error));
}

#[test]
fn an_archives_unit_is_obeyed_or_refused() {
    let info = |units: &str| {
        let parameters = json!([{"name": "Time"}, {"name": "P10", "units": units}]);
        let info = json!({"stopDate": "2031Z", "parameters": parameters});
        ISWA_PROTONS.parse_info(info.to_string().as_bytes())
    };
    let parsed = info("m-2 s-1 sr-1").unwrap().parse_data(b"2030-01-01T00Z,5000\n").unwrap();
    assert_eq!(values_of(&parsed), [0.5]);
    assert!(info("1/(cm2 s sr MeV)").unwrap_err().to_string().contains("differential"));
}

#[test]
fn one_satellite_counts_in_each_row_and_the_other_fills_its_holes() {
    let text = "time,satellite,p10\n2030-01-01 00:00:00,18,.3\n2030-01-01 00:00:01,19,24\n\
        2030-01-01 00:05:00,18,-1\n2030-01-01 00:05:01,19,25\n";
    let parsed = file(text).unwrap();
    assert_eq!(values_of(&parsed), [0.3, 25.0]);
    assert!(parsed.notes[0].contains("the one that comes first counts"));
}

#[test]
fn wide_spacing_and_shared_stamps_are_named() {
    assert!(judged("1 _*11 2 _*11 3").1.starts_with("the rows of p10 are 60 min apart"));
    let notes = |last: &str| {
        let text = format!("time,p10\n2030-01-01 00:05,1\n2030-01-01,1\n2030-01-01 00:05,{last}\n");
        file(&text).unwrap().notes
    };
    assert!(notes("1").is_empty());
    assert!(notes("3")[0].starts_with("2 rows share the stamp 2030-01-01T00:05"));
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn no_row_of_a_rise_is_left_out(factors in prop::collection::vec(1.01..300.0f64, 1..12)) {
        let mut fluxes = vec![0.2];
        for factor in factors {
            fluxes.push(fluxes[fluxes.len() - 1] * factor);
        }
        fluxes.retain(|&pfu| pfu < 1e6);
        let values: Vec<String> = fluxes.iter().map(f64::to_string).collect();
        prop_assert_eq!(judged(&values.join(" ")).0, fluxes);
    }
}
