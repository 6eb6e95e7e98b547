use std::fs;

use reqwest::Method;
use serde_json::{Value, json};

use super::*;

fn can_json(rig: &Rig, part: &str, body: &Value) {
    rig.upstream.can(part, Canned::Body(body.to_string().into()));
}

#[tokio::test]
async fn swpcs_real_replies_are_read_and_those_of_weeks_ago_are_stale() {
    let Some(root) = shared("feeds/swpc") else { return };
    let rig = Rig::new(time("2026-08-17T09:30:00Z"), CRAWL, Vec::new()).await;
    let read = |path: &str| Canned::Body(fs::read(root.join(path)).unwrap());
    for name in ["alerts", "noaa-scales", "solar-wind-speed", "solar-wind-mag-field"] {
        rig.upstream.can(&format!("{name}.json"), read(&format!("2026-08-01/{name}.json")));
    }
    rig.upstream.can("ace_epam_5m.json", read("2026-08-17/ace_epam_5m.excerpt.json"));
    let daemon = rig.run("").await;
    for name in ["ace_electrons", "solar_wind", "swpc_alerts", "swpc_scales"] {
        let feed = daemon.feed_when(name, |_| true).await;
        let is_stale = feed["last_error"].to_string().contains("it is stale");
        assert!(feed["rejects"] == 0 && feed["ok"] == !is_stale, "{feed}");
        assert_eq!(is_stale, name != "ace_electrons", "{feed}");
    }
    for channel in ["e38", "e175", "wind_speed", "wind_bt", "wind_bz"] {
        assert!(!daemon.items(&format!("/v1/observations?channel={channel}")).await.is_empty());
    }
    assert_eq!(daemon.items("/v1/official/alerts?limit=7").await.len(), 118);
    for alert in daemon.items("/v1/official/alerts?product=P").await {
        assert!(alert["headline"].as_str().unwrap().contains("Proton"), "{alert}");
    }
    let scales = daemon.get("/v1/official/scales").await;
    assert_eq!((&scales["level"], &scales["stale"]), (&json!("S0"), &json!(true)));
    assert_eq!(scales["days"][0]["probability"], 0.75);
    assert!(daemon.get_text("/v1/bulletin").await.contains("no current outlook"));
}

#[tokio::test]
async fn each_side_feed_fails_alone_and_keeps_what_was_whole() {
    let rig = rig_in_storm().await;
    let alert = |product: &str, issued: &str| json!({"product_id": product, "issue_datetime": issued, "message": "made up"});
    let same_instant =
        ["P11W", "P11A", "P11W"].map(|product| alert(product, "2030-01-01 04:00:00.5"));
    let from_the_future = alert("P12A", "2031-01-01 00:00:00");
    let alerts = json!([&[from_the_future], &same_instant[..]].concat()).to_string();
    rig.upstream.can("alerts.json", Canned::Body(alerts.trim_end_matches(']').into()));
    rig.upstream.can("noaa-scales", Canned::Body("<html>busy</html>".into()));
    rig.upstream.can("ace_epam", Canned::Hang);
    can_json(
        &rig,
        "wind-speed",
        &json!([{"proton_speed": 400, "time_tag": "2030-01-01T05:00:00Z"}]),
    );

    let daemon = daemon_in_storm(&rig, "").await;
    let faults = [
        ("swpc_alerts", "cut short"),
        ("swpc_scales", "<html>"),
        ("solar_wind", "field.json: HTTP 404"),
    ];
    for (name, fault) in faults {
        let feed = daemon.feed_when(name, |feed| feed["ok"] == false).await;
        assert!(feed["last_error"].as_str().unwrap().contains(fault), "{feed}");
    }
    assert_eq!(daemon.get("/v1/status").await["state"], "storm");
    assert_eq!(daemon.items("/v1/official/alerts?limit=1").await.len(), 2);
    assert_eq!(daemon.items("/v1/observations?channel=wind_speed").await[0]["value"], 400.0);
    assert_eq!(daemon.call(Method::GET, "/v1/official/scales", None).await.0, 404);
}
