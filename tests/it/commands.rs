//! The commands that need no daemon.

use std::fs;

use sepcast::{domain::Channel, history::simulated};
use serde_json::{Value, json};

use crate::harness::*;

#[tokio::test]
async fn cutting_a_file_short_changes_no_earlier_hindcast_row() {
    let rig = Rig::after("").await;
    let hindcast = |until: Time| {
        let mut samples = simulated::storm(Rig::newest());
        samples.retain(|sample| sample.time < until);
        write_csv(&rig.path("rows.csv"), &samples);
        parse_csv(&stdout_of(&mut rig.command(&["hindcast", "rows.csv", "--out", "-"], "")))
    };
    let whole = hindcast(Rig::newest() + days(2));
    for rows in [1, 49, 67] {
        let cut = hindcast(Rig::newest() + minutes(5 * rows));
        assert_eq!(cut.len(), rows as usize);
        for (of_cut, of_whole) in cut.iter().zip(&whole) {
            for (column, cell) in of_cut {
                // A batch of another size can round the last digit differently.
                let numbers = cell.parse::<f64>().ok().zip(of_whole[column].parse::<f64>().ok());
                let is_near = numbers.is_some_and(|(one, other)| (one - other).abs() <= 1e-5 * one);
                assert!(is_near || *cell == of_whole[column], "{column} at {}", of_cut["time"]);
            }
        }
    }
}

#[tokio::test]
async fn the_dataset_holds_the_daemons_windows_and_the_future_as_targets() {
    let rig = Rig::after("").await;
    write_csv(&rig.path("rows.csv"), &rows(Channel::P10, Rig::newest(), ".2*3 1 _ 4 20*8"));
    stdout_of(&mut rig.command(
        &["dataset", "rows.csv", "--out", "set", "--channels", "p10,xl", "--window", "2"],
        "",
    ));
    let windows = npyz::NpyFile::new(fs::File::open(rig.path("set/windows.npy")).unwrap()).unwrap();
    assert_eq!(windows.shape(), [13, 2, 2]);
    assert_eq!(
        format!("{:?}", &windows.into_vec::<f32>().unwrap()[16..20]),
        "[1.0, NaN, 4.0, NaN]"
    );
    let row = &parse_csv(&fs::read_to_string(rig.path("set/rows.csv")).unwrap())[3];
    assert_eq!(
        [&row["phase"], &row["p10_30"], &row["p10_60"], &row["p10_minutes_to_storm"]],
        ["rising", "20", "", "15"]
    );
}

#[tokio::test]
async fn verify_takes_a_quiet_file_and_writes_a_report_that_needs_nothing_else() {
    let rig = Rig::after("").await;
    let verify = |values: &str| {
        write_csv(&rig.path("rows.csv"), &rows(Channel::P10, Rig::newest(), values));
        stdout_of(&mut rig.command(&["hindcast", "rows.csv", "--out", "cast.csv"], ""));
        let arguments = ["verify", "cast.csv", "rows.csv", "--json", "--report", "report.html"];
        serde_json::from_str::<Value>(&stdout_of(&mut rig.command(&arguments, ""))).unwrap()
    };
    let quiet = verify(&".2 .3 .25 .2 .3 ".repeat(20));
    assert_eq!((&quiet["onsets"], &quiet["warnings"]["pod"]), (&json!(0), &Value::Null));
    assert!(quiet["30min"]["all_ratio"].is_number());
    assert_eq!(verify(".2*40 1 3 6 9 20*20")["onsets"], 1);
    let report = fs::read_to_string(rig.path("report.html")).unwrap();
    assert_eq!(report.matches("<svg").count(), 2);
    assert!(!["src=", "href=", "url(", "NaN"].iter().any(|text| report.contains(text)));
}

#[tokio::test]
async fn bad_input_gets_an_error_that_names_the_cause() {
    let rig = Rig::after("").await;
    fs::write(rig.path("xrays.csv"), "time,xl\n2030-01-01,1e-6\n").unwrap();
    fs::write(rig.path("rows.csv"), "time,p10\n2030-01-01,1\n").unwrap();
    fs::write(rig.path("cast.csv"), "time,flux_30,flux_60,warning\n2030-01-01,1,1,maybe\n")
        .unwrap();
    for (arguments, config, cause) in [
        ("hindcast absent.csv --out -", "", "absent.csv: No such file"),
        ("hindcast xrays.csv --out -", "", "no value of p10"),
        ("hindcast rows.csv --out rows.csv", "", "one of the input files"),
        ("verify cast.csv rows.csv", "", "cast.csv: line 2: \"maybe\" is not 0 or 1"),
        (
            "verify rows.csv cast.csv",
            "",
            "cast.csv: found no header with a `time` column and a channel",
        ),
        ("replay rows.csv --speed 0", "", "--speed is 0"),
        ("backfill --start 2030-01-02 --end 2030-01-01", "", "--start must be before --end"),
        ("run", "[sever]", "unknown key sever"),
        ("run", "[database]\nbin_dir = '/absent'", "found no Postgres server binaries"),
    ] {
        let error = error_of(&mut rig.command(&arguments.split(' ').collect::<Vec<_>>(), config));
        assert!(error.contains(cause), "{arguments}: {error}");
    }
}
