//! `dataset`, `hindcast` and `verify`, which need no daemon.

use std::{fs, path::Path, process::Command};

use sepcast::sources::feeds::{donki, indices};
use tempfile::TempDir;

use super::*;

/// `arguments` are the command, the product, and the rest.
fn outlook(folder: &Path, arguments: &str) -> Command {
    let mut command = sepcast();
    command.current_dir(folder).args(arguments.replacen(' ', " --product ", 1).split(' '));
    command
}

#[test]
fn a_spreadsheets_cmes_are_scored_and_training_years_are_left_out() {
    let folder = TempDir::new().unwrap();
    let table = "My CMEs\nTime;Speed km s;Half width deg;Lon deg;sep_srag\n\
        2015-01-01 10:00;2000;50;60;0\n2030-01-01 10:00;2200,5;55;60;1\n\
        2030-02-01 10:00;400;20;;0\n2030-03-01 10:00;-400;20;;0\n";
    fs::write(folder.path().join("cmes.csv"), table).unwrap();
    let output = outlook(folder.path(), "hindcast cme cmes.csv --out h.csv").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("line 6: speed_km_s is -400"));
    let verify = |arguments| -> Value {
        serde_json::from_str(&stdout_of(&mut outlook(folder.path(), arguments))).unwrap()
    };
    let held_out = verify("verify cme h.csv --json");
    let f1 = &held_out["scores"][0];
    assert_eq!(
        (&f1["rows"], &f1["model"], &f1["verdict"]),
        (&2.into(), &1.0.into(), &"not_better".into())
    );
    let all = verify("verify cme h.csv --json --start 2000-01-01");
    assert!(all["notes"][0].as_str().unwrap().contains("1 rows are from the model's training"));
}

#[test]
fn each_wrong_file_is_named_with_its_cause() {
    let folder = TempDir::new().unwrap();
    for (arguments, content, cause) in [
        ("dataset daily in --out d", "", "in: the file is empty"),
        ("dataset daily in --out d", "time,p10\n2030-01-01,1\n", "needs 20 days in 27"),
        ("dataset cme in --out d", "time,speed\n2030-01-01,1\n", "speed_km_s, half_width_deg"),
        ("dataset flare in --out d", "time,harp,usflux\n2030-01-01,1,1\n", "there is no MEANGAM"),
        ("dataset flare in --out d", "peak,peak_w_m2,region\n2030-01-01,1e-6,1\n", "`harp,region`"),
        ("dataset cme in --out d", "time,speed_km_s,half_width_deg\n", "no rows under"),
        ("hindcast region in --out -", r#"{"status": 1, "error": "busy"}"#, "status 1: \"busy\""),
        ("verify daily in", "time,storm\n2030-01-01,1\n", "as in a daily hindcast"),
        ("verify cme in", "time,storm\n2030-01-01,1\n", "nothing can be scored"),
    ] {
        fs::write(folder.path().join("in"), content).unwrap();
        let error = error_of(&mut outlook(folder.path(), arguments));
        assert!(error.contains(cause), "{arguments}: {error}");
    }
}

#[test]
fn real_replies_are_read_whole() {
    let Some(feeds) = shared("feeds") else { return };
    let read = |path| sepcast::text::read(&feeds.join(path)).unwrap();
    let cmes = donki::parse(read("donki/2026-07-01/CME.reindented.json.gz").as_bytes()).unwrap();
    assert_eq!((cmes.items.len(), cmes.faults.reject_count), (179, 0));
    let days = indices::parse(&read("swpc/2026-08-20/daily-solar-indices.txt")).unwrap();
    assert_eq!((days.items.len(), days.faults.reject_count), (4 * 30, 0));
}

#[test]
fn the_scores_that_bundles_claim_are_those_of_their_hindcasts_on_measured_data() {
    let (Some(data), folder) = (shared("data"), TempDir::new().unwrap()) else { return };
    let out = folder.path().join("hindcast.csv");
    for (product, files, span) in [
        (
            "daily",
            "daily/omni_daily.csv.gz daily/goes15_xray_daily.csv.gz daily/swpc_dsd_daily.csv.gz",
            "",
        ),
        ("cme", "cme/donki_cmes.csv.gz", " --end 2026-01-19"),
    ] {
        stdout_of(outlook(&data, &format!("hindcast {product} {files} --out")).arg(&out));
        let report = stdout_of(outlook(&data, &format!("verify {product} --json{span}")).arg(&out));
        let report: Value = serde_json::from_str(&report).unwrap();
        let manifest = sepcast::inference::bundle::Bundle::built_in(product).unwrap().manifest_json;
        let claimed = manifest["scores"].as_array().unwrap();
        assert_eq!(claimed.len(), report["scores"].as_array().unwrap().len());
        for (claimed, measured) in claimed.iter().zip(report["scores"].as_array().unwrap()) {
            let difference =
                claimed["model"].as_f64().unwrap() - measured["model"].as_f64().unwrap();
            assert!(difference.abs() < 1e-5 && claimed["rows"] == measured["rows"], "{measured}");
        }
    }
}
