//! The routes that clients rely on, over a replayed storm.

use reqwest::Method;
use sepcast::domain::Channel;
use serde_json::{Value, json};

use crate::harness::*;

async fn after_a_storm(rig: &Rig) -> Daemon {
    let start = time("2030-01-01T00:00:00Z");
    write_csv(
        &rig.path("storm.csv"),
        &rows(Channel::P10, start, ".2*30 .4 .8 1.5 3 5 7 9 12 15 20 30*10 .2*40"),
    );
    let mut replay = rig.command(&["replay", "storm.csv", "--speed", "1e9", "--hold"], "");
    let daemon = rig.launch(&mut replay).listening().await;
    daemon.reach(start + minutes(5 * 89)).await;
    daemon
}

#[tokio::test]
async fn lists_page_in_both_directions_and_bad_queries_name_their_cause() {
    let rig = Rig::after("").await;
    let daemon = after_a_storm(&rig).await;
    for (route, key) in [
        ("observations", "time"),
        ("forecasts", "base_time"),
        ("alerts", "id"),
        ("storms", "start"),
    ] {
        let keys = async |query: &str| -> Vec<Value> {
            daemon
                .items(&format!("/v1/{route}?{query}"))
                .await
                .iter()
                .map(|item| item[key].clone())
                .collect()
        };
        let (all, mut backwards) = (keys("").await, keys("limit=2&order=desc").await);
        backwards.reverse();
        assert!(!all.is_empty() && all == keys("limit=7").await && all == backwards, "{route}");
        assert_eq!(
            parse_csv(&daemon.get_text(&format!("/v1/{route}?format=csv")).await).len(),
            all.len()
        );
    }
    let hour = daemon
        .items("/v1/observations?start=2030-01-01T10:00:00%2B09:00&end=2030-01-01 02:00")
        .await;
    assert_eq!((hour.len(), &hour[0]["time"]), (12, &json!("2030-01-01T01:00:00Z")));

    for (path, status, cause) in [
        ("/v1/observations?channel=p11", 400, "unknown channel \"p11\""),
        ("/v1/observations?chanel=p10", 400, "unknown parameter \"chanel\""),
        ("/v1/observations?start=yesterday", 400, "start: \"yesterday\" is not a time"),
        ("/v1/observations?start=2030-01-02&end=2030-01-01", 400, "end is before start"),
        ("/v1/observations?start=1950-01-01&end=2030-01-01", 400, "50 years"),
        ("/v1/forecasts?limit=10001", 400, "1 to 10000"),
        ("/v1/forecasts?cursor=1'%20OR%201=1", 400, "cursor"),
        ("/v1/forecasts/latest?channel=p100", 404, "no forecast yet"),
        ("/v1/alerts?channel=xl", 400, "has no alerts"),
        ("/v1/skill?start=2020-01-01", 400, "3 years"),
        ("/v1/nothing", 404, "no such route"),
    ] {
        let reply = daemon.request(Method::GET, path).send().await.unwrap();
        assert_eq!(reply.headers()["content-type"], "application/problem+json", "{path}");
        let problem: Value = reply.json().await.unwrap();
        assert!(
            problem["status"] == status && problem["detail"].as_str().unwrap().contains(cause),
            "{path}: {problem}"
        );
    }
}

#[tokio::test]
async fn the_track_record_is_the_hindcasts_less_the_real_delay() {
    let rig = Rig::after("").await;
    let daemon = after_a_storm(&rig).await;
    stdout_of(&mut rig.command(&["hindcast", "storm.csv", "--out", "cast.csv"], ""));
    let offline = stdout_of(&mut rig.command(&["verify", "cast.csv", "storm.csv", "--json"], ""));
    let (offline, live) =
        (serde_json::from_str::<Value>(&offline).unwrap(), daemon.get("/v1/skill").await);
    let number = |scores: &Value, path| scores.pointer(path).and_then(Value::as_f64).unwrap();
    assert!(
        (number(&live, "/60min/rise_ratio") - number(&offline, "/60min/rise_ratio")).abs() < 1e-4
    );
    // A replayed row arrives 5 minutes after its average ends.
    let lead = number(&live, "/warnings/median_lead_min");
    assert_eq!(
        (lead, &live["warnings"]["hits"]),
        (number(&offline, "/warnings/median_lead_min") - 5.0, &json!(1))
    );
    assert_eq!(daemon.items("/v1/storms").await[0]["lead_minutes"].as_f64(), Some(lead));

    let latest = daemon.get("/v1/forecasts/latest").await;
    assert_eq!(
        [&latest["base_time"], &latest["horizons"][1]["valid_at"]],
        ["2030-01-01T07:25:00Z", "2030-01-01T08:25:00Z"]
    );
    let at = |name: &str| latest["horizons"][0][name].as_f64().unwrap();
    assert!(at("low_pfu") < at("flux_pfu") && at("flux_pfu") < at("high_pfu"));
    let metrics = daemon.get_text("/metrics").await;
    assert!(
        metrics.contains(r#"sepcast_state{channel="p10",threshold_pfu="10",state="clear"} 1"#),
        "{metrics}"
    );
    assert!(daemon.get("/openapi.json").await["paths"]["/v1/skill"].is_object());
}

#[tokio::test]
async fn late_forecasts_do_not_count_towards_the_track_record() {
    let rig = Rig::after(".2*30 3 7 20*5 .2*60").await;
    let daemon = rig.run("").await;
    daemon.reach(Rig::newest()).await;
    let skill = daemon.get("/v1/skill").await;
    assert_eq!(
        skill["forecasts"].as_i64().unwrap() + skill["late_forecasts"].as_i64().unwrap(),
        97
    );
    assert!(skill["forecasts"].as_i64() <= Some(5) && skill["onsets"] == 0, "{skill}");
    assert_eq!(daemon.items("/v1/storms").await[0]["lead_minutes"], Value::Null);
}

#[tokio::test]
async fn every_metric_that_the_rules_and_the_dashboard_use_is_served() {
    let rig = Rig::after(".2").await;
    let daemon = rig.run("").await;
    daemon.feed_when("goes_protons", |feed| feed["data_time"].is_string()).await;
    daemon.reach(Rig::newest()).await;
    let served = daemon.get_text("/metrics").await;
    let files = [
        include_str!("../../deploy/monitoring/rules.yaml"),
        include_str!("../../deploy/monitoring/grafana-dashboard.json"),
    ];
    let words =
        files.iter().flat_map(|file| file.split(|c: char| !c.is_alphanumeric() && c != '_'));
    let used: Vec<&str> = words.filter(|word| word.starts_with("sepcast_")).collect();
    assert!(used.len() > 20);
    for name in used {
        assert!(served.lines().any(|line| line.split(['{', ' ']).next() == Some(name)), "{name}");
    }
}
