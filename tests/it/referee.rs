//! Several forecasters on the same storms, in `verify` and `/v1/skill`. All data here is made up.

use std::fs;

use serde_json::{Value, json};

use crate::harness::*;
use sepcast::domain::Channel;

/// The storm starts at 06:00, after an hour at 5 pfu.
const STORM: &str = ".2*60 5*12 30*10";

fn at(clock: &str) -> Time {
    time(&format!("2030-01-01T{clock}:00Z"))
}

/// Each forecaster's name, capped lead in minutes, and false alarms.
fn leads(scores: &Value) -> Vec<(&str, f64, u64)> {
    let mut leads = Vec::new();
    for forecaster in scores["forecasters"].as_array().unwrap() {
        let warnings = &forecaster["warnings"];
        leads.push((
            forecaster["name"].as_str().unwrap(),
            // It is rounded up, since the daemon takes a moment to issue a forecast.
            warnings["capped_lead_min"].as_f64().unwrap().ceil(),
            warnings["false_alarms"].as_u64().unwrap(),
        ));
    }
    leads
}

#[tokio::test]
async fn verify_sets_yes_and_no_and_scoreboard_files_beside_each_other() {
    let rig = Rig::after("").await;
    write_csv(&rig.path("storm.csv"), &rows(Channel::P10, at("00:00"), STORM));
    let mut desk = String::from("Our desk\nTime;Alarm\n");
    for (hour, alarm) in ["no", "yes", "no", "no", "yes", "yes"].iter().enumerate() {
        desk += &format!("2030-01-01 0{hour}:00;{alarm}\n");
    }
    fs::write(rig.path("desk.csv"), desk).unwrap();
    fs::create_dir_all(rig.path("board/01")).unwrap();
    for (name, issued, mut forecast) in [
        ("A", "05:12", json!({"all_clear": {"all_clear_boolean": false, "threshold": 10}})),
        ("B", "02:00", json!({"peak_intensity": {"intensity": 50, "units": "pfu"}})),
        ("B", "03:00", json!({"all_clear": {"all_clear_boolean": true, "threshold": 10}})),
    ] {
        forecast["energy_channel"] = json!({"min": 10, "max": -1});
        forecast["prediction_window"] = json!({"end_time": "2030-01-01T09:00Z"});
        let submission = json!({"model": {"short_name": name}, "issue_time": iso(at(issued)), "forecasts": [forecast]});
        let file = json!({"sep_forecast_submission": submission}).to_string();
        fs::write(rig.path(&format!("board/01/{}.json", &issued[..2])), file).unwrap();
    }
    let verify = |more: &[&str]| {
        rig.command(&[&["verify", "desk.csv", "storm.csv", "--beside", "board"], more].concat(), "")
    };
    let scores: Value = serde_json::from_str(&stdout_of(&mut verify(&["--json"]))).unwrap();
    assert_eq!(leads(&scores), [("desk.csv", 115.0, 1), ("A", 48.0, 0), ("B", 0.0, 1)]);
    let baseline = &scores["warnings_baseline"];
    assert_eq!(
        (&baseline["best_rule"]["pfu"], &baseline["lead_gain_min"]),
        (&json!(2.0), &json!(60.0))
    );
    assert!(stdout_of(&mut verify(&[])).contains("2030-01-01T06:00:00Z  115       48  miss"));

    fs::write(rig.path("board/01/other.json"), "{}").unwrap();
    let mut chances = String::from("time,Chance (%)\n");
    let mut fluxes = String::from("time,flux_60\n");
    for hour in 1..7 {
        chances += &format!("2030-01-01 0{hour}:30,{}\n", if hour == 5 { 50 } else { 0 });
        fluxes +=
            &format!("2030-01-01 0{hour}:00,{}\n", [0.2, 0.2, 0.2, 5.0, 30.0, 30.0][hour - 1]);
    }
    fs::write(rig.path("chances.csv"), chances).unwrap();
    fs::write(rig.path("fluxes.csv"), fluxes).unwrap();
    let more = ["--beside", "chances.csv", "--beside", "fluxes.csv", "--json"];
    let scores: Value = serde_json::from_str(&stdout_of(&mut verify(&more))).unwrap();
    assert_eq!(leads(&scores).len(), 3, "neither is charged a miss");
    assert_eq!(scores["not_scored"][0]["name"], "board/01/other.json");
    let figure = |forecaster: &str| {
        let mut figures = scores["figures"].as_array().unwrap().iter();
        let figure = figures.find(|figure| figure["forecaster"] == forecaster).unwrap();
        ["score", "persistence"].map(|key| figure[key].as_f64().unwrap())
    };
    assert_eq!(figure("chances.csv"), [0.05, 0.2]);
    let [error, of_persistence] = figure("fluxes.csv");
    assert!(error < of_persistence);
}

#[tokio::test]
async fn verify_scores_a_flare_storm_hindcast_that_says_when_each_row_was_known() {
    let rig = Rig::after("").await;
    let hindcast = "time,storm,observed_storm,at_peak,known_at\n\
                    2030-01-01T00:00:00Z,0.5,1,1,2030-01-01T00:02:00Z\n\
                    2030-01-05T00:00:00Z,0,0,1,2030-01-05T00:02:00Z\n";
    fs::write(rig.path("cast.csv"), hindcast).unwrap();
    let mut verify = rig.command(&["verify", "--product", "flare_storm", "cast.csv", "--json"], "");
    let report: Value = serde_json::from_str(&stdout_of(&mut verify)).unwrap();
    let brier = &report["scores"][0];
    assert_eq!((&brier["rows"], &brier["model"]), (&json!(2), &json!(0.125)));
    assert_eq!(brier["baseline"], 0.25);
}

#[tokio::test]
async fn the_live_record_sets_the_shadow_and_swpc_beside_the_alerting_model() {
    let rig = Rig::new(at("00:10"), 1.0, rows(Channel::P10, at("00:00"), STORM)).await;
    let alert = |issued: &str, words: &str| {
        let message = format!("Serial Number: 1\r\n\r\n{words}");
        json!({"product_id": "P11W", "issue_datetime": format!("2030-01-01 {issued}:00.0"), "message": message})
    };
    let subject = "WARNING: Proton 10MeV Integral Flux above 10pfu expected \n";
    let alerts = json!([
        alert("01:00", &format!("{subject}Valid To: 2030 Jan 01 2300 UTC")),
        alert("02:00", &format!("CANCEL {subject}Cancel Serial Number: 1")),
        alert("05:21", &format!("{subject}Valid To: 2030 Jan 01 0530 UTC")),
        alert("05:29", &format!("EXTENDED {subject}Now Valid Until: 2030 Jan 01 2300 UTC")),
    ]);
    rig.upstream.can("alerts.json", Canned::Body(alerts.to_string().into()));
    TestBundle { name: "bold", factor: 3.0, ..TestBundle::PERSISTENCE }.write(&rig.path("shadow"));
    for (now, newest) in [("00:10", "00:00"), ("05:10", "05:00"), ("07:00", "06:45")] {
        rig.set_clock(at(now), 1.0);
        let daemon = rig.run("[models]\nshadow_dir = 'shadow'").await;
        let latest = async || {
            let path = "/v1/forecasts/latest?model=shadow";
            let (_, forecast) = daemon.call(reqwest::Method::GET, path, None).await;
            (forecast["base_time"] == iso(at(newest))).then_some(forecast)
        };
        eventually("the shadow's forecast", latest).await;
        if now == "07:00" {
            daemon.feed_when("swpc_alerts", |feed| feed["data_time"] == iso(at("05:29"))).await;
            let skill = daemon.get("/v1/skill").await;
            let leads = leads(&skill);
            assert_eq!(
                (leads[0].0, &leads[1..]),
                ("alerting", &[("shadow", 50.0, 0), ("swpc", 39.0, 1)][..])
            );
            assert_eq!(skill["downtime"][0]["start"], iso(at("00:05")));
        }
        daemon.stop().await;
    }
}

#[tokio::test]
async fn the_live_record_is_the_same_once_its_days_are_packed() {
    let rig =
        Rig::new(at("03:00"), 1.0, rows(Channel::P10, at("00:00"), ".2*20 1 3 8 20 40 30*8")).await;
    let daemon = rig.run("").await;
    daemon.reach(at("02:40")).await;
    let on_time = "UPDATE forecasts SET issued_at = base_time + interval '10 minutes'";
    sqlx::query(on_time).execute(&mut rig.sql().await).await.unwrap();
    let path = format!("/v1/skill?end={}", iso(at("02:45")));
    let unpacked = daemon.get(&path).await;
    assert!(unpacked["forecasts"] == 33 && unpacked["course"].is_object(), "{unpacked}");
    daemon.stop().await;

    let next_day = at("02:00") + days(1);
    rig.upstream.served().primary.extend(rows(Channel::P10, next_day, ".2"));
    rig.set_clock(next_day + minutes(10), 1.0);
    rig.run("").await.reach(next_day).await;
    let daemon = rig.run("").await;
    eventually("the day's pack", async || (rig.count("forecast_days").await == 1).then_some(()))
        .await;
    sqlx::query("UPDATE forecasts SET warning = false")
        .execute(&mut rig.sql().await)
        .await
        .unwrap();
    assert_eq!(daemon.get(&path).await, unpacked);
    assert_eq!(daemon.get("/v1/skill").await["downtime_minutes"], 23 * 60 + 15);
}
