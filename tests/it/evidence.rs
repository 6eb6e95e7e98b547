//! Measured moments at which a go would have been wrong, through the real binary.

use sepcast::domain::{Channel, Sample};
use serde_json::Value;

use crate::harness::*;

#[track_caller]
fn assert_no_go_since(answer: &Value, reason: &str) {
    let summary = answer["summary"].as_str().unwrap();
    assert!(answer["verdict"] != "go" && summary.contains(reason), "{summary}");
}

fn chance(answer: &Value) -> f64 {
    answer["limits"][0]["probability"].as_f64().unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_large_flare_withholds_a_go_while_it_rises_and_after_its_peak() {
    let Some(rising) = Moment::measured("2012-01-27T18:19:00Z", |_, _| {}).await else { return };
    assert_no_go_since(&rising.go("p10:100", 1).await, "a large flare is in progress");
    assert_eq!(rising.daemon.get("/v1/status").await["flare_in_progress"]["class"], "M5.7");
    let verdict = rising.rig.command(&["go", "--url", &rising.daemon.url], "").output().unwrap();
    assert_eq!(verdict.status.code(), Some(1));

    for now in ["2012-01-27T18:49:00Z", "2012-03-13T17:59:00Z"] {
        let peaked = Moment::measured(now, |_, _| {}).await.unwrap();
        assert_no_go_since(&peaked.go("p10:100", 4).await, "flare peaked at");
        let plan = peaked.daemon.get("/v1/plan").await;
        let of_a_day = plan["coming"]["chances"][2]["probability"].as_f64().unwrap();
        assert!(chance(&peaked.go("p10:10", 24).await) >= of_a_day - 1e-9, "{plan}");
    }
}

#[tokio::test]
async fn more_flux_after_a_flare_is_never_calmer() {
    let now = time("2026-01-18T18:29:00Z");
    let span = now - hours(6)..now;
    let Some(protons) = january_2026() else { return };
    let xrays = measured("goes-r-onsets/xrays_1m.csv.gz", span).unwrap();
    let newest =
        protons.iter().find(|row| row.channel == Channel::P10 && row.time == now - minutes(9));
    for pfu in [0.92, 2.45] {
        let scale = |samples: &mut Vec<Sample>, _: &Rig| {
            for row in samples.iter_mut().filter(|row| row.channel == Channel::P10) {
                row.value *= pfu / newest.unwrap().value;
            }
        };
        let moment = Moment::of(now, [&protons[..], &xrays].concat(), scale).await;
        let is_no_go =
            async || (moment.go("p10:100", 12).await["verdict"] == "no_go").then_some(());
        eventually("a no-go", is_no_go).await;
    }
}

#[tokio::test]
async fn a_standing_warning_is_a_no_go() {
    let Some(moment) = Moment::measured("2012-03-07T03:19:00Z", |_, _| {}).await else { return };
    let answer = moment.go("p100:1", 1).await;
    assert_no_go_since(&answer, "a warning of 1 pfu in >100 MeV");
    assert_eq!(answer["verdict"], "no_go");
}

#[tokio::test]
async fn a_row_that_the_other_satellite_contradicts_gives_no_go_and_no_course() {
    let dropout = |samples: &mut Vec<Sample>, rig: &Rig| {
        rig.upstream.add_secondary(samples.iter().copied());
        let stamp = time("2017-09-10T20:00:00Z");
        samples
            .iter_mut()
            .find(|row| row.channel == Channel::P10 && row.time == stamp)
            .unwrap()
            .value = 0.2;
    };
    let Some(moment) = Moment::measured("2017-09-10T20:09:00Z", dropout).await else { return };
    assert_no_go_since(&moment.go("p10:300", 4).await, "GOES-19 read 558 pfu");
    assert_eq!(moment.daemon.get("/v1/plan").await["courses"], Value::Array(Vec::new()));
    assert!(moment.daemon.get("/v1/forecasts/latest").await["course"].is_null());

    let other_sees_storm = |_: &mut Vec<Sample>, rig: &Rig| {
        rig.upstream.add_secondary(rows(Channel::P10, time("2017-09-10T12:00:00Z"), "1032*3"));
    };
    let moment = Moment::measured("2017-09-10T12:19:00Z", other_sees_storm).await.unwrap();
    let answer = moment.go("p10:10", 1).await;
    assert_no_go_since(&answer, "GOES-19 read 1,030 pfu");
    assert_eq!(answer["verdict"], "unknown");
}

#[tokio::test]
async fn a_short_history_or_a_late_channel_gives_no_go_and_each_reading_has_its_age() {
    let now = "2017-09-10T16:34:00Z";
    let one_row = |samples: &mut Vec<Sample>, _: &Rig| {
        samples.retain(|row| row.time == time("2017-09-10T16:25:00Z"));
    };
    let Some(moment) = Moment::measured(now, one_row).await else { return };
    assert_no_go_since(&moment.go("p10:100", 4).await, "is too short");

    let p10_stops = |samples: &mut Vec<Sample>, _: &Rig| {
        samples
            .retain(|row| row.channel != Channel::P10 || row.time < time("2017-09-10T16:10:00Z"));
    };
    let answer = Moment::measured(now, p10_stops).await.unwrap().go("p100:10", 4).await;
    assert_no_go_since(&answer, "is late: it is 29 min old");
    assert_no_go_since(&answer, "(1.5 pfu, 9 min ago)");
}

#[tokio::test]
async fn the_scoreboard_gets_no_all_clear_for_the_day_where_a_go_is_withheld() {
    for (calm_rows, all_clear) in [(".2*200", Value::Bool(true)), (".2*12", Value::Null)] {
        let rig = Rig::after(calm_rows).await;
        let daemon = rig.run("").await;
        let block = eventually("a chance for the day", async || {
            let id = daemon.get("/v1/forecasts").await["items"][0]["id"].as_i64()?;
            let mut file = daemon.get(&format!("/v1/forecasts/{id}/scoreboard-24h")).await;
            Some(file["sep_forecast_submission"]["forecasts"].get_mut(0)?.take())
        })
        .await;
        assert!(block["probabilities"][0]["probability_value"].as_f64().unwrap() < 0.1, "{block}");
        assert_eq!(block["all_clear"]["all_clear_boolean"], all_clear, "{block}");
    }
}

#[tokio::test]
async fn the_present_flux_counts_and_so_does_the_part_of_the_window_that_is_past() {
    let Some(moment) = Moment::measured("2017-09-10T10:34:00Z", |_, _| {}).await else { return };
    assert!(chance(&moment.go("p10:1", 1).await) > 0.6);

    let moment = Moment::measured("2017-09-08T06:09:00Z", |_, _| {}).await.unwrap();
    let (start, end) = (iso(moment.now - hours(6)), iso(moment.now + hours(1)));
    let answer = moment.daemon.get(&format!("/v1/go?limits=p10:300&start={start}&end={end}")).await;
    assert_no_go_since(&answer, "it was exceeded in the window, with 844 pfu");
    assert_eq!([&answer["verdict"], &moment.go("p10:10", 100).await["verdict"]], ["no_go"; 2]);

    let Moment { rig, daemon, now } = moment;
    daemon.stop().await;
    rig.set_clock(now + hours(41), 1.0);
    assert!(rig.run("").await.get("/v1/plan").await["coming"].is_null());
}
