use reqwest::Method;
use serde_json::json;

use super::*;

fn noon() -> Time {
    time("2030-03-10T12:00:00Z")
}

/// A well-connected CME that started `age` hours before noon, with analyses as (hour, km/s).
pub fn cme(id: &str, age: i64, analyses: &[(i64, u32)]) -> Value {
    let analysis = |&(hour, speed): &(i64, u32)| {
        json!({"isMostAccurate": true, "speed": speed, "halfAngle": speed / 40, "latitude": 5,
            "longitude": 60, "submissionTime": iso(noon() + hours(hour))})
    };
    let analyses: Vec<Value> = analyses.iter().map(analysis).collect();
    json!({"activityID": id, "startTime": iso(noon() - hours(age)), "cmeAnalyses": analyses})
}

#[tokio::test]
async fn a_cme_is_scored_as_it_is_revised_and_each_subscriber_is_told_once() {
    let rig = rig_at(noon()).await;
    // Later analyses are served from the start, and must count only once their time has come.
    let cmes = json!([
        cme("old", 40, &[(-35, 2400)]),
        cme("new", 4, &[(-1, 1300), (1, 2400), (3, 2500)]),
        cme("unmeasured", 1, &[]),
    ]);
    rig.upstream.can("/donki/get/CME", Canned::Body(cmes.to_string().into()));
    let [eager, calm, plain] =
        [Receiver::start().await, Receiver::start().await, Receiver::start().await];
    let config = eager.config("outlook_probability = 0.01")
        + &calm.config("types = ['outlook.raised']")
        + &plain.config("");
    let mut daemon = rig.run(&config).await;
    let first = outlook_since(&daemon, "cme", noon()).await;
    assert_eq!((&first["state"], &first["unscored"]), (&json!("current"), &json!(["unmeasured"])));
    assert_eq!(first["items"][0]["inputs"]["cone"]["speed_km_s"], 1300.0);
    assert_eq!(
        rig.upstream.seen("/donki")[0].target,
        "/donki/get/CME?startDate=2030-03-06&endDate=2030-03-10"
    );

    let told = raised(&eager, 1).await.remove(0);
    let summary = told.data()["summary"].as_str().unwrap();
    assert!(summary.starts_with("[DRILL] Outlook, for planning only"), "{summary}");
    assert!(!told.text.to_lowercase().contains("warning") && told.is_signed_with(SECRET));
    assert_eq!((&told.data()["drill"], &told.data()["subject"]), (&json!(true), &json!("new")));

    for hour in [2, 4] {
        daemon = restart_at(&rig, daemon, noon() + hours(hour), &config).await;
        outlook_since(&daemon, "cme", noon() + hours(hour)).await;
    }
    assert_eq!(raised(&calm, 1).await[0].data()["inputs"]["cone"]["speed_km_s"], 2400.0);
    let deliveries =
        "deliveries JOIN alerts ON number = alert_number WHERE type = 'outlook.raised'";
    assert_eq!(rig.count(deliveries).await, 2);

    std::fs::write(rig.path("CME.json"), cmes.to_string()).unwrap();
    let replayed = hindcast(&rig, "cme", &["CME.json"]);
    let issued = daemon.items("/v1/outlooks?product=cme&limit=3").await;
    assert_eq!((issued.len(), replayed.len()), (4, 4));
    for (live, row) in issued.iter().zip(&replayed) {
        assert_eq!(live["inputs"]["submitted_at"], row["time"]);
        assert_close(&live["storm_probability"], number(row, "storm"));
    }

    let typed = |body| daemon.call(Method::POST, "/v1/outlooks/cme", Some(body));
    let (_, scored) = typed(issued[3]["inputs"]["cone"].clone()).await;
    assert_eq!(scored["storm_probability"], issued[3]["storm_probability"]);
    let (_, slow) = typed(json!({"speed_km_s": 20, "half_width_deg": 1})).await;
    assert!(slow["storm_probability"].as_f64().unwrap() < 0.01);
    for (body, cause) in [
        (json!({"speed_km_s": 1e300, "half_width_deg": 40}), "must be 20 to 5000"),
        (json!({"speed_km_s": 900}), "half_width_deg"),
        (json!({"speed_km_s": 900, "half_width_deg": 40, "lon": 3}), "unknown field"),
    ] {
        let (status, problem) = typed(body).await;
        assert!(status == 400 && problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    assert_eq!(rig.count("forecasts WHERE product = 'cme'").await, 4);

    rig.upstream.can("/donki/get/CME", Canned::Body(b"<html>moved</html>".into()));
    let daemon = restart_at(&rig, daemon, noon() + hours(5), &config).await;
    let blind = outlook_since(&daemon, "cme", noon() + hours(5)).await;
    assert_eq!((&blind["state"], blind["items"].as_array().unwrap().len()), (&json!("unknown"), 2));
    assert!(blind["reason"].as_str().unwrap().contains("HTML"));
}

#[tokio::test]
async fn a_bad_bundle_or_a_hung_feed_fails_alone_and_a_mended_bundle_loads() {
    let rig = rig_at(noon()).await;
    rig.upstream.can("/donki", Canned::Body(b"null".into()));
    rig.upstream.can("/jsoc", Canned::Hang);
    let shipped = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("models/bundles/cme");
    let copy =
        |name| std::fs::copy(shipped.join(name), rig.path("bundles/cme").join(name)).unwrap();
    std::fs::create_dir_all(rig.path("bundles/cme")).unwrap();
    copy("manifest.json");
    std::fs::write(rig.path("bundles/cme/model.pt"), "cut short").unwrap();

    let daemon = rig.run("[models]\ndir = 'bundles'").await;
    assert_eq!(daemon.reach(noon() - minutes(10)).await["state"], "clear");
    let failed = outlook_since(&daemon, "cme", noon()).await;
    assert_eq!(failed["state"], "failed");
    assert!(failed["reason"].as_str().unwrap().contains("checksum"));
    let flare = daemon.get("/v1/outlooks/flare").await;
    assert_eq!(
        (&flare["state"], &flare["model"]["name"]),
        (&json!("unknown"), &json!("flare-mixed-lstm"))
    );

    let cone = || Some(json!({"speed_km_s": 900, "half_width_deg": 40}));
    assert_eq!(daemon.call(Method::POST, "/v1/outlooks/cme", cone()).await.0, 503);
    copy("model.pt");
    assert_eq!(daemon.call(Method::POST, "/v1/outlooks/cme", cone()).await.0, 200);
}
