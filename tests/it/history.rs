//! Import, backfill, export and retention.

use std::{fs, process::Command, sync::Arc};

use sepcast::domain::Channel;
use serde_json::json;

use crate::harness::*;

/// Off the test's own thread, which has the upstream to serve.
async fn output(mut command: Command) -> (bool, String) {
    let output = tokio::task::spawn_blocking(move || command.output().unwrap()).await.unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[tokio::test]
async fn an_import_reports_bad_lines_yields_to_live_rows_and_never_alerts() {
    let (rig, receiver) = (Rig::after(".2*3").await, Receiver::start().await);
    let daemon = rig.run(&format!("{EVERY_SECOND}{}", receiver.config("channel = 'p10'"))).await;
    daemon.reach(Rig::newest()).await;
    let text = "Flux\n\nTime;P10\n10.01.2030 11:00;55,5\n10.01.2030 11:05;high\n10.01.2030 12:00;70\n\
        10.01.2030 12:05;80\n10.01.2030 12:10;90\n11.01.2030 00:00;1\n";
    fs::write(rig.path("saved.csv"), text).unwrap();
    let (succeeded, report) = output(rig.command(&["import", "absent.csv", "saved.csv"], "")).await;
    for line in [
        "line 5: p10: \"high\" is not a number",
        "in the future",
        "4 values read, 3 new",
        "1 of 2 files",
    ] {
        assert!(!succeeded && report.contains(line), "{report}");
    }
    assert!(output(rig.command(&["import", "saved.csv"], "")).await.1.contains("0 new or changed"));

    let values = async || -> Vec<f64> {
        daemon
            .items("/v1/observations")
            .await
            .iter()
            .map(|row| row["value"].as_f64().unwrap())
            .collect()
    };
    assert_eq!(values().await, [55.5, 0.2, 0.2, 0.2, 80.0, 90.0]);
    rig.add_rows(".3");
    assert_eq!(daemon.reach(Rig::newest() + minutes(5)).await["thresholds"][0]["flux_pfu"], 0.3);
    assert_eq!(values().await[4..], [0.3, 90.0]);
    assert!(
        receiver.accepted().iter().all(|message| message.data()["flux_pfu"].as_f64() < Some(1.0))
    );
}

#[tokio::test]
async fn a_backfill_resumes_and_its_storm_can_be_exported_and_replayed() {
    let (rig, receiver) = (Rig::after("").await, Receiver::start().await);
    let info = |names: &[&str]| {
        let parameters: Vec<_> =
            names.iter().map(|name| json!({"name": name, "fill": "-100000"})).collect();
        Canned::Body(json!({"startDate": "2010-04-14Z", "stopDate": "2030-01-01Z", "parameters": parameters}).to_string().into())
    };
    rig.upstream
        .can("info?id=goesp_part", info(&["Time", "P10", "P100", "P60", "satelliteProton"]));
    rig.upstream.can("info?id=goesp_xray", info(&["Time", "Short_Wave", "Long_Wave", "satellite"]));
    rig.upstream
        .can("info?id=ace_epam", info(&["Time", "ProtonFlux_47_68", "ElectronFlux_175_315"]));
    rig.upstream.can("info?id=ace_sis", info(&["Time", "StatusFlag10", "ProtonFlux_10"]));
    rig.upstream.can("data?id=ace_", Canned::Body(b"2012-02-05T00:00:00Z,7,31.5\n".into()));
    rig.upstream.can("info?id=OMNI", info(&["Time", "flow_speed"]));
    rig.upstream.can(
        "data?id=goesp_xray",
        Canned::Body(b"2012-01-02T00:00:00Z,-100000,7e-6,GOES-15\n".into()),
    );
    rig.upstream.can("data?id=OMNI", Canned::Status(404, r#"{"status": {"code": 1406}}"#.into()));
    let storm = rows(Channel::P10, time("2012-01-02T00:00:00Z"), ".2*5 20*5 .2*25");
    let first: String =
        storm.iter().map(|row| format!("{},{},0.05,null\n", iso(row.time), row.value)).collect();
    let second = Arc::new(std::sync::Mutex::new(vec![
        Canned::Body(b"2012-02-05T00:00:00Z,0.4,-100000,0.1,GOES-13\n".into()),
        Canned::Status(429, String::new()),
        Canned::Body(br#"{"status": {"code": 1411, "message": "parameters out of order"}}"#.into()),
    ]));
    rig.upstream.can("data?id=goesp_part_flux_P5M&time.min=2012-01-01", Canned::Body(first.into()));
    rig.upstream.can(
        "data?id=goesp_part",
        Canned::Computed(Arc::new(move |_| second.lock().unwrap().pop().unwrap())),
    );

    let backfill =
        || output(rig.command(&["backfill", "--start", "2012-01-01", "--end", "2012-02-10"], ""));
    let (succeeded, report) = backfill().await;
    assert!(
        !succeeded && report.contains("stopped at 2012-01-31") && report.contains("1411"),
        "{report}"
    );
    let (_, report) = backfill().await;
    assert!(
        report.contains("goesp_part_flux_P5M: 2 new values; stretches already done: 1"),
        "{report}"
    );
    assert_eq!(rig.upstream.seen("data?id=goesp_part_flux_P5M&time.min=2012-01-01").len(), 1);
    let of_ace = [
        "export",
        "--start",
        "2012-02-05",
        "--end",
        "2012-02-06",
        "--out",
        "-",
        "--channels",
        "e175,ace_p10",
    ];
    let of_ace = parse_csv(&stdout_of(&mut rig.command(&of_ace, ""))).remove(0);
    assert_eq!([&of_ace["e175"], &of_ace["ace_p10"]], ["31.5"; 2]);

    let export = |out| {
        rig.command(&["export", "--start", "2012-01-02", "--end", "2012-01-03", "--out", out], "")
    };
    let exported = parse_csv(&stdout_of(&mut export("-")));
    assert!(
        exported.len() == 35 && (exported[0]["xl"].parse::<f64>().unwrap() - 1e-5).abs() < 1e-15
    );
    stdout_of(&mut export("storm.csv.gz"));
    let mut replay =
        rig.command(&["replay", "storm.csv.gz", "--speed", "1e9"], &receiver.config(""));
    assert!(rig.launch(&mut replay).exit().await.success());
    assert_eq!(
        receiver.wait_for("storm.ended", "p10").await.data()["start"],
        "2012-01-02T00:25:00Z"
    );
}

#[tokio::test]
async fn retention_keeps_everything_by_default_and_storms_always() {
    let rig = Rig::after("20*3 .2*30").await;
    let daemon = rig.run("").await;
    daemon.reach(Rig::newest()).await;
    daemon.stop().await;

    let later = Rig::newest() + days(40);
    rig.upstream.served().primary.extend(rows(Channel::P10, later, ".3"));
    rig.set_clock(later + minutes(10), 1.0);
    let daemon = rig.run("").await;
    daemon.reach(later).await;
    assert_eq!(rig.count("observations").await, 34);
    daemon.stop().await;

    let daemon = rig.run("[retention]\ndays = 30").await;
    eventually("old rows to go", async || (rig.count("observations").await == 1).then_some(()))
        .await;
    assert_eq!(
        [daemon.items("/v1/forecasts").await.len(), daemon.items("/v1/storms").await.len()],
        [1, 1]
    );
}

#[tokio::test]
async fn two_values_for_one_stamp_are_both_kept_and_a_days_extremes_follow_the_current_ones() {
    let rig = Rig::after("").await;
    let _daemon = rig.run("").await;
    for text in [
        "2020-01-01T00:00,5\n2020-01-01T00:00,6\n2020-01-01T00:05,90",
        "2020-01-01T00:05,7",
        "2020-01-01T00:10,2",
    ] {
        fs::write(rig.path("rows.csv"), format!("time,p10\n{text}")).unwrap();
        stdout_of(&mut rig.command(&["import", "rows.csv"], ""));
    }
    assert_eq!(rig.count("observation_revisions WHERE value IN (6, 90)").await, 2);
    assert_eq!(
        rig.count("observation_days WHERE (day, low, high) = ('2020-01-01Z', 2, 7)").await,
        1
    );
}

#[tokio::test]
async fn imported_storms_are_listed_as_found_in_history_and_hide_no_live_one() {
    let rig = Rig::after("20*3 .2*30").await;
    let daemon = rig.run("").await;
    daemon.reach(Rig::newest()).await;
    write_csv(
        &rig.path("old.csv"),
        &rows(Channel::P10, time("2017-09-10T23:30:00Z"), ".2 20*3 150*9 .2*30"),
    );
    let (succeeded, report) = output(rig.command(&["import", "old.csv"], "")).await;
    let understood = "old.csv: read as CSV, with p10 from 2017-09-10T23:30:00Z to 2017-09-11T03:00:00Z; 0 rows left out";
    assert!(succeeded && report.contains(understood), "{report}");

    let storms = eventually("the old storm", async || {
        Some(daemon.items("/v1/storms").await).filter(|all| all.len() > 1)
    })
    .await;
    let told = |key| Vec::from_iter(storms.iter().map(|storm| storm[key].clone()));
    assert_eq!(told("found_in_history"), [true, false]);
    assert_eq!(told("level"), ["S2", "S1"]);
    let id = storms[0]["episode_id"].as_str().unwrap();
    assert_eq!(daemon.get(&format!("/v1/storms/{id}")).await["end"], "2017-09-11T00:30:00Z");
}

#[tokio::test]
async fn an_import_of_nothing_fails_and_no_command_makes_a_second_database_in_silence() {
    let rig = Rig::after("").await;
    fs::write(rig.path("fills.csv"), "time,p10\n2020-01-01,99999.99\n").unwrap();
    let export = ["export", "--start", "2020-01-01", "--out", "-"];
    assert!(error_of(&mut rig.command(&export, "")).contains("there is no database in /"));
    let report = error_of(&mut rig.command(&["import", "fills.csv"], ""));
    assert!(
        report.contains("making a new database in /") && report.contains("every value is a fill"),
        "{report}"
    );

    fs::create_dir(rig.path("elsewhere")).unwrap();
    let report = error_of(
        rig.command(&["backfill", "--start", "2020-01-01"], "").current_dir(rig.path("elsewhere")),
    );
    assert!(
        report.contains("but there is one in") && !rig.path("elsewhere/data").exists(),
        "{report}"
    );
}

#[tokio::test]
async fn a_cut_archive_reply_stores_no_part_of_a_row_and_is_fetched_again() {
    let rig = Rig::after("").await;
    let info =
        json!({"stopDate": "2030-01-01Z", "parameters": [{"name": "Time"}, {"name": "P10"}]});
    rig.upstream.can("info?id=goesp_part", Canned::Body(info.to_string().into()));
    let whole = "2012-01-01T00:00Z,1100\n2012-01-01T00:05Z,1250\n";
    for (body, values) in [(&whole[..whole.len() - 3], 1), (whole, 2)] {
        rig.upstream.can("data?id=goesp_part", Canned::Body(body.into()));
        let (_, report) =
            output(rig.command(&["backfill", "--start", "2012-01-01", "--end", "2012-01-02"], ""))
                .await;
        assert_eq!(
            report.contains("the reply from 2012-01-01T00:00:00Z ends early"),
            values == 1,
            "{report}"
        );
        let export = ["export", "--start", "2012-01-01", "--end", "2012-01-02", "--out", "-"];
        let stored = parse_csv(&stdout_of(&mut rig.command(&export, "")));
        assert_eq!(
            Vec::from_iter(stored.iter().map(|row| &row["p10"])),
            ["1100.0", "1250.0"][..values]
        );
    }
}
