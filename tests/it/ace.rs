//! ACE through the real binary and the shipped bundle. The data is made up, unless a test says otherwise.

use serde_json::{Value, json};

use crate::harness::*;
use sepcast::domain::{Channel, Sample};

/// A quiet day of both instruments up to `newest`, each row times `factor` of its age in rows.
fn serve_ace(rig: &Rig, newest: Time, factor: impl Fn(i64) -> f64) {
    let (mut epam, mut sis) = (Vec::new(), Vec::new());
    for age in 0..280 {
        let (time_tag, rise) =
            (iso(newest - minutes(5 * age)), factor(age) * (1.0 + 0.01 * (age % 3) as f64));
        epam.push(json!({"time_tag": time_tag, "dsflag_de1": 0, "de1": 600.0 + 500.0 * rise, "de4": 22.0 * rise,
            "p3": 40, "p5": 5, "p7": 0.4}));
        sis.push(json!({"time_tag": time_tag, "dsflag_p10": 0, "p_gt_10": 1.3 + 0.008 * rise, "p_gt_30": 0.9 + 0.003 * rise}));
    }
    rig.upstream.can("ace_epam_5m.json", Canned::Body(Value::from(epam).to_string().into()));
    rig.upstream.can("ace_sis_5m.json", Canned::Body(Value::from(sis).to_string().into()));
}

/// A thousandfold rise over the last hour and a half.
fn onset(age: i64) -> f64 {
    1.0 + 1000.0 * ((18 - age).max(0) as f64 / 18.0).powi(2)
}

fn summary(message: &Received) -> &str {
    message.data()["summary"].as_str().unwrap()
}

#[tokio::test]
async fn while_goes_is_blind_messages_say_what_ace_sees_and_it_raises_a_watch() {
    let (rig, receiver) = (Rig::after(".2*30").await, Receiver::start().await);
    let config = format!("{EVERY_SECOND}{}", receiver.config(""));
    let later = Rig::newest() + hours(2);
    serve_ace(&rig, Rig::newest(), |_| 1.0);
    let daemon = rig.run(&config).await;
    daemon.reach(Rig::newest()).await;
    daemon.feed_when("ace_protons", |feed| feed["ok"] == true).await;
    daemon.stop().await;

    rig.set_clock(Rig::newest() + minutes(40), 1.0);
    let daemon = rig.run(&config).await;
    let lost = receiver.wait_for("data.lost", "p10").await;
    assert!(summary(&lost).contains("sees no rise in electrons"), "{}", summary(&lost));
    daemon.stop().await;

    serve_ace(&rig, later, onset);
    rig.set_clock(later + minutes(10), 1.0);
    let daemon = rig.run(&config).await;
    let watch = receiver.wait_for("watch.issued", "p10").await;
    assert!(
        summary(&watch).contains("from ACE alone") && summary(&watch).contains("-fold"),
        "{}",
        summary(&watch)
    );
    let status = daemon.get("/v1/status").await;
    assert!(
        status["state"] == "unknown" && status["thresholds"][0]["watch"].is_object(),
        "{status}"
    );
    assert!(status["ace"]["electron_rise"].as_f64().unwrap() > 900.0);

    rig.upstream.served().primary.extend(rows(Channel::P10, later, ".2"));
    let closed = receiver.wait_for("watch.cancelled", "p10").await;
    assert_eq!(closed.data()["episode_id"], watch.data()["episode_id"]);
    assert!(summary(&closed).contains("GOES can see again"), "{}", summary(&closed));
}

#[tokio::test]
async fn a_warning_waits_for_no_ace_and_its_late_rows_revise_the_forecast() {
    let (rig, receiver) = (Rig::after(".2*40 .3 .6 1.2 2.5 5 9").await, Receiver::start().await);
    rig.upstream.can("/ace", Canned::Hang);
    let config = format!("{EVERY_SECOND}[feeds]\ntimeout_seconds = 120\n{}", receiver.config(""));
    let daemon = rig.run(&config).await;
    receiver.wait_for("warning.issued", "p10").await;
    let first = daemon.get("/v1/forecasts/latest").await;
    assert_eq!(
        (&first["inputs"], &first["storm_chances"][2]["minutes"]),
        (&json!(["p10"]), &json!(360))
    );
    daemon.stop().await;

    serve_ace(&rig, Rig::newest(), onset);
    let daemon = rig.run(&config).await;
    let has_ace =
        |forecast: &Value| forecast["inputs"].as_array().is_some_and(|inputs| inputs.len() == 8);
    let revised = eventually("a revision", async || {
        Some(daemon.get("/v1/forecasts/latest").await).filter(has_ace)
    })
    .await;
    assert_eq!(revised["base_time"], first["base_time"]);
    assert_ne!(revised["horizons"], first["horizons"]);

    rig.add_rows("150");
    let higher = |message: &Received| {
        message.kind() == "warning.issued" && message.data()["flux_pfu"] == 150.0
    };
    let warning =
        eventually("a warning of S2", async || receiver.accepted().into_iter().find(higher)).await;
    let evidence = warning.data()["evidence"].as_str().unwrap();
    assert!(evidence.contains("ACE saw electrons up"), "{evidence}");
}

#[tokio::test]
async fn a_failing_ace_is_shown_and_left_out_and_raises_nothing() {
    let (rig, receiver) = (Rig::after(".2*40").await, Receiver::start().await);
    serve_ace(&rig, Rig::newest(), |age| if age < 30 && age % 2 == 0 { 5e4 } else { 1.0 });
    let daemon = rig.run(&format!("{EVERY_SECOND}{}", receiver.config("types = ['*']"))).await;
    for name in ["ace_electrons", "ace_protons"] {
        let feed = daemon.feed_when(name, |_| true).await;
        assert!(
            feed["ok"] == false && feed["last_error"].as_str().unwrap().contains("erratic"),
            "{feed}"
        );
    }
    rig.add_rows(".2");
    let status = daemon.reach(Rig::newest() + minutes(5)).await;
    assert_eq!((&status["state"], &status["ace"]), (&json!("clear"), &Value::Null));
    assert_eq!(daemon.get("/v1/forecasts/latest").await["inputs"], json!(["p10"]));
    assert!(receiver.accepted().iter().all(|message| message.kind().starts_with("data")));
}

#[tokio::test]
async fn a_hindcast_of_ace_alone_has_a_row_for_each_of_its_rows() {
    let rig = Rig::after("").await;
    let row = |age| {
        let time = iso(Rig::newest() - minutes(5 * age));
        let rise = onset(age) * (1.0 + 0.01 * (age % 3) as f64);
        format!(
            "{time},{},{},{},{},40,5,0.4\n",
            600.0 + 500.0 * rise,
            22.0 * rise,
            1.3 + 0.008 * rise,
            0.9 + 0.003 * rise
        )
    };
    let rows: String = (0..120).rev().map(row).collect();
    std::fs::write(
        rig.path("ace.csv"),
        format!("time,e38,e175,ace_p10,ace_p30,ion115,ion310,ion1060\n{rows}"),
    )
    .unwrap();
    let cast = parse_csv(&stdout_of(&mut rig.command(&["hindcast", "ace.csv", "--out", "-"], "")));
    assert_eq!((cast.len(), &*cast[100]["watch"], &*cast[119]["watch"]), (120, "0", "1"));
    assert!(cast.iter().all(|row| row["warning"] == "0" && row["flux_60"].is_empty()));
    let chances = [60, 180, 360]
        .map(|minutes| cast[119][&format!("p_storm_{minutes}")].parse::<f64>().unwrap());
    assert!(chances.is_sorted() && chances[2] > 0.4, "{chances:?}");
}

/// What a default subscriber hears of `p10` in a replay of ACE's `samples`, with GOES blind.
async fn replayed_blind(mut samples: Vec<Sample>) -> Receiver {
    let (first, last) = (samples[0].time, samples[samples.len() - 1].time);
    // A replay runs from the first row of `p10` to the last.
    samples.extend(
        [first, last + minutes(5)].into_iter().flat_map(|time| rows(Channel::P10, time, ".2")),
    );
    let (rig, receiver) = (Rig::after("").await, Receiver::start().await);
    write_csv(&rig.path("ace.csv"), &samples);
    let mut replay = rig.command(&["replay", "ace.csv", "--speed", "1e9"], &receiver.config(""));
    assert!(rig.launch(&mut replay).exit().await.success());
    receiver
}

#[tokio::test]
async fn the_watch_of_a_burst_that_stops_dead_is_withdrawn() {
    let mut samples = Vec::new();
    for age in (-3..120).rev() {
        let rise = if age < 0 { 1.0 } else { onset(age) } * (1.0 + 0.01 * (age % 3) as f64);
        let values = [
            (Channel::E38, 600.0 + 500.0 * rise),
            (Channel::E175, 22.0 * rise),
            (Channel::AceP10, 1.3 + 0.008 * rise),
            (Channel::AceP30, 0.9 + 0.003 * rise),
            (Channel::Ion115, 40.0),
            (Channel::Ion310, 5.0),
            (Channel::Ion1060, 0.4),
        ];
        for (channel, value) in values {
            samples.extend(Sample::new(channel, Rig::newest() - minutes(5 * age), value, None));
        }
    }
    let receiver = replayed_blind(samples).await;
    assert_eq!(receiver.story("p10"), ["watch.issued S1", "watch.cancelled S1"]);
    let withdrawal = receiver.wait_for("watch.cancelled", "p10").await;
    assert!(summary(&withdrawal).contains("false readings from ACE"), "{}", summary(&withdrawal));
}

#[tokio::test]
async fn the_measured_false_bursts_of_april_2024_raise_no_watch() {
    let span = time("2024-04-09T00:00:00Z")..time("2024-04-09T11:00:00Z");
    let Some(samples) = measured("ace/ace_5m_2024.csv.gz", span) else { return };
    let receiver = replayed_blind(samples).await;
    receiver.wait_for("data.lost", "p10").await;
    assert_eq!(receiver.story("p10"), Vec::<String>::new());
}
