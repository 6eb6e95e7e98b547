//! A full disk, idle clients and an unread log neither stop an alert nor make a health route lie.

use std::{
    os::unix::process::CommandExt,
    process::{Child, Stdio},
};

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use sqlx::Executor;
use tokio::net::TcpStream;

use crate::harness::*;

const SOON_NOTICED: &str = "[database]\noutage_notice_seconds = 1\n";

/// Postgres's own error for a full disk, on each new row of `table`.
async fn fill_disk_under(rig: &Rig, table: &str) {
    let sql = format!(
        "CREATE OR REPLACE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS
             $$ BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END $$;
         CREATE TRIGGER full_disk BEFORE INSERT ON {table} FOR EACH ROW EXECUTE FUNCTION no_room()"
    );
    rig.sql().await.execute(sql.as_str()).await.unwrap();
}

async fn make_room(rig: &Rig) {
    rig.sql().await.execute("DROP FUNCTION no_room CASCADE").await.unwrap();
}

#[tokio::test]
async fn a_database_that_cannot_store_a_row_is_lost_and_the_cause_is_named() {
    let (rig, receiver) = (Rig::after(".2*3").await, Receiver::start().await);
    let daemon = rig.run(&(with_api() + SOON_NOTICED + &receiver.config("channel = 'p10'"))).await;
    daemon.reach(Rig::newest()).await;
    let subscriber = Receiver::start().await;
    let new = serde_json::json!({"url": subscriber.url, "secret": SECRET});
    assert_eq!(daemon.call(reqwest::Method::POST, "/v1/subscriptions", Some(new)).await.0, 201);
    subscriber.wait_for("data.lost", "p100").await;
    fill_disk_under(&rig, "observations").await;
    rig.add_rows("50");
    assert_eq!(
        daemon.readiness(503).await["detail"],
        "Postgres cannot write: No space left on device"
    );
    assert!(receiver.wait_for("database.lost", "p10").await.summary().contains("No space left"));
    subscriber.wait_for("database.lost", "p10").await;
    assert_eq!(daemon.get_text("/healthz").await, "ok\n");

    make_room(&rig).await;
    receiver.wait_for("warning.issued", "p10").await;
    receiver.wait_for("database.restored", "p10").await;
    daemon.readiness(200).await;
}

#[tokio::test]
async fn a_disk_that_takes_no_page_is_noticed_before_any_row_needs_one() {
    let (rig, receiver) = (Rig::after(".2*3").await, Receiver::start().await);
    let daemon = rig
        .run(&format!("{SOON_NOTICED}[schedule]\npoll = '0 0 * * *'\n{}", receiver.config("")))
        .await;
    daemon.reach(Rig::newest()).await;
    let mut sql = rig.sql().await;
    for statement in [
        "SET allow_in_place_tablespaces = on",
        "CREATE TABLESPACE broken LOCATION ''",
        "ALTER DATABASE postgres SET temp_tablespaces = broken",
    ] {
        sql.execute(statement).await.unwrap();
    }
    std::fs::remove_dir_all(&files_in(&rig.path("data/postgres/pg_tblspc"))[0]).unwrap();
    sql.execute("SELECT pg_terminate_backend(backend_pid) FROM lease").await.unwrap();
    let names_the_disk =
        |status: &serde_json::Value| status["database_fault"].to_string().contains("pg_tblspc");
    daemon.status_when("the fault", names_the_disk).await;
    daemon.readiness(503).await;
    receiver.wait_for("database.lost", "p10").await;
}

#[tokio::test]
async fn an_outbox_that_cannot_use_its_tables_says_so_and_sends_nothing_twice() {
    let (rig, receiver) = (Rig::after(".2*3").await, Receiver::start().await);
    let daemon = rig.run(&(with_api() + &receiver.config("channel = 'p10'"))).await;
    daemon.reach(Rig::newest()).await;
    fill_disk_under(&rig, "delivery_attempts").await;
    rig.add_rows("50");
    daemon.logs("the outbox cannot use the database, trying again in 4s").await;
    make_room(&rig).await;
    daemon.delivery_when("status=delivered").await;
    assert_eq!(receiver.attempts().len(), 1);

    rig.sql().await.execute("ALTER TABLE endpoint_waits RENAME TO away").await.unwrap();
    daemon.logs("cannot read the outbox").await;
    let metrics = daemon.get_text("/metrics").await;
    let faults = metrics.lines().find_map(|line| line.strip_prefix("sepcast_outbox_faults_total "));
    assert!(faults.unwrap().parse::<u32>().unwrap() > 3);
}

#[tokio::test]
async fn idle_clients_cannot_take_the_files_that_alerts_and_health_checks_need() {
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
    setrlimit(Resource::RLIMIT_NOFILE, most.min(65_536), most).unwrap();
    let (rig, receiver) = (Rig::after(".2*3").await, Receiver::start().await);
    let mut command = rig.command(&["run"], &(with_api() + &receiver.config("channel = 'p10'")));
    // SAFETY: one system call, and nothing is allocated.
    unsafe { command.pre_exec(|| Ok(setrlimit(Resource::RLIMIT_NOFILE, 1_024, 1_024)?)) };
    let daemon = rig.launch(&mut command).listening().await;
    let mut idle = Vec::new();
    for _ in 0..1_100 {
        idle.push(TcpStream::connect(&daemon.url["http://".len()..]).await.unwrap());
    }
    assert_eq!(daemon.get_text("/healthz").await, "ok\n");
    let newest_is_open = idle.last().unwrap().try_read(&mut [0]).is_err();
    assert!(newest_is_open, "the check was served only once the idle clients had timed out");
    rig.add_rows("50");
    receiver.wait_for("warning.issued", "p10").await;
    assert!(!daemon.log().contains("Too many open files"));
}

struct Unread(Child);

impl Drop for Unread {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[tokio::test]
async fn a_log_that_nobody_reads_holds_up_no_alert() {
    let (rig, receiver) = (Rig::after(".2*3").await, Receiver::start().await);
    let postgres = Postgres::start().await;
    rig.set_clock(Rig::newest() + minutes(10), 1.0);
    let (_never_read, pipe) = std::io::pipe().unwrap();
    let size = nix::fcntl::fcntl(&pipe, nix::fcntl::FcntlArg::F_SETPIPE_SZ(4_096)).unwrap();
    let mut command = rig.command(
        &["run"],
        &(with_api() + &postgres.config() + &receiver.config("channel = 'p10'")),
    );
    let _daemon = Unread(command.stderr(Stdio::from(pipe)).spawn().unwrap());
    // Each request that the upstream refuses is a line of over 100 bytes.
    let refused = || rig.upstream.seen("products/").len();
    eventually("a full pipe", async || (refused() * 100 > size as usize).then_some(())).await;
    rig.add_rows("50");
    receiver.wait_for("warning.issued", "p10").await;
}
