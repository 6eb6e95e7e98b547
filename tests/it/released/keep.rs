//! Makes a release's folder:
//! `RELEASE=0.2.0 cargo test --release --test it -- --ignored released`.

use std::{fs, path::Path, process::Command};

use reqwest::Method;
use sepcast::domain::{Channel, Sample};
use serde_json::{Map, Value, json};

use crate::{
    database::{client, record},
    harness::*,
    outlooks::rig_with_every_product,
};

const PRODUCTS: [&str; 6] = ["cme", "flare", "region", "daily", "flare_storm", "coming"];

#[tokio::test]
#[ignore = "run once for each release"]
async fn keep_this_release() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let release = root.join("tests/released").join(std::env::var("RELEASE").expect("RELEASE"));
    fs::create_dir(&release).expect("a release's folder is never replaced");
    let shipped = root.join("models/bundles");
    stdout_of(Command::new("cp").arg("-r").arg(shipped).arg(release.join("bundle")));

    let (rig, now) = rig_with_every_product(".2 .3 1 5 8 9").await;
    let (up, down) = (Receiver::start().await, Receiver::start().await);
    down.answer_with(&[503; 100]);
    let config = format!(
        "{EVERY_SECOND}[server]\ntoken = {TOKEN:?}\n[delivery]\nallow_private_targets = true"
    );
    let daemon = rig.run(&config).await;
    daemon.reach(now - minutes(10)).await;
    let mute = json!({"channel": "p10", "below_pfu": 100, "until": iso(now + days(2))});
    for subscription in [
        json!({"id": "crew", "url": up.url, "secret": SECRET, "channel": "p100"}),
        json!({"id": "launch", "url": up.url, "format": "slack", "threshold_pfu": 15}),
        json!({"id": "ops", "url": down.url, "secret": SECRET, "types": ["storm.*"], "outlook_probability": 0.9}),
        json!({"id": "pager", "url": down.url, "secret": "0".repeat(32), "format": "pagerduty", "min_level": "S1"}),
        json!({"id": "quiet", "url": up.url, "secret": SECRET, "types": ["storm.*", "limit.*"], "mutes": [mute]}),
    ] {
        assert_eq!(daemon.call(Method::POST, "/v1/subscriptions", Some(subscription)).await.0, 201);
    }
    daemon.call(Method::POST, "/v1/subscriptions/crew/test", None).await;
    daemon.stop().await;

    rig.add_rows("20*3");
    rig.set_clock(now + minutes(15), 1.0);
    let daemon = rig.run(&config).await;
    daemon.status_when("the storm", |status| status["state"] == "storm").await;
    daemon.reach(now + minutes(5)).await;
    rig.upstream.served().primary.extend(xrays_with_flare(now));
    let revised = eventually("a revised forecast with a course", async || {
        let latest = daemon.get("/v1/forecasts/latest").await;
        (latest["revision"] != 0 && latest["course"].is_object()).then_some(latest)
    })
    .await;
    let mut paths = vec![
        "/v1/forecasts/1".into(),
        format!("/v1/forecasts/{}", revised["id"]),
        format!("/v1/forecasts/{}/revisions", revised["id"]),
        "/v1/alerts?types=*&threshold_pfu=15".into(),
    ];
    for product in PRODUCTS {
        let path = format!("/v1/outlooks?product={product}");
        eventually(&path, async || daemon.items(&path).await.pop()).await;
        paths.push(path);
    }
    eventually("a message that waits, and no other", async || {
        let waiting = daemon.items("/v1/deliveries?status=pending").await;
        let is_down = |d: &Value| d["subscription_id"] == "ops" || d["subscription_id"] == "pager";
        (!waiting.is_empty() && waiting.iter().all(is_down)).then_some(())
    })
    .await;

    let mut more = Map::new();
    for path in paths {
        more.insert(path.clone(), daemon.get(&path).await);
    }
    let keep = |name, json: Value| fs::write(release.join(name), format!("{json}\n")).unwrap();
    keep("more-replies.json", more.into());
    keep("replies.json", record(&daemon).await.into());
    keep("openapi.json", daemon.get("/openapi.json").await);
    stdout_of(client(&rig, "pg_dump").arg("-Fc").arg("-f").arg(release.join("database.dump")));
}

/// An X3 flare that peaked half an hour before `now`. Served late, it revises the forecasts.
fn xrays_with_flare(now: Time) -> Vec<Sample> {
    let peak = now - minutes(30);
    let sample = |after: i64| {
        let flare = 3e-4 * (-(after as f64 / 12.0).powi(2)).exp();
        Sample::new(Channel::Xl, peak + minutes(after), 1e-6 + flare, Some(18))
    };
    (-120..=40).filter_map(sample).collect()
}
