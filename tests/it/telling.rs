//! Whatever befalls a subscriber, it ends up having heard the present state.

use nix::sys::signal::Signal;
use reqwest::Method;
use sepcast::domain::Channel;
use serde_json::{Value, json};
use sqlx::Executor;

use crate::harness::*;

async fn subscribe(daemon: &Daemon, receiver: &Receiver, mut keys: Value) {
    keys["url"] = receiver.url.clone().into();
    keys.as_object_mut().unwrap().entry("secret").or_insert(SECRET.into());
    let (status, reply) = daemon.call(Method::POST, "/v1/subscriptions", Some(keys)).await;
    assert_eq!(status, 201, "{reply}");
}

async fn edit(daemon: &Daemon, keys: Value) -> (u16, Value) {
    daemon.call(Method::PATCH, "/v1/subscriptions/ops", Some(keys)).await
}

/// Restarts the daemon just after `values` have followed the newest row.
async fn go_on(rig: &Rig, daemon: Daemon, config: &str, values: &str) -> Daemon {
    daemon.stop().await;
    rig.add_rows(values);
    let newest = rig.upstream.served().primary.last().unwrap().time;
    rig.set_clock(newest + minutes(10), 1.0);
    let daemon = rig.run(config).await;
    daemon.reach(newest).await;
    daemon
}

#[tokio::test]
async fn one_who_joins_in_a_storm_or_mends_its_url_is_sent_the_present() {
    let rig = Rig::after("1 20*3 2000*3 200*30").await;
    let (early, late, mended) =
        tokio::join!(Receiver::start(), Receiver::start(), Receiver::start());
    let daemon = rig.run(&(with_api() + &early.config("channel = 'p10'"))).await;
    early.wait_for("storm.started", "p10").await;

    subscribe(&daemon, &late, json!({"id": "ops", "channel": "p10"})).await;
    let started = late.wait_for("storm.started", "p10").await;
    let present = "[DRILL] Down to S2 (moderate): >10 MeV protons at 200 pfu";
    for part in
        [present, "The peak was 2,000 pfu (S3) at 09:20 UTC.", "Unconfirmed", "Likely to end"]
    {
        assert!(started.summary().contains(part), "{}", started.summary());
    }
    daemon.delivery_when("subscription_id=ops&status=delivered").await;
    assert_eq!(edit(&daemon, json!({"url": mended.url})).await.0, 200);
    mended.wait_for("storm.started", "p10").await;
    assert_eq!([early.story("p10"), late.story("p10")], [["storm.started S2"]; 2]);
    assert_eq!(daemon.items("/v1/alerts?types=storm.started").await.len(), 1);
}

#[tokio::test]
async fn a_refused_start_is_tried_on_and_its_loss_is_followed_by_the_present() {
    let (rig, brief, long) =
        (Rig::after("20*3").await, Receiver::start().await, Receiver::start().await);
    brief.answer_with(&[404; 3]);
    long.answer_with(&[404; 100]);
    let hook =
        |receiver: &Receiver, id| receiver.config(&format!("id = '{id}'\ntypes = ['storm.*']"));
    let daemon = rig.run(&(with_api() + &hook(&brief, "brief") + &hook(&long, "long"))).await;
    let started = brief.wait_for("storm.started", "p10").await;
    assert!(brief.attempts().iter().all(|attempt| attempt.id() == started.id()));
    let log = daemon.log();
    assert!(
        log.contains("HTTP 404; it answered \\\"no such hook as /... for ...")
            && !log.contains(&SECRET[6..])
    );
    assert!(!log.contains(&".".repeat(200)));

    let wear_out =
        "UPDATE deliveries SET refusals = 15, next_attempt_at = now() WHERE status = 'pending'";
    rig.sql().await.execute(wear_out).await.unwrap();
    daemon.delivery_when("subscription_id=long&status=failed").await;
    long.answer_with(&[]);
    assert_ne!(long.wait_for("storm.started", "p10").await.id(), started.id());
}

#[tokio::test]
async fn a_receivers_retry_after_holds_for_a_newer_message_too() {
    let (rig, receiver) = (Rig::after(".2 50").await, Receiver::start().await);
    receiver.answer_with(&[429]);
    let _daemon = rig.run(&(with_api() + &receiver.config("channel = 'p10'"))).await;
    let refused = eventually("an attempt", async || receiver.attempts().pop()).await;
    rig.add_rows("50 50");
    receiver.wait_for("storm.started", "p10").await;
    assert!((receiver.attempts()[1].at - refused.at).as_secs() >= 3);
}

#[tokio::test]
async fn sighup_reloads_the_webhooks_and_an_orphaned_queue_is_closed() {
    let (rig, old, new) =
        (Rig::after("20*3").await, Receiver::start().await, Receiver::start().await);
    old.answer_with(&[503; 100]);
    let file = rig.path("live.toml");
    std::fs::write(&file, with_api() + &old.config("")).unwrap();
    let daemon =
        rig.launch(rig.command(&["run"], "").env("SEPCAST_CONFIG", &file)).listening().await;
    eventually("an attempt", async || old.attempts().pop()).await;

    std::fs::write(&file, "[[webhooks]]\nurl = 'nowhere'").unwrap();
    daemon.signal(Signal::SIGHUP);
    daemon.logs("the webhooks stay as they were: bad config: webhook 1: url").await;
    std::fs::write(&file, with_api() + &new.config("")).unwrap();
    daemon.signal(Signal::SIGHUP);
    new.wait_for("storm.started", "p10").await;
    daemon.logs("so its queue is closed").await;
    daemon.delivery_when("status=failed").await;
}

#[tokio::test]
async fn a_mute_holds_back_the_lower_steps_and_never_the_end() {
    let (rig, receiver) = (Rig::after(".2*3").await, Receiver::start().await);
    let daemon = rig.run(&with_api()).await;
    let types = ["storm.*", "limit.*"];
    subscribe(&daemon, &receiver, json!({"id": "ops", "channel": "p10", "types": types})).await;
    let mute = |channel, below_pfu, ahead| json!({"mutes": [{"channel": channel, "below_pfu": below_pfu, "until": iso(Rig::newest() + days(ahead))}]});
    for (change, cause) in [
        (mute("p10", 100, 8), "7 days ahead at most"),
        (mute("p10", 50, 1), "must be a higher step"),
        (mute("p50", 100, 1), "no limit on p50"),
        (json!({"url": "https://ops.example/a\u{0}b"}), "NUL"),
        (json!({"url": null}), "url is missing"),
        (json!({"id": "other"}), "unknown field"),
    ] {
        let (status, problem) = edit(&daemon, change).await;
        assert!(status == 400 && problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    let (status, edited) = edit(&daemon, mute("p10", 100, 7)).await;
    assert_eq!(
        (status, &edited["limits"], &edited["mutes"][0]["below_pfu"]),
        (200, &json!(["p10:10"]), &json!(100.0))
    );

    let mut daemon = daemon;
    for values in ["20*3", "200*3", "20*24", "5*6"] {
        daemon = go_on(&rig, daemon, &with_api(), values).await;
    }
    assert_eq!(
        receiver.story_until("storm.eased S1").await,
        ["storm.escalated S2", "storm.eased S1"]
    );
    assert_eq!(edit(&daemon, json!({"mutes": null})).await.0, 200);
    receiver.story_until("limit.under S1").await;
    assert_eq!(edit(&daemon, mute("p10", 1000, 7)).await.0, 200);
    let _daemon = go_on(&rig, daemon, &with_api(), "5*24").await;
    assert_eq!(receiver.story_until("storm.ended S2").await.len(), 4);
}

/// The keys of the incidents that `pager` has had, and of those that are still open.
fn incidents(pager: &Receiver) -> (Vec<Value>, Vec<Value>) {
    let (mut all, mut open) = (Vec::new(), Vec::new());
    for Received { json: event, .. } in pager.accepted() {
        let key = &event["dedup_key"];
        open.retain(|open_key| open_key != key);
        if event["event_action"] == "trigger" {
            all.extend((!all.contains(key)).then(|| key.clone()));
            open.push(key.clone());
        }
    }
    (all, open)
}

#[tokio::test]
async fn pagerduty_is_paged_anew_at_each_step_and_left_with_nothing_open() {
    let (rig, pager) = (Rig::after(".2 20").await, Receiver::start().await);
    let mut daemon = rig.run(&with_api()).await;
    let keys = json!({"id": "ops", "format": "pagerduty", "channel": "p10", "secret": ROUTING_KEY, "real_severities": true});
    subscribe(&daemon, &pager, keys).await;
    let settled = async |incident_count, open_count| {
        let counts = || Some(incidents(&pager)).map(|(all, open)| (all.len(), open.len()));
        eventually("incidents", async || {
            (counts() == Some((incident_count, open_count))).then_some(())
        })
        .await
    };
    settled(1, 1).await;
    for (values, count) in [("20*2", 2), ("200", 3), ("200*2", 4), ("2000", 5), ("2000*2", 6)] {
        daemon = go_on(&rig, daemon, &with_api(), values).await;
        settled(count, count).await;
    }
    let before_easing = pager.accepted().len();
    daemon = go_on(&rig, daemon, &with_api(), "200*24").await;
    let is_eased = async || {
        let delivered = daemon.items("/v1/deliveries?status=delivered").await;
        delivered.iter().any(|delivery| delivery["type"] == "storm.eased").then_some(())
    };
    eventually("the easing", is_eased).await;
    assert_eq!(pager.accepted().len(), before_easing);
    let severities: Vec<Value> = pager
        .accepted()
        .iter()
        .map(|message| message.json["payload"]["severity"].clone())
        .collect();
    assert!(severities[..2] == ["error", "error"] && severities.contains(&"critical".into()));
    let daemon = go_on(&rig, daemon, &with_api(), ".2*24").await;
    settled(6, 0).await;

    let deliveries = daemon.items("/v1/deliveries?status=delivered").await;
    let start = deliveries.iter().find(|delivery| delivery["type"] == "storm.started").unwrap();
    let path = format!("/v1/deliveries/{}/redeliver", start["id"]);
    assert_eq!(daemon.call(Method::POST, &path, None).await.0, 202);
    let is_late = |message: &Received| {
        message.json["payload"]["summary"].to_string().contains("[LATE: issued 10 Jan 12:20 UTC]")
    };
    eventually("the late start", async || pager.accepted().into_iter().find(is_late)).await;
    settled(6, 0).await;
    assert_eq!(daemon.call(Method::POST, "/v1/subscriptions/ops/test", None).await.0, 202);
    settled(7, 0).await;
}

#[tokio::test]
async fn one_outage_is_one_incident_until_every_limit_sees_again() {
    let (rig, pager) = (Rig::after(".2*3").await, Receiver::start().await);
    let add_rows =
        |channel, start| rig.upstream.served().primary.extend(rows(channel, start, ".1*3"));
    add_rows(Channel::P100, Rig::newest() - minutes(10));
    let run_at = async |later| {
        rig.set_clock(Rig::newest() + later, 1.0);
        rig.run(&with_api()).await
    };
    let counts_after = async |daemon: &Daemon, kind: &str, count| {
        let is_sent = async || {
            let delivered = daemon.items("/v1/deliveries?status=delivered").await;
            (delivered.iter().filter(|delivery| delivery["type"] == kind).count() == count)
                .then_some(())
        };
        eventually(kind, is_sent).await;
        let (all, open) = incidents(&pager);
        (all.len(), open.len())
    };
    let daemon = run_at(minutes(10)).await;
    daemon.reach(Rig::newest()).await;
    subscribe(&daemon, &pager, json!({"id": "ops", "format": "pagerduty", "secret": ROUTING_KEY}))
        .await;
    daemon.stop().await;

    let daemon = run_at(minutes(60)).await;
    assert_eq!(counts_after(&daemon, "data.lost", 2).await, (1, 1));
    daemon.stop().await;
    for (channel, restored, open) in [(Channel::P10, 1, 1), (Channel::P100, 2, 0)] {
        add_rows(channel, Rig::newest() + minutes(50));
        let daemon = run_at(minutes(70)).await;
        assert_eq!(counts_after(&daemon, "data.restored", restored).await, (1, open));
        daemon.stop().await;
    }
}

#[tokio::test]
async fn a_users_own_limit_is_in_the_bulletin_on_request() {
    let (rig, receiver) = (Rig::after(".2*3").await, Receiver::start().await);
    rig.upstream.served().primary.extend(rows(Channel::P50, Rig::newest() - minutes(10), "1500*3"));
    let daemon = rig.run(&with_api()).await;
    let stored = json!({"id": "ops", "url": receiver.url, "secret": SECRET, "channel": "p50", "threshold_pfu": 100});
    let insert =
        sqlx::query("INSERT INTO subscriptions (id, definition) VALUES ('ops', $1)").bind(stored);
    insert.execute(&mut rig.sql().await).await.unwrap();
    assert_eq!(receiver.wait_for("storm.started", "p50").await.data()["step_pfu"], 1000.0);
    assert!(!daemon.get_text("/v1/bulletin").await.contains(">50 MeV"));
    for limits in ["p50:100", "all"] {
        let bulletin = daemon.get_text(&format!("/v1/bulletin?limits={limits}")).await;
        let first = bulletin.split("\n\n").nth(1).unwrap();
        assert!(
            first.contains("STORM: >50 MeV protons, limit 100 pfu\nStorm above 1,000 pfu"),
            "{bulletin}"
        );
    }
    assert_eq!(daemon.call(Method::GET, "/v1/bulletin?limits=p50:7", None).await.0, 400);
}
