//! `sepcast doctor`, and the databases that it must tell apart.

use std::{fs, os::unix::fs::PermissionsExt, path::Path, process::Command};

use sepcast::domain::Channel;
use sqlx::Executor;

use crate::harness::*;

#[tokio::test(flavor = "multi_thread")]
async fn the_doctor_passes_a_sound_setup_and_says_how_to_mend_a_broken_one() {
    let rig = Rig::after(".2*3").await;
    let pager = "[[webhooks]]\nid = 'ops'\nurl = 'http://127.0.0.1:1'\nformat = 'pagerduty'\nsecret = 'your-routing-key'";
    let refused = rig.command(&["doctor"], pager).output().unwrap();
    assert!(String::from_utf8_lossy(&refused.stdout).contains("the secret has 16 characters"));
    let report = stdout_of(&mut rig.command(&["doctor"], include_str!("../../config.toml")));
    for line in [
        "warn  webhooks: Nobody would be told of a storm",
        "warn  heartbeat: Nobody would be told if sepcast stopped",
        "ok    database",
        "ok    device",
        "ok    bundle protons",
        "ok    GOES protons, primary",
        "warn  OMNI",
    ] {
        assert!(report.contains(line), "{report}");
    }
    rig.upstream.served().proton_delay = days(1);
    let output = rig
        .command(&["doctor"], "[models]\ndir = 'absent'\n[database]\nbin_dir = 'absent'")
        .output()
        .unwrap();
    let report = String::from_utf8(output.stdout).unwrap();
    for subject in ["database", "bundle protons", "GOES protons, primary"] {
        let (_, after) = report.split_once(&format!("FAIL  {subject}")).expect(&report);
        assert!(after.lines().nth(1).unwrap().contains("To mend:"), "{report}");
    }
    assert_eq!(output.status.code(), Some(1));
}

fn report_of(command: &mut Command) -> String {
    String::from_utf8(command.output().unwrap().stdout).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_feed_must_be_sane_and_fresh_and_its_saved_reply_gives_the_same_verdict() {
    let rig = Rig::after(".2*3").await;
    rig.upstream.add_secondary(rows(Channel::P10, Rig::newest(), "2e7"));
    rig.upstream.can("/jsoc/", Canned::Body(br#"{"status": 0, "count": 0}"#.into()));
    let report = stdout_of(&mut rig.command(&["doctor", "--save", "replies"], ""));
    let verdicts = [
        "ok    GOES protons, primary: p10 is 0.2 pfu, 10 min ago, but the reply has no p50",
        "warn  GOES protons, secondary: p10 is 20000000 pfu, which cannot be",
        "warn  JSOC: the reply holds no recent record",
        "warn  ACE protons: json/ace/sis/ace_sis_5m.json: HTTP 404",
        "HTTP_PROXY",
    ];
    assert!(verdicts.iter().all(|line| report.contains(line)), "{report}");

    let asked = rig.upstream.seen("").len();
    rig.set_clock(Rig::newest() + days(9), 1.0);
    let again = stdout_of(&mut rig.command(&["doctor", "--replay", "replies"], ""));
    assert!(verdicts.iter().all(|line| again.contains(line)), "{again}");
    assert_eq!(rig.upstream.seen("").len(), asked);
    let bodies: Vec<_> =
        files_in(&rig.path("replies")).iter().map(|file| fs::read(file).unwrap()).collect();
    assert!(bodies.contains(&swpc_json(&rig.upstream.served().primary)));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_old_nvidia_driver_is_named() {
    let rig = Rig::after(".2").await;
    fs::write(rig.path("nvidia-smi"), "#!/bin/sh\necho '535.104.05, 8.0'\n").unwrap();
    fs::set_permissions(rig.path("nvidia-smi"), PermissionsExt::from_mode(0o755)).unwrap();
    let report = report_of(rig.command(&["doctor"], "").env("PATH", rig.path("")));
    assert!(report.contains("warn  device: the NVIDIA driver is 535.104.05"), "{report}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_role_without_rights_is_told_what_to_grant() {
    let (rig, postgres) = (Rig::after(".2").await, Postgres::start().await);
    let mut sql = postgres.database.connect().await.unwrap();
    sql.execute("CREATE ROLE guest LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
        .await
        .unwrap();
    let config = postgres.config().replace("//sepcast:", "//guest:");
    assert!(report_of(&mut rig.command(&["doctor"], &config)).contains("GRANT USAGE, CREATE"));
    assert!(error_of(&mut rig.command(&["run"], &config)).contains("GRANT USAGE, CREATE"));
}

#[tokio::test(flavor = "multi_thread")]
async fn pgbouncer_works_as_it_comes_and_its_transaction_mode_is_named() {
    let places = ["/usr/sbin/pgbouncer", "/usr/bin/pgbouncer"];
    let Some(program) = places.into_iter().find(|place| Path::new(place).exists()) else {
        return skip("there is no pgbouncer");
    };
    let (rig, postgres) = (Rig::after("20*3").await, Postgres::start().await);
    let behind = url::Url::parse(&postgres.url).unwrap().port().unwrap();
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let server = format!("host=127.0.0.1 port={behind} dbname=postgres user=sepcast");
    let settings = format!(
        "[databases]\nwhole = {server}\nshared = {server} pool_mode=transaction\n\
         [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
    );
    fs::write(rig.path("pgbouncer.ini"), settings).unwrap();
    let mut command = Command::new(program);
    command.args(["-u", "nobody"].iter().filter(|_| nix::unistd::geteuid().is_root()));
    let pooler = rig.launch(command.arg(rig.path("pgbouncer.ini")));
    pooler.logs("listening on").await;
    let config = |name| format!("[database]\nurl = 'postgres://sepcast@127.0.0.1:{port}/{name}'");

    assert!(report_of(&mut rig.command(&["doctor"], &config("whole"))).contains("behind a pooler"));
    assert!(!report_of(&mut rig.command(&["doctor"], &postgres.config())).contains("pooler"));
    assert!(
        error_of(&mut rig.command(&["run"], &config("shared"))).contains("pool_mode to session")
    );
    let daemon = rig.run(&config("whole")).await;
    assert_eq!(daemon.reach(Rig::newest()).await["state"], "storm");
}
