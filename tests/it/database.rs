//! The embedded server, the lease, and backups.

use std::{net::TcpListener, process::Command, time::Duration};

use nix::sys::signal::Signal;
use sepcast::store::postgres::{
    database::Plans,
    embedded,
    lease::{self, LeaseLost},
};
use serde_json::Value;
use sqlx::Executor;

use crate::harness::*;

#[tokio::test]
async fn a_wrong_port_gives_the_true_error_and_not_the_password() {
    let rig = Rig::after("").await;
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let error = error_of(
        &mut rig
            .command(&["run"], &format!("[database]\nurl = 'postgres://u:hunter2@{closed}/db'")),
    );
    assert!(
        error.contains(&format!("{closed}"))
            && error.contains("refused")
            && !error.contains("hunter2"),
        "{error}"
    );
}

#[tokio::test]
async fn the_embedded_server_works_in_a_closed_deep_folder_and_after_a_kill() {
    let rig = Rig::after("20*3").await;
    let config = format!("[database]\ndata_dir = '{}/data'", "a long way down".repeat(9));
    std::fs::set_permissions(rig.path(""), std::os::unix::fs::PermissionsExt::from_mode(0o700))
        .unwrap();
    let mut daemon = rig.run(&config).await;
    daemon.reach(Rig::newest()).await;
    stdout_of(client(&rig, "pg_dump").current_dir(rig.path(&"a long way down".repeat(9))));
    daemon.signal(Signal::SIGKILL);
    daemon.exit().await;

    rig.upstream.can("/", Canned::Status(500, String::new()));
    let daemon = rig.run(&config).await;
    assert_eq!(daemon.get("/v1/status").await["state"], "storm");
    daemon.stop().await;
    assert!(
        !rig.path(&format!("{}/data/postgres/postmaster.pid", "a long way down".repeat(9)))
            .exists()
    );
}

#[tokio::test]
async fn a_database_that_a_later_release_has_migrated_is_refused_and_ends_the_lead() {
    let rig = Rig::after(".2").await;
    let daemon = rig.run("").await;
    daemon.reach(Rig::newest()).await;
    let newer =
        "INSERT INTO _sqlx_migrations VALUES (9999, 'of a later release', now(), true, '', 0)";
    rig.sql().await.execute(newer).await.unwrap();
    let status = daemon.status_when("the lead to end", |status| status["role"] == "cut_off").await;
    assert_eq!(status["state"], "unknown");
    daemon.stop().await;
    assert!(error_of(&mut rig.command(&["run"], "")).contains("a newer sepcast has migrated"));
}

#[tokio::test]
async fn a_drills_database_is_refused_to_a_live_daemon() {
    let rig = Rig::after(".2").await;
    rig.run("").await.stop().await;
    let mut live = rig.command(&["run"], "");
    for key in ["START", "SPEED", "ANCHOR"] {
        live.env_remove(format!("SEPCAST_CLOCK__{key}"));
    }
    assert!(error_of(&mut live).contains("used for a drill"));
}

#[tokio::test]
async fn a_leader_that_lost_its_lease_cannot_write() {
    let postgres = Postgres::start().await;
    let (mut old, mut new) =
        (postgres.database.connect().await.unwrap(), postgres.database.connect().await.unwrap());
    sqlx::migrate!().run(&mut old).await.unwrap();
    let pool = postgres.database.pool(2, Duration::from_secs(30), Plans::Reused);
    let epoch = lease::hold(&mut old, None).await.unwrap().unwrap();
    assert_eq!(lease::hold(&mut new, None).await.unwrap(), None);

    let writing = lease::begin(&pool, epoch).await.unwrap();
    assert_eq!(lease::hold(&mut old, Some(epoch)).await.unwrap(), Some(epoch));
    old.execute("UPDATE lease SET expires_at = now()").await.unwrap();
    assert_eq!(
        lease::hold(&mut new, None).await.unwrap(),
        None,
        "a takeover must wait for a write"
    );
    writing.commit().await.unwrap();

    assert!(lease::hold(&mut new, None).await.unwrap().is_some());
    assert!(lease::begin(&pool, epoch).await.unwrap_err().is::<LeaseLost>());
    assert_eq!(lease::hold(&mut old, Some(epoch)).await.unwrap(), None);
}

#[tokio::test]
async fn a_leader_that_hangs_in_the_middle_of_a_statement_is_replaced() {
    let postgres = Postgres::start().await;
    let (mut old, mut new) =
        (postgres.database.connect().await.unwrap(), postgres.database.connect().await.unwrap());
    sqlx::migrate!().run(&mut old).await.unwrap();
    let pool = postgres.database.pool(1, Duration::from_secs(1), Plans::Reused);
    let epoch = lease::hold(&mut old, None).await.unwrap().unwrap();
    let mut writing = lease::begin(&pool, epoch).await.unwrap();
    let copy = writing.copy_in_raw("COPY observations FROM STDIN").await.unwrap();

    eventually("a takeover", async || lease::hold(&mut new, None).await.unwrap()).await;
    let error = copy.finish().await.unwrap_err().to_string();
    assert!(!error.contains("statement timeout"), "{error}");
}

/// A Postgres client program, aimed at the rig's embedded server as docs/operations.md shows.
pub fn client(rig: &Rig, program: &str) -> Command {
    let mut command = Command::new(embedded::find_binaries(None, None).unwrap().join(program));
    command.current_dir(rig.path("")).env_remove("PGPORT");
    command.args(["-h", "/proc/self/cwd/data/postgres", "-U", "sepcast", "-d", "postgres"]);
    command
}

pub async fn record(daemon: &Daemon) -> Vec<Vec<Value>> {
    let routes = ["observations", "forecasts", "alerts", "storms", "subscriptions", "deliveries"];
    futures_util::future::join_all(
        routes.map(async |route| daemon.items(&format!("/v1/{route}")).await),
    )
    .await
}

#[tokio::test]
async fn a_backup_restores_whole_and_the_open_storm_goes_on() {
    let (old, receiver) = (Rig::after(".2*30 20*10").await, Receiver::start().await);
    let config = format!(
        "{EVERY_SECOND}[server]\ntoken = {TOKEN:?}\n{}",
        receiver.config("channel = 'p10'\ntypes = ['storm.*']")
    );
    let daemon = old.run(&config).await;
    let started = receiver.wait_for("storm.started", "p10").await;
    eventually("the log", async || daemon.items("/v1/deliveries?status=delivered").await.pop())
        .await;
    let before = record(&daemon).await;
    stdout_of(client(&old, "pg_dump").arg("-Fc").arg("-f").arg(old.path("backup.dump")));
    daemon.stop().await;

    let new = Rig::after(".2*30 20*10").await;
    let mut server = new.launch(&mut new.command(&["postgres"], ""));
    eventually("the server", async || server.log().contains("is up").then_some(())).await;
    stdout_of(
        client(&new, "pg_restore")
            .args(["--no-owner", "--single-transaction"])
            .arg(old.path("backup.dump")),
    );
    server.signal(Signal::SIGINT);
    assert!(server.exit().await.success());

    let daemon = new.run(&config).await;
    let timeless = |record: Vec<Vec<Value>>| {
        serde_json::to_string(&record).unwrap().replace("\"stale\":true", "\"stale\":false")
    };
    assert_eq!(timeless(record(&daemon).await), timeless(before));
    daemon.stop().await;
    new.add_rows(".2*24");
    new.set_clock(Rig::newest() + minutes(130), 1.0);
    let _daemon = new.run(&config).await;
    let ended = receiver.wait_for("storm.ended", "p10").await;
    assert_eq!(
        (&ended.data()["episode_id"], receiver.accepted().len()),
        (&started.data()["episode_id"], 2)
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn the_last_known_state_outlasts_the_database() {
    let (rig, postgres) = (Rig::after("20*3").await, Postgres::start().await);
    let daemon = rig.run(&postgres.config()).await;
    daemon.reach(Rig::newest()).await;
    postgres.cut_link(true);
    let status = daemon.status_when("the outage", |status| status["database_ok"] == false).await;
    assert_eq!([&status["state"], &status["last_known_state"]], ["unknown", "storm"]);
    postgres.cut_link(false);
}
