//! The live track record, with ten years of forecasts in the store.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde_json::Value;
use sqlx::{ConnectOptions, Executor, PgConnection};

use crate::{
    Target::{AtMost, Unset},
    compare, data,
    harness::*,
    memory::heap_mb,
    quantile,
};

/// So many days are replayed, with one storm, and then copied into the ten years before them.
const DAYS_REPLAYED: usize = 10;

/// Each forecast of `p10` gets a revision, which doubles the work of scoring. The other channels'
/// forecasts and the chances of a new storm go back one year.
const COPY_INTO_THE_PAST: &str = "
    CREATE TEMPORARY TABLE shifts AS SELECT n * interval '240 hours' AS back FROM generate_series(365, 1, -1) n;
    INSERT INTO observations (observed_at, received_at, value, satellite, rank, channel, source)
        SELECT observed_at - back, received_at - back, value, satellite, rank, channel, source
        FROM shifts, observations WHERE channel = 'p10' ORDER BY 1;
    INSERT INTO forecasts (base_time, issued_at, revision, product, subject, bundle_checksum, run_id, warning, inputs, estimates)
        SELECT base_time - back, issued_at - back, 2 * revision + copy, product, subject, bundle_checksum, run_id, warning, inputs, estimates
        FROM shifts, forecasts, generate_series(0, (subject = 'p10')::int) copy
        WHERE subject = 'p10' OR (product IN ('protons', 'coming') AND back <= interval '370 days') ORDER BY 1, 3;
    DELETE FROM forecast_days;
    ANALYZE";

pub async fn with_ten_years_stored() {
    let rig = Rig::after("").await;
    let year = std::fs::read_to_string(&data::write_years(&rig.path(""), 2020..2021)[0]).unwrap();
    let lines: Vec<&str> = year.lines().collect();
    let storm_begins = lines.iter().skip(1).position(|line| p10_of(line) > 1.0).unwrap();
    let first = 1 + storm_begins / 288 * 288;
    let days_of_rows = &lines[first..first + DAYS_REPLAYED * 288];
    std::fs::write(rig.path("days.csv"), [&lines[..1], days_of_rows].concat().join("\n") + "\n")
        .unwrap();

    let mut replay = rig.command(&["replay", "days.csv", "--speed", "1e12", "--hold"], "");
    let daemon = rig.launch(replay.env("TMPDIR", rig.path(""))).listening().await;
    while !daemon.log().contains("the replay is over") {
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let mut sql = replays_database(&rig).await;
    sql.execute(COPY_INTO_THE_PAST).await.unwrap();

    let idle_mb = heap_mb(daemon.pid());
    let (_, unpacked_seconds, unpacked_mb) = ask(&daemon, "/v1/skill", 1).await;
    let (mut times, mut most_mb) = (Vec::new(), unpacked_mb);
    for _ in 0..5 {
        let (packed, seconds, heap) = ask(&daemon, "/v1/skill", 1).await;
        assert!(packed["forecasts"].as_u64() > Some(100_000) && packed["revised"].is_object());
        times.push(seconds);
        most_mb = most_mb.max(heap);
    }
    let seconds = quantile(times, 0.5);
    compare("A year's skill, with ten years stored", seconds, ("a second", 1.0), "s", AtMost(1.0));
    compare(
        "The same",
        seconds,
        ("the first request, which packs its days", unpacked_seconds),
        "s",
        Unset,
    );

    let three_years = format!("/v1/skill?start={}", iso(time("2020-01-01T00:00:00Z") - days(1000)));
    most_mb = most_mb.max(ask(&daemon, "/v1/skill", 3).await.2);
    most_mb = most_mb.max(ask(&daemon, &three_years, 1).await.2);
    let within_100_mb = AtMost((idle_mb + 100.0) / idle_mb);
    compare(
        "Its largest heap, also for three at once and for 3 years",
        most_mb,
        ("idle", idle_mb),
        "MB",
        within_100_mb,
    );
}

fn p10_of(line: &str) -> f64 {
    line.split(',').nth(1).unwrap().parse().unwrap()
}

async fn replays_database(rig: &Rig) -> PgConnection {
    let is_scratch = |path: &std::path::PathBuf| path.to_string_lossy().contains("sepcast-drill-");
    let scratch = files_in(&rig.path("")).into_iter().find(is_scratch).unwrap();
    rig.sql_options().socket(scratch.join("postgres")).connect().await.unwrap()
}

/// The reply to `count` requests at once, their seconds, and the daemon's largest heap meanwhile.
async fn ask(daemon: &Daemon, path: &str, count: usize) -> (Value, f64, f64) {
    let (began, mut most_mb) = (Instant::now(), 0.0f64);
    let watch = async {
        loop {
            most_mb = most_mb.max(heap_mb(daemon.pid()));
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    let mut replies = tokio::select! {
        replies = join_all((0..count).map(|_| daemon.get(path))) => replies,
        () = watch => unreachable!(),
    };
    (replies.remove(0), began.elapsed().as_secs_f64(), most_mb)
}
