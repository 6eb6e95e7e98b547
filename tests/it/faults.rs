//! Storms under fire. Each run must store the storms of an undisturbed one, deliver in order each
//! warning and start that was due and each storm's end, and send no alert under two ids.
//!
//! By default they run over short made-up storms. With `SEPCAST_FAULTS=full` they run over
//! the measured storm of January 2026, with 100 kills.

use std::{collections::HashMap, fs, path::PathBuf, time::Duration};

use nix::sys::signal::Signal;
use reqwest::Method;
use sepcast::domain::{Channel, Limit, Sample};
use serde_json::Value;
use tokio::time::sleep;

use crate::harness::*;

const SPEED: f64 = 2400.0;

struct Trial {
    rig: Rig,
    receiver: Receiver,
    undisturbed: Vec<Value>,
    first: Time,
    last: Time,
    /// How many times a fault strikes, where it can strike often.
    strikes: usize,
    random: fastrand::Rng,
}

impl Trial {
    async fn new() -> Self {
        let full = std::env::var("SEPCAST_FAULTS").is_ok_and(|size| size == "full");
        let samples =
            if full { january_2026().expect("the full run needs ../shared") } else { made_up() };
        let (first, last) = (samples[0].time, samples[samples.len() - 1].time);
        let rig = Rig::new(first + minutes(10), 1.0, samples.clone()).await;
        write_csv(&rig.path("storm.csv"), &samples);
        let calm = rig
            .launch(&mut rig.command(&["replay", "storm.csv", "--speed", "1e9", "--hold"], ""))
            .listening()
            .await;
        calm.reach(last).await;
        let undisturbed = storms(&calm).await;
        assert_eq!(undisturbed.len(), if full { 1 } else { 3 });
        let (receiver, random) = (Receiver::start().await, fastrand::Rng::with_seed(4));
        Self {
            rig,
            receiver,
            undisturbed,
            first,
            last,
            strikes: if full { 100 } else { 8 },
            random,
        }
    }

    fn config(&self, database: &str) -> String {
        format!(
            "{database}[server]\ntoken = {TOKEN:?}\n[delivery]\ntimeout_seconds = 2\n{}",
            self.receiver.config("")
        )
    }

    /// Gets the first start, which rightly sends no old news, out of the way, and sets time going.
    async fn begin(&self, config: &str) {
        self.rig.run(config).await.reach(self.first).await;
        self.rig.set_clock(self.first + minutes(10), SPEED);
    }

    /// Returns when `share` of the storm's time has passed.
    async fn until(&self, share: f64) {
        let then =
            self.first + minutes(((self.last - self.first).num_minutes() as f64 * share) as i64);
        while self.rig.upstream.now() < then {
            sleep(Duration::from_millis(20)).await;
        }
    }

    async fn judge(&self, daemon: &Daemon) {
        self.until(1.0).await;
        daemon.reach(self.last).await;
        assert_eq!(storms(daemon).await, self.undisturbed);
        eventually("the outbox to empty", async || {
            daemon.items("/v1/deliveries?status=pending").await.is_empty().then_some(())
        })
        .await;
        self.check_order(daemon).await;
        let mut due = Vec::new();
        for storm in &self.undisturbed {
            due.extend(self.check_what_was_due(daemon, storm).await);
        }
        let is_warned =
            self.receiver.accepted().iter().any(|message| message.kind() == "warning.issued");
        let was_overtaken = due.contains(&"warning.issued")
            && self.receiver.attempts().iter().any(|attempt| !attempt.accepted);
        assert!(
            due.contains(&"storm.started") && (is_warned || was_overtaken),
            "only {due:?} were due"
        );
        let (mut ids, mut bodies) = (HashMap::new(), HashMap::new());
        for message in self.receiver.attempts() {
            assert_eq!(
                bodies.entry(message.id().to_owned()).or_insert(message.text.clone()),
                &message.text
            );
            if message.kind().starts_with("storm") || message.kind().starts_with("warning") {
                let alert = format!(
                    "{} {} {}",
                    message.kind(),
                    message.data()["channel"],
                    message.data()["data_time"]
                );
                assert_eq!(ids.entry(alert).or_insert(message.id().to_owned()), message.id());
            }
        }
    }

    /// All that was queued has arrived in its order, but for warnings that events overtook.
    async fn check_order(&self, daemon: &Daemon) {
        let mut queued = daemon.items("/v1/deliveries").await;
        queued.retain(|delivery| delivery["status"] != "pending");
        let mut arrived = self.receiver.accepted();
        arrived.retain(|message| queued.iter().any(|queued| queued["message_id"] == message.id()));
        arrived.dedup_by(|a, b| a.id() == b.id());
        queued.retain(|delivery| {
            let is_overtaken =
                delivery["status"] == "superseded" && delivery["type"] == "warning.issued";
            !is_overtaken || arrived.iter().any(|arrived| delivery["message_id"] == arrived.id())
        });
        let queued: Vec<_> =
            queued.iter().map(|delivery| delivery["message_id"].as_str().unwrap()).collect();
        assert_eq!(arrived.iter().map(Received::id).collect::<Vec<_>>(), queued);
    }

    /// The stored forecasts show when the daemon saw the storm coming and going on, whatever it
    /// chose to announce. Returns the types that this made due.
    async fn check_what_was_due(&self, daemon: &Daemon, storm: &Value) -> Vec<&'static str> {
        let stamp = |item: &Value, key: &str| time(item[key].as_str().unwrap());
        let (third_row, channel) =
            (stamp(storm, "start") + minutes(10), storm["channel"].as_str().unwrap());
        let forecasts = daemon.items(&format!("/v1/forecasts?channel={channel}")).await;
        let cycles = forecasts.chunk_by(|a, b| a["issued_at"] == b["issued_at"]);
        let on_time =
            cycles.filter_map(<[Value]>::last).filter(|forecast| forecast["late"] == false);
        let warned = on_time
            .filter(|forecast| forecast["warning"] == true)
            .map(|forecast| stamp(forecast, "base_time"));
        let seen: Vec<Time> = warned.collect();

        let is_own = |message: &Received| message.data()["episode_id"] == storm["episode_id"];
        let told: Vec<Received> = self.receiver.accepted().into_iter().filter(is_own).collect();
        let first_of_storm = told.iter().position(|message| message.kind().starts_with("storm"));
        let (before, during) = told.split_at(first_of_storm.expect("a storm was never told of"));
        assert_eq!(during.last().unwrap().kind(), "storm.ended");
        let mut due = Vec::new();
        if seen.iter().any(|row| (third_row..=stamp(storm, "end")).contains(row)) {
            assert_eq!(during[0].kind(), "storm.started", "{storm}");
            due.push("storm.started");
        }
        if seen.iter().any(|row| (third_row - hours(1)..third_row).contains(row)) {
            let episode = storm["episode_id"].as_str().unwrap();
            let issued = daemon
                .items(&format!("/v1/alerts?types=warning.issued&episode_id={episode}"))
                .await;
            let first =
                issued.iter().find(|message| message["announced"] == true).expect("no warning");
            let delivery = daemon
                .delivery_when(&format!("message_id={}", first["id"].as_str().unwrap()))
                .await;
            assert!(!before.is_empty() || delivery["status"] == "superseded", "{first}");
            due.push("warning.issued");
        }
        due
    }
}

/// Each storm is near its limit for two hours first, so that a warning has time to stand.
fn made_up() -> Vec<Sample> {
    let start = time("2030-01-01T00:00:00Z");
    let p10 = ".2*10 3 11 8*22 12*10 150*12 _*3 40*26 .5*30 11 8*22 30*30 .5*30";
    let p100 = ".1*11 1.1 .8*22 2*30 .1*104 1.1 .8*19";
    let mut samples = [rows(Channel::P10, start, p10), rows(Channel::P100, start, p100)].concat();
    samples.sort_by_key(|sample| sample.time);
    samples
}

/// Less when each was warned of, which a fault may delay.
async fn storms(daemon: &Daemon) -> Vec<Value> {
    let mut storms = Vec::new();
    for Limit { channel, .. } in Limit::BUILT_IN {
        storms.extend(daemon.items(&format!("/v1/storms?channel={channel}")).await);
    }
    for storm in &mut storms {
        for key in ["warned_at", "lead_minutes", "watched"] {
            storm[key] = Value::Null;
        }
    }
    storms
}

async fn has_role(daemon: &Daemon, role: &str) {
    daemon.status_when(role, |status| status["role"] == role).await;
}

#[tokio::test]
async fn kills_at_seeded_moments() {
    let mut trial = Trial::new().await;
    let config = trial.config("");
    trial.begin(&config).await;
    for strike in 0..trial.strikes {
        // Each life gets its own slice of the storm, however long the machine takes to start it.
        let slice = (trial.last - trial.first) / trial.strikes as i32;
        let end = trial.first + slice * (strike as i32 + 1);
        // Time waits for one life in four, so that a slow machine also sees a storm in progress.
        let is_awaited = strike % 4 == 2;
        if is_awaited {
            trial.rig.set_clock(end, 1.0);
        } else {
            trial.rig.set_clock(trial.rig.upstream.now().min(end), SPEED / 4.0);
        }
        let mut daemon = trial.rig.launch(&mut trial.rig.command(&["run"], &config));
        // Of the other kills, one in three comes during start-up.
        if is_awaited || trial.random.usize(..3) > 0 {
            daemon = daemon.listening().await;
        }
        if is_awaited {
            daemon.reach(end - minutes(15)).await;
        }
        sleep(Duration::from_millis(trial.random.u64(..900))).await;
        daemon.signal(Signal::SIGKILL);
        daemon.exit().await;
        trial.rig.set_clock(trial.rig.upstream.now().max(end), 1.0);
    }
    trial.rig.set_clock(trial.last + minutes(10), 1.0);
    trial.judge(&trial.rig.run(&config).await).await;
}

#[tokio::test]
async fn postgres_restarts() {
    let (trial, postgres) = (Trial::new().await, Postgres::start().await);
    let config = trial.config(&postgres.config());
    trial.begin(&config).await;
    let daemon = trial.rig.run(&config).await;
    for (share, signal) in
        [(0.15, Signal::SIGINT), (0.45, Signal::SIGQUIT), (0.75, Signal::SIGKILL)]
    {
        trial.until(share).await;
        let outages = || daemon.log().matches("the database is out of reach").count();
        let before = outages();
        postgres.signal(signal);
        eventually("the outage to be noticed", async || (outages() > before).then_some(())).await;
        daemon.readiness(200).await;
    }
    trial.judge(&daemon).await;
}

#[tokio::test]
async fn a_cut_database_link() {
    let (trial, postgres) = (Trial::new().await, Postgres::start().await);
    let config = trial.config(&postgres.config());
    trial.begin(&config).await;
    let daemon = trial.rig.run(&config).await;
    trial.until(0.2).await;
    postgres.cut_link(true);
    daemon.readiness(503).await;
    assert_eq!(daemon.get("/v1/status").await["state"], "unknown");
    assert_eq!(daemon.call(Method::GET, "/v1/alerts", None).await.0, 503);
    assert_eq!(daemon.get_text("/healthz").await, "ok\n");
    let lost = trial.receiver.wait_for("database.lost", "p10").await;
    assert!(
        lost.is_signed_with(SECRET) && !(lost.text + &daemon.log()).contains("database-password")
    );
    postgres.cut_link(false);
    trial.receiver.wait_for("database.restored", "p10").await;
    trial.judge(&daemon).await;
}

#[tokio::test]
async fn a_leader_killed_and_a_leader_paused() {
    let (trial, postgres) = (Trial::new().await, Postgres::start().await);
    let config = trial.config(&postgres.config());
    trial.begin(&config).await;
    let first = trial.rig.run(&config).await;
    has_role(&first, "leader").await;
    let second = trial.rig.run(&config).await;
    assert!(
        second.get("/v1/status").await["role"] == "standby"
            && !second.items("/v1/forecasts?limit=1").await.is_empty()
    );

    trial.until(0.2).await;
    first.signal(Signal::SIGKILL);
    has_role(&second, "leader").await;
    let third = trial.rig.run(&config).await;

    trial.until(0.4).await;
    second.signal(Signal::SIGSTOP);
    has_role(&third, "leader").await;
    second.signal(Signal::SIGCONT);
    has_role(&second, "standby").await;
    trial.judge(&second).await;
    assert_eq!(third.get("/v1/status").await["role"], "leader");
}

#[tokio::test]
async fn a_stalled_receiver() {
    let trial = Trial::new().await;
    let config = trial.config("");
    trial.begin(&config).await;
    trial.receiver.stall(true);
    let daemon = trial.rig.run(&config).await;
    trial.until(0.6).await;
    eventually("an attempt", async || {
        trial.receiver.attempts().into_iter().find(|attempt| !attempt.accepted)
    })
    .await;
    trial.receiver.stall(false);
    trial.judge(&daemon).await;
}

fn libfaketime() -> Option<PathBuf> {
    let folders = fs::read_dir("/usr/lib")
        .ok()?
        .flatten()
        .map(|entry| entry.path())
        .chain(["/usr/lib64".into()]);
    folders
        .map(|folder| folder.join("faketime/libfaketimeMT.so.1"))
        .find(|library| library.exists())
}

#[tokio::test]
async fn a_clock_that_jumps_both_ways() {
    let Some(library) = libfaketime() else { return skip("libfaketime is not installed") };
    let trial = Trial::new().await;
    let (config, offset) = (trial.config(""), trial.rig.path("offset"));
    let jump = |seconds: &str| {
        fs::write(trial.rig.path("offset.new"), seconds).unwrap();
        fs::rename(trial.rig.path("offset.new"), &offset).unwrap();
    };
    jump("+0");
    trial.begin(&config).await;
    let mut command = trial.rig.command(&["run"], &config);
    command.env("LD_PRELOAD", library).env("FAKETIME_TIMESTAMP_FILE", &offset);
    command.envs([("FAKETIME_CACHE_DURATION", "1"), ("FAKETIME_DONT_FAKE_MONOTONIC", "1")]);
    let daemon = trial.rig.launch(&mut command).listening().await;
    // A minute on the wall is 40 hours on the drill's clock.
    for (share, seconds) in [(0.2, "+60"), (0.5, "-60")] {
        trial.until(share).await;
        jump(seconds);
        let far_off = |status: &Value| {
            (time(status["now"].as_str().unwrap()) - trial.rig.upstream.now()).abs() > days(1)
        };
        assert_eq!(daemon.status_when("the jump", far_off).await["state"], "unknown");
        sleep(Duration::from_secs(2)).await;
        jump("+0");
        daemon.status_when("the jump back", |status| !far_off(status)).await;
    }
    trial.judge(&daemon).await;
}
