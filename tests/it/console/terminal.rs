//! The bulletin and `sepcast status`.

use super::*;

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in:\n{text}"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_storm_is_told_and_then_its_data_going_silent() {
    let rig = rig_in_storm().await;
    let toml = format!("[server]\nprivate_reads = true\ntoken = \"{TOKEN}\"");
    let status = |url: &str, toml: &str| rig.command(&["status", "--url", url], toml);
    let daemon = daemon_in_storm(&rig, &toml).await;
    let bulletin = daemon.get_text("/v1/bulletin").await;
    assert_says(
        &bulletin,
        &["[DRILL] STORM: >10 MeV", "NOAA Scale: S1", "not an official warning"],
    );
    assert_says(
        &bulletin,
        &["Begin Time: 2030 Jan 01 0420 UTC", "at 2030 Jan 01 0555 UTC (90% band"],
    );
    let printed = stdout_of(&mut status(&daemon.url, &toml));
    assert_says(&printed, &["[DRILL]", "STORM S1", "70 pfu", "10 min old", "at +60 min"]);
    assert_says(&error_of(&mut status(&daemon.url, "")), &["needs its token"]);
    assert_says(&error_of(&mut status(&rig.upstream.url, "")), &["the state is unknown", "404"]);
    daemon.stop().await;

    rig.set_clock(start() + hours(6), CRAWL);
    let daemon = daemon_in_storm(&rig, "").await;
    let bulletin = daemon.get_text("/v1/bulletin").await;
    assert_says(&bulletin, &["UNKNOWN", "not an all-clear", "Last Known State: STORM"]);
    assert!(!bulletin.contains("CLEAR: ") && !bulletin.contains("90% band"), "{bulletin}");
    let output = status(&daemon.url, "").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let printed = String::from_utf8(output.stdout).unwrap();
    assert_says(&printed, &["UNKNOWN", "last known state: storm", "no current forecast"]);
}
