//! From a feed's reply to the webhook's arrival.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use sepcast::{
    domain::{Channel, Kind, Sample},
    inference::model::DeviceChoice,
    products::on_grid,
};
use sqlx::Executor;

use crate::{
    Target::{AtMost, Unset},
    compare,
    harness::*,
    proton_model, quantile,
    throughput::{self, Load},
};

/// Rows come this often, and so do the floor's trials, so that both start with cold caches. Much
/// faster, and a row would wait for the outlooks of the last, which it never does in real time.
const PACE: Duration = Duration::from_millis(300);
/// Up through every level and down again: 11 alerts in 40 rows.
const CYCLE: &str = "20*3 200*3 2000*3 20000*3 200000*3 .2*25 ";
const CYCLES: usize = 12;
const SETTINGS: &str = "[server]\nrequests_per_minute = 0\n[log]\nlevel = 'info'\n";

/// What SWPC serves: all eight proton channels, and both X-ray bands each minute.
fn all_channels(start: Time, values: &str) -> Vec<Sample> {
    let others =
        Channel::of_kind(Kind::Protons).into_iter().filter(|&channel| channel != Channel::P10);
    let mut samples = rows(Channel::P10, start, values);
    let (quiet, length) = (format!(".1*{}", samples.len()), 5 * samples.len() as i64);
    samples.extend(others.flat_map(|channel| rows(channel, start, &quiet)));
    for (band, flux) in [(Channel::Xs, 1.5e-8), (Channel::Xl, 1.5e-6)] {
        samples.extend(
            (0..length).flat_map(|m| Sample::new(band, start + minutes(m), flux, Some(18))),
        );
    }
    samples.sort_by_key(|sample| sample.time);
    samples
}

/// Notes when each proton reply was ready, and its newest row.
fn note_replies(rig: &Rig) -> Arc<Mutex<Vec<(Time, Instant)>>> {
    let (replies, upstream) = (Arc::<Mutex<Vec<_>>>::default(), rig.upstream.clone());
    let noted = Arc::clone(&replies);
    let reply = move |_: &str| {
        let (now, served) = (upstream.now(), upstream.served());
        let span = now - hours(6)..=now - served.proton_delay;
        let is_served = |sample: &&Sample| {
            sample.channel.kind() == Kind::Protons && span.contains(&sample.time)
        };
        let samples = || served.primary.iter().filter(is_served);
        let body = swpc_json(samples());
        noted.lock().unwrap().extend(
            samples().map(|sample| sample.time).max().map(|newest| (newest, Instant::now())),
        );
        Canned::Body(body)
    };
    rig.upstream.can("primary/integral-protons", Canned::Computed(Arc::new(reply)));
    replies
}

fn endpoints(receiver: &Receiver, ids: std::ops::Range<usize>) -> String {
    ids.map(|id| {
        receiver.config(&format!("id = 'e{id}'\nchannel = 'p10'\ntypes = ['warning.*', 'storm.*']"))
    })
    .collect()
}

/// In milliseconds, for each message at each endpoint.
fn delays(receiver: &Receiver, replies: &Mutex<Vec<(Time, Instant)>>) -> Vec<f64> {
    let replies = replies.lock().unwrap();
    let delay = |message: Received| {
        let row = time(message.data()["data_time"].as_str().unwrap());
        let (_, replied) = replies.iter().find(|(newest, _)| *newest >= row).unwrap();
        (message.at - *replied).as_secs_f64() * 1e3
    };
    receiver.accepted().into_iter().map(delay).collect()
}

async fn stream_of_alerts(load: Option<Load>) -> (Vec<f64>, Rig, Daemon) {
    let start = time("2030-01-01T00:00:00Z");
    let samples = all_channels(start, &format!(".2*110 {}", CYCLE.repeat(CYCLES)));
    let last = samples[samples.len() - 1].time;
    let (rig, receiver) = (
        Rig::new(start + hours(6), 300.0 / PACE.as_secs_f64(), samples).await,
        Receiver::start().await,
    );
    rig.upstream.served().proton_delay = minutes(9);
    let replies = note_replies(&rig);
    throughput::import_a_year(&rig);
    rig.set_clock(start + hours(6), 300.0 / PACE.as_secs_f64());
    let daemon = rig.run(&(SETTINGS.to_owned() + &endpoints(&receiver, 0..10))).await;
    let load = load.map(|load| load.start(&daemon.url, (PACE * 40 * CYCLES as u32).as_secs() + 5));
    while rig.upstream.now() < last + minutes(20) {
        tokio::time::sleep(Duration::from_millis(500)).await;
    }
    load.map(throughput::Running::finish);
    let delays = delays(&receiver, &replies);
    assert!(delays.len() >= 80 * CYCLES);
    (delays, rig, daemon)
}

/// One forward pass, one commit and one POST.
async fn floor(rig: &Rig) -> Vec<f64> {
    let ((recipe, model), receiver) = (proton_model(DeviceChoice::Auto), Receiver::start().await);
    let (window, client, mut sql) =
        (vec![0.2; on_grid(&recipe.shape).values()], reqwest::Client::new(), rig.sql().await);
    sql.execute("CREATE TABLE floor (body text)").await.unwrap();
    let mut delays = Vec::new();
    for _ in 0..11 * CYCLES {
        tokio::time::sleep(PACE).await;
        let began = Instant::now();
        let body = format!("{:?}", model.run(&window).unwrap());
        sqlx::query("INSERT INTO floor VALUES ($1)").bind(&body).execute(&mut sql).await.unwrap();
        client.post(&receiver.url).body(body).send().await.unwrap();
        delays.push(began.elapsed().as_secs_f64() * 1e3);
    }
    delays
}

pub async fn latency() {
    let (idle, rig, daemon) = stream_of_alerts(None).await;
    // Paused, the daemon keeps its Postgres up and takes no time from the floor.
    daemon.signal(nix::sys::signal::Signal::SIGSTOP);
    let floor = floor(&rig).await;
    drop(daemon);
    let both = |work: &str, ours: &[f64], (name, other): (&str, &[f64]), target| {
        for (share, label, target) in
            [(0.5, &*format!("{work}, median"), target), (0.99, "The same, p99", Unset)]
        {
            compare(
                label,
                quantile(ours.into(), share),
                (name, quantile(other.into(), share)),
                "ms",
                target,
            );
        }
    };
    both("Reply to webhook, 10 endpoints", &idle, ("floor", &floor), AtMost(3.0));
    for (work, load) in [
        ("Under 64 clients' downloads", Load::DOWNLOADS),
        ("Under 256 clients' queries", Load::QUERIES),
    ] {
        both(work, &stream_of_alerts(Some(load)).await.0, ("idle", &idle), AtMost(2.0));
    }
}

/// Until the last healthy one of 1,000 subscribers has a warning.
async fn serve_a_thousand(stalled: usize) -> f64 {
    let (rig, healthy, stuck) =
        (Rig::after(".2*72").await, Receiver::start().await, Receiver::start().await);
    stuck.stall(true);
    let replies = note_replies(&rig);
    let config = [
        EVERY_SECOND,
        SETTINGS,
        &endpoints(&stuck, 0..stalled),
        &endpoints(&healthy, stalled..1000),
    ]
    .concat();
    let daemon = rig.run(&config).await;
    daemon.reach(Rig::newest()).await;
    rig.add_rows("50");
    tokio::time::sleep(Duration::from_secs(3)).await;
    eventually("the warnings", async || (healthy.accepted().len() >= 1000 - stalled).then_some(()))
        .await;
    quantile(delays(&healthy, &replies), 1.0)
}

pub async fn fan_out() {
    let (mut all_healthy, mut some_stalled) = (Vec::new(), Vec::new());
    for _ in 0..3 {
        all_healthy.push(serve_a_thousand(0).await);
        some_stalled.push(serve_a_thousand(100).await);
    }
    let all_healthy = ("all healthy", quantile(all_healthy, 0.5));
    compare(
        "1,000 subscribers, 100 stalled",
        quantile(some_stalled, 0.5),
        all_healthy,
        "ms",
        AtMost(2.0),
    );
}
