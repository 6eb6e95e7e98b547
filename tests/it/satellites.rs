//! Two satellites, either of which can fail, and rows that come in any order.

use futures_util::future::join_all;
use sepcast::{
    domain::{Channel, Sample},
    history::simulated,
};
use serde_json::{Value, json};

use crate::harness::*;

/// The storms on record and their levels in turn, with the primary's feed as of the rise.
async fn january_through(whole: &[Sample], primary: Vec<Sample>) -> (Value, Vec<String>, Value) {
    let receiver = Receiver::start().await;
    let rig = Rig::new(time("2026-01-18T21:00:00Z"), 1.0, primary).await;
    rig.upstream.add_secondary(whole.iter().copied());
    let config = receiver.config("types = ['storm.started']");
    rig.run(&config).await.reach(time("2026-01-18T20:50:00Z")).await;
    rig.set_clock(time("2026-01-18T21:00:00Z"), 600.0);
    let daemon = rig.run(&config).await;
    let started = receiver.wait_for("storm.started", "p10").await;
    assert_eq!(started.data()["start"], "2026-01-18T22:55:00Z");
    daemon.reach(time("2026-01-19T00:30:00Z")).await;
    let feed = daemon.feed_when("goes_protons", |_| true).await;
    daemon.stop().await;

    rig.set_clock(time("2026-01-23T00:05:00Z"), 1.0);
    let daemon = rig.run(&config).await;
    daemon.reach(time("2026-01-22T23:55:00Z")).await;
    let storms = eventually("the storm's end", async || {
        Some(daemon.items("/v1/storms").await).filter(|storms| storms[0]["end"].is_string())
    });
    let facts = ["start", "end", "level", "peak_pfu", "peak_time", "fluence", "missing_minutes"];
    let storms = storms.await.iter().map(|storm| json!(facts.map(|key| &storm[key]))).collect();
    let changes = daemon.items("/v1/alerts?types=storm.escalated,storm.eased").await;
    let change =
        |message: &Value| format!("{} {}", message["data"]["level"], message["data"]["data_time"]);
    (storms, changes.iter().map(change).collect(), feed)
}

#[tokio::test]
async fn january_2026_is_the_same_storm_with_a_primary_that_has_holes_is_stuck_or_lacks_p10() {
    let Some(mut whole) = january_2026() else { return };
    whole.retain(|row| [Channel::P10, Channel::P50, Channel::P100].contains(&row.channel));
    let kept = |keeps: fn(&Sample) -> bool| whole.iter().copied().filter(keeps).collect::<Vec<_>>();
    let stuck = |row: &Sample| match row.time >= time("2026-01-18T22:30:00Z") {
        true => Sample { value: 0.25, ..*row },
        false => *row,
    };
    let primaries = [
        whole.clone(),
        kept(|row| row.time.timestamp() % 600 == 0),
        whole.iter().map(stuck).collect(),
        kept(|row| row.channel != Channel::P10),
    ];
    let runs = join_all(primaries.map(|primary| january_through(&whole, primary))).await;

    let (storms, levels, _) = &runs[0];
    assert_eq!((storms.as_array().unwrap().len(), &storms[0][2]), (1, &json!("S4")));
    assert!(levels.len() >= 6, "{levels:?}");
    for (run, fault) in
        runs[1..].iter().zip(["rows of the last hour", "is stuck at 0.25", "is stale"])
    {
        assert_eq!((&run.0, &run.1), (storms, levels), "{fault}");
        assert!(run.2["last_error"].as_str().unwrap().contains(fault), "{}", run.2);
    }
}

#[tokio::test]
async fn a_storm_that_the_secondary_does_not_see_is_sent_as_unconfirmed() {
    let (rig, receiver) = (Rig::after(".2 .3 50000*3").await, Receiver::start().await);
    rig.upstream.add_secondary(rows(Channel::P10, Rig::newest() - minutes(20), ".3*5"));
    let daemon = rig.run(&(with_api() + &receiver.config("channel = 'p10'"))).await;
    let started = receiver.wait_for("storm.started", "p10").await;
    assert_eq!(started.data()["level"], "S4");
    assert!(started.summary().contains("Unconfirmed: "), "{}", started.summary());

    let has_witness = |status: &Value| status["thresholds"][0]["witness"].is_object();
    let witness =
        daemon.status_when("a witness", has_witness).await["thresholds"][0]["witness"].take();
    assert_eq!((&witness["testimony"], &witness["flux_pfu"]), (&json!("disagrees"), &json!(0.3)));
    assert!(daemon.get_text("/v1/bulletin").await.contains("Unconfirmed: GOES-19 read 0.3 pfu"));
}

#[tokio::test]
async fn a_storm_on_the_secondary_alone_changes_no_state_and_each_channel_falls_over_alone() {
    let (rig, receiver) = (Rig::after(".2 .3 .2 .3").await, Receiver::start().await);
    let start = Rig::newest() - minutes(15);
    rig.upstream.add_secondary(
        [rows(Channel::P10, start, "50*4"), rows(Channel::P100, start, "2*4")].concat(),
    );
    let daemon = rig.run(&(with_api() + &receiver.config(""))).await;
    let dispute = receiver.wait_for("data.disputed", "p10").await;
    assert!(
        dispute.summary().contains("Satellites disagree") && dispute.summary().contains("50 pfu")
    );
    receiver.wait_for("storm.started", "p100").await;
    assert!(daemon.items("/v1/storms").await.is_empty());
    daemon
        .feed_when("goes_protons", |feed| {
            feed["last_error"].to_string().contains("no new rows in p100")
        })
        .await;
}

#[tokio::test]
async fn rows_that_come_after_a_later_one_are_judged_and_so_is_their_correction() {
    let (rig, receiver) = (Rig::after(".2*10 _*8 .3").await, Receiver::start().await);
    let daemon = rig.run(&(with_api() + &receiver.config("channel = 'p10'"))).await;
    assert_eq!(daemon.reach(Rig::newest()).await["state"], "clear");
    let hole = Rig::newest() - minutes(40);
    rig.upstream.served().primary.extend(rows(Channel::P10, hole, "40*8"));
    let started = receiver.wait_for("storm.started", "p10").await;
    assert_eq!(
        (&started.data()["start"], &started.data()["flux_pfu"]),
        (&json!(iso(hole)), &json!(0.3))
    );
    let fading = "Storm fading, now below S1: >10 MeV protons at 0.3 pfu";
    assert!(started.summary().contains(fading), "{}", started.summary());
    assert!(daemon.get_text("/v1/bulletin").await.contains(fading));

    rig.upstream.served().primary.iter_mut().for_each(|row| row.value = row.value.min(0.4));
    assert_eq!(receiver.wait_for("storm.ended", "p10").await.data()["withdrawn"], true);
    assert!(daemon.items("/v1/storms").await.is_empty());
}

#[tokio::test]
async fn late_xrays_bring_a_revised_forecast_beside_the_first() {
    let samples = simulated::storm(time("2030-01-01T00:00:00Z"));
    let rig = Rig::new(time("2030-01-01T04:30:00Z"), 1.0, samples).await;
    rig.upstream.served().xray_delay = hours(2);
    let daemon = rig.run(EVERY_SECOND).await;
    daemon.reach(time("2030-01-01T04:20:00Z")).await;
    let first = daemon.get("/v1/forecasts/latest").await;
    let (record, listed) =
        (format!("/v1/forecasts/{}", first["id"]), daemon.items("/v1/forecasts").await);
    let before = daemon.get(&record).await;

    rig.upstream.served().xray_delay = minutes(3);
    let has_xrays =
        |forecast: &Value| forecast["inputs"].as_array().unwrap().contains(&"xl".into());
    let latest = async || Some(daemon.get("/v1/forecasts/latest").await).filter(has_xrays);
    let revised = eventually("a revision", latest).await;
    assert_eq!((&revised["base_time"], &revised["revision"]), (&first["base_time"], &json!(1)));
    assert!(revised["p_storm_180"].as_f64() > first["p_storm_180"].as_f64());
    assert_eq!(daemon.get(&record).await, before);
    let ids =
        |all: Vec<Value>| all.iter().map(|forecast| forecast["id"].clone()).collect::<Vec<_>>();
    assert_eq!(ids(daemon.items("/v1/forecasts").await), ids(listed));
    assert_eq!(daemon.items(&format!("{record}/revisions")).await, [first, revised.clone()]);
    assert_ne!(
        daemon.get(&format!("/v1/forecasts/{}", revised["id"])).await["window"],
        before["window"]
    );
    let skill = daemon.get("/v1/skill").await;
    assert!(skill["revisions"].as_i64() > Some(0) && skill["revised"].is_object(), "{skill}");
}

#[tokio::test]
async fn a_crew_storm_is_no_all_clear_whichever_channel_comes_first() {
    let with_first = async |first, second| {
        let rig = Rig::after(".2*5").await;
        let row = |channel| {
            rows(
                channel,
                Rig::newest() + minutes(5),
                if channel == Channel::P10 { ".3" } else { "6" },
            )
        };
        rig.upstream.served().primary.extend(rows(
            Channel::P100,
            Rig::newest() - minutes(20),
            "5*5",
        ));
        rig.upstream.served().primary.extend(row(first));
        rig.upstream.served().proton_delay = minutes(0);
        let daemon = rig.run(EVERY_SECOND).await;
        daemon.reach(Rig::newest()).await;
        rig.upstream.served().primary.extend(row(second));
        let latest = eventually("the forecast", async || {
            let latest = daemon.get("/v1/forecasts/latest?channel=p100").await;
            (latest["base_flux_pfu"] == 6.0).then_some(latest)
        });
        let mut file =
            daemon.get(&format!("/v1/forecasts/{}/scoreboard", latest.await["id"])).await;
        let blocks = file["sep_forecast_submission"]["forecasts"].take();
        let block = |of_channel: &Value| {
            (
                of_channel["all_clear"]["all_clear_boolean"].clone(),
                of_channel["point_intensity"]["intensity"].as_f64().unwrap(),
            )
        };
        blocks.as_array().unwrap().iter().map(block).collect::<Vec<_>>()
    };
    let (one, other) = tokio::join!(
        with_first(Channel::P100, Channel::P10),
        with_first(Channel::P10, Channel::P100)
    );
    assert_eq!((one.len(), other.len(), &one[1].0), (2, 2, &json!(false)));
    assert!(one.iter().zip(&other).all(|(a, b)| a.0 == b.0 && (a.1 / b.1 - 1.0).abs() < 1e-4));
}
