//! With nothing set, whoever would miss an alert is told so.

use reqwest::Method;
use sepcast::domain::Channel;
use serde_json::{Value, json};

use crate::harness::*;

fn faults(status: &Value) -> String {
    status["faults"].to_string()
}

#[tokio::test]
async fn config_toml_is_read_from_the_current_folder_and_having_no_receiver_is_a_fault() {
    let (rig, receiver) = (Rig::after(".2*3 50").await, Receiver::start().await);
    let daemon = rig.run("").await;
    daemon.logs("Nobody would be told of a storm").await;
    let status = daemon.get("/v1/status").await;
    assert!(faults(&status).contains("of a storm") && faults(&status).contains("heartbeat_url"));
    daemon.stop().await;

    let config =
        format!("[delivery]\nheartbeat_url = {:?}\n{}", rig.upstream.url, receiver.config(""));
    std::fs::write(rig.path("config.toml"), config).unwrap();
    let daemon =
        rig.launch(rig.command(&["run"], "").env_remove("SEPCAST_CONFIG")).listening().await;
    receiver.wait_for("warning.issued", "p10").await;
    assert_eq!(daemon.get("/v1/status").await["faults"], json!([]));
}

#[tokio::test]
async fn a_short_secret_is_refused_and_a_410_disables_an_endpoint_until_it_accepts_a_test() {
    let (rig, receiver) = (Rig::after(".2*3 50").await, Receiver::start().await);
    receiver.answer_with(&[410]);
    let daemon = rig.run(&(with_api() + &receiver.config("id = 'ops'\nchannel = 'p10'"))).await;
    for (format, secret, cause) in [("standard", "whsec_YWJj", "24"), ("pagerduty", "abc", "32")] {
        let new = json!({"url": receiver.url, "format": format, "secret": secret});
        let (code, problem) = daemon.call(Method::POST, "/v1/subscriptions", Some(new)).await;
        assert!(code == 400 && problem["detail"].to_string().contains(cause), "{problem}");
    }

    daemon
        .status_when("the 410", |status| faults(status).contains("410 Gone, and sent nothing: ops"))
        .await;
    rig.add_rows("50 50");
    daemon.reach(Rig::newest() + minutes(10)).await;
    assert!(daemon.items("/v1/deliveries?status=pending").await.is_empty());
    assert_eq!(receiver.attempts().len(), 1);

    assert_eq!(daemon.call(Method::POST, "/v1/subscriptions/ops/test", None).await.0, 202);
    receiver.wait_for("storm.started", "p10").await;
    assert_eq!(daemon.get("/v1/status").await["delivery"]["disabled"], json!([]));
}

#[tokio::test]
async fn by_default_the_crews_watch_comes_before_their_warning_and_a_star_is_every_type() {
    let onset = time("2012-07-12T15:00:00Z");
    let Some(mut samples) = measured_goes(onset - hours(5)..onset + hours(4)) else { return };
    samples.extend(rows(Channel::P10, onset + hours(4), "12*3 5*7"));
    let rig = Rig::after("").await;
    write_csv(&rig.path("storm.csv"), &samples);
    let (usual, all) = tokio::join!(Receiver::start(), Receiver::start());
    let config = usual.config("") + &all.config("types = ['*']");
    let mut replay =
        rig.launch(&mut rig.command(&["replay", "storm.csv", "--speed", "1e9"], &config));
    assert!(replay.exit().await.success());
    assert_eq!(usual.story("p100")[..2], ["watch.issued", "warning.issued"]);
    assert!(!usual.story("p10").iter().any(|kind| kind.starts_with("watch")));
    assert_eq!(all.story("p10").pop().unwrap(), "limit.under S1");
}
