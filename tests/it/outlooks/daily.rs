use std::{fs, sync::Arc};

use sepcast::domain::{Channel, Sample};
use serde_json::json;
use tokio::process::Command;

use super::*;

fn midnight() -> Time {
    time("2030-03-10T00:00:00Z")
}

/// Hourly protons for 28 days: quiet, and then a storm that has decayed for two days.
pub fn protons() -> Vec<Sample> {
    let of_hour = |hour: i64| {
        let storm = if hour >= -48 { 20.0 * (-hour as f64 / 20.0).exp() } else { 0.0 };
        [(Channel::P10, 1.0), (Channel::P30, 0.2), (Channel::P60, 0.05)].map(|(channel, share)| {
            Sample::new(channel, midnight() + hours(hour), 0.15 + storm * share, None)
        })
    };
    (-28 * 24..1).flat_map(of_hour).flatten().collect()
}

/// SWPC's table, up to the day `last` days before midnight.
pub fn indices(last: i64) -> String {
    let line = |back| {
        let day = (midnight() - days(back)).format("%Y %m %d");
        format!("{day}  {} 90 600 1 -999 * 5 {} 0 3 0 0 0\n", 140 + back, back % 2)
    };
    format!(":Product: Daily Solar Data\n{}", (last..30).rev().map(line).collect::<String>())
}

/// The last day of wind, in the shape of both of SWPC's files.
pub fn wind() -> String {
    let row = |hour| json!({"time_tag": iso(midnight() - hours(hour)), "active": true, "proton_speed": 520, "bt": 7});
    Value::from_iter((1..=22).map(row)).to_string()
}

fn serve_iswa(rig: &Rig) {
    let parameters = ["Time", "P10", "P30", "P60"].map(|name| json!({"name": name}));
    let info = json!({"stopDate": iso(midnight() + hours(1)), "parameters": parameters});
    let row =
        |s: &[Sample]| format!("{},{},{},{}\n", iso(s[0].time), s[0].value, s[1].value, s[2].value);
    let data: String = protons().chunks(3).map(row).collect();
    let answer = move |target: &str| match target.contains("/info") {
        true => Canned::Body(info.to_string().into()),
        false => Canned::Body(data.clone().into()),
    };
    rig.upstream.can("id=goesp_part_flux_P5M", Canned::Computed(Arc::new(answer)));
}

#[tokio::test]
async fn a_new_install_says_what_it_lacks_and_backfill_brings_it_to_a_forecast() {
    let early = midnight() + hours(1);
    let rig = rig_at(early).await;
    rig.upstream.can("daily-solar-indices", Canned::Body(indices(2).into()));
    rig.upstream.can("/json/rtsw/", Canned::Body(wind().into()));
    let daemon = rig.run("").await;
    let empty = outlook_since(&daemon, "daily", early).await;
    assert_eq!((&empty["state"], &empty["items"]), (&json!("unknown"), &json!([])));
    assert!(empty["reason"].as_str().unwrap().contains("the daemon fetches them"), "{empty}");
    daemon.stop().await;

    // The archives of X-rays and OMNI are down, which the outlook must survive and say.
    serve_iswa(&rig);
    let span = [iso(midnight() - days(28)), iso(early)];
    let run = |arguments: &[&str]| Command::from(rig.command(arguments, "")).output();
    run(&["backfill", "--start", &span[0], "--end", &span[1]]).await.unwrap();
    let report = run(&["backfill", "--product", "daily"]).await.unwrap();
    let said = String::from_utf8_lossy(&report.stderr);
    assert!(report.status.success() && said.contains("has enough history"), "{said}");

    rig.set_clock(early + hours(1), 1.0);
    let daemon = rig.run("").await;
    let waiting = outlook_since(&daemon, "daily", early + hours(1)).await;
    assert_eq!(waiting["reason"], "yesterday's data is not all in yet");

    rig.upstream.can("daily-solar-indices", Canned::Body(indices(1).into()));
    let posted = early + minutes(90);
    let daemon = restart_at(&rig, daemon, posted, "").await;
    let issued = outlook_since(&daemon, "daily", posted).await;
    let outlook = &issued["items"][0];
    assert_eq!(issued["state"], "current");
    assert_eq!(outlook["inputs"]["missing"], json!(["xl", "xs"]));

    write_csv(&rig.path("protons.csv"), &protons());
    fs::write(rig.path("indices.txt"), indices(1)).unwrap();
    fs::write(rig.path("wind.json"), wind()).unwrap();
    let row = hindcast(&rig, "daily", &["protons.csv", "indices.txt", "wind.json"]).pop().unwrap();
    assert_eq!(outlook["base_time"], row["time"]);
    for (day, period) in (1..).zip(outlook["periods"].as_array().unwrap()) {
        assert_eq!(period["start"], iso(midnight() + days(day - 1)));
        for energy in ["p10", "p30", "p60"] {
            let flux = 10f64.powf(number(&row, &format!("log_{energy}_{day}")));
            assert_close(&period[format!("{energy}_pfu")], flux);
        }
    }
    assert!(number(&row, "log_p10_3") < number(&row, "log_p10_1"), "a storm decays");
    let csv = parse_csv(&daemon.get_text("/v1/outlooks?product=daily&format=csv&order=desc").await);
    assert_eq!(csv.len(), 3);
    assert_close(&outlook["periods"][2]["p10_pfu"], number(&csv[0], "p10_pfu"));
}

#[tokio::test]
async fn a_first_start_fetches_its_history_and_a_storm_withdraws_the_outlook() {
    let now = midnight() + hours(4);
    let rig = rig_at(now).await;
    serve_iswa(&rig);
    let xrays =
        json!({"stopDate": iso(now), "parameters": [{"name": "Time"}, {"name": "Long_Wave"}]});
    rig.upstream.can("info?id=goesp_xray", Canned::Body(xrays.to_string().into()));
    rig.upstream.can("data?id=goesp_xray", Canned::Body(Vec::new()));
    let ninth_day = format!("data?id=goesp_xray_flux_P1M&time.min={}", iso(midnight() - days(18)));
    rig.upstream.can(&ninth_day, Canned::Status(500, String::new()));
    let daemon = rig.run("").await;
    daemon.feed_when("history", |feed| feed["ok"] == false).await;
    assert_eq!(
        daemon.get("/v1/status").await["history"],
        json!({"days_fetched": 9, "days_needed": 20})
    );
    rig.upstream.uncan(&ninth_day);

    let daemon = restart_at(&rig, daemon, now + minutes(1), "").await;
    daemon.status_when("the history", |status| status["history"].is_null()).await;
    let outlook = async |state: &str| {
        let is_so = |outlook: &Value| outlook["state"] == state;
        eventually(state, async || Some(daemon.get("/v1/outlooks/daily").await).filter(is_so)).await
    };
    assert_eq!(outlook("current").await["items"].as_array().unwrap().len(), 1);
    let of_empty_stretch = rig.upstream.seen("data?id=goesp_xray_flux_P1M&time.min=2030-02-11");
    assert_eq!(of_empty_stretch.len(), 2, "it is asked for again");

    write_csv(&rig.path("storm.csv"), &rows(Channel::P10, midnight() + minutes(65), "1880"));
    stdout_of(&mut rig.command(&["import", "storm.csv"], ""));
    let withdrawn = outlook("unknown").await;
    assert!(withdrawn["reason"].as_str().unwrap().contains("reached 1880 pfu"), "{withdrawn}");
    assert_eq!(withdrawn["items"], json!([]));
}
