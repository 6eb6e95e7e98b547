//! The four outlooks through the real binary. All data here is made up, unless a test says not.

mod cme;
mod daily;
mod files;
mod regions;
mod toy;

use std::collections::HashMap;

use serde_json::Value;

use crate::harness::*;

/// A rig at real speed, with quiet protons up to `now`. Each start of its daemon runs every job.
async fn rig_at(now: Time) -> Rig {
    let protons = rows(sepcast::domain::Channel::P10, now - hours(1), ".2*12");
    Rig::new(now, 1.0, protons).await
}

/// A rig on which all four products can be issued, and whose newest `p10` rows are `values`.
pub async fn rig_with_every_product(values: &str) -> (Rig, Time) {
    let first = time("2030-03-10T00:55:00Z");
    let protons = rows(sepcast::domain::Channel::P10, first, values);
    let now = protons.last().unwrap().time + minutes(10);
    let rig = Rig::new(now, 1.0, protons).await;
    let cmes = Value::from_iter([cme::cme("fast", 14, &[(-12, 2400)])]);
    rig.upstream.can("/donki/get/CME", Canned::Body(cmes.to_string().into()));
    rig.upstream.can("/jsoc", Canned::Body(regions::jsoc(time("2030-03-10T00:00:00Z"))));
    rig.upstream.can("daily-solar-indices", Canned::Body(daily::indices(1).into()));
    rig.upstream.can("/json/rtsw/", Canned::Body(daily::wind().into()));
    write_csv(&rig.path("history.csv"), &daily::protons());
    stdout_of(&mut rig.command(&["import", "history.csv"], ""));
    (rig, now)
}

/// A product's route, once its job has run at `since` or later.
async fn outlook_since(daemon: &Daemon, product: &str, since: Time) -> Value {
    let is_fresh = |reply: &Value| reply["checked_at"].as_str().map(time) >= Some(since);
    let path = format!("/v1/outlooks/{product}");
    eventually(&path, async || Some(daemon.get(&path).await).filter(is_fresh)).await
}

/// Stops `daemon`, and starts another on the same data with its clock at `now`.
async fn restart_at(rig: &Rig, daemon: Daemon, now: Time, config: &str) -> Daemon {
    daemon.stop().await;
    rig.set_clock(now, 1.0);
    rig.run(config).await
}

fn hindcast(rig: &Rig, product: &str, files: &[&str]) -> Vec<HashMap<String, String>> {
    let arguments = [&["hindcast", "--product", product, "--out", "-"], files].concat();
    parse_csv(&stdout_of(&mut rig.command(&arguments, "")))
}

#[track_caller]
fn assert_close(live: &Value, hindcast: f64) {
    let live = live.as_f64().unwrap();
    assert!((live / hindcast - 1.0).abs() < 1e-3, "live {live}, hindcast {hindcast}");
}

fn number(row: &HashMap<String, String>, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The `outlook.raised` messages that `receiver` has, once there are `count`.
async fn raised(receiver: &Receiver, count: usize) -> Vec<Received> {
    eventually("outlook.raised", async || {
        let mut messages = receiver.accepted();
        messages.retain(|message| message.kind() == "outlook.raised");
        (messages.len() >= count).then_some(messages)
    })
    .await
}
