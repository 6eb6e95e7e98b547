//! The days ahead through the real binary and the shipped bundles. All data here is made up.

use sepcast::domain::{Channel, Sample};
use serde_json::{Value, json};

use crate::harness::*;

/// `p10` as `values` give it, with a tenth of that above 50 MeV.
async fn rig_with_p50(values: &str) -> Rig {
    let rig = Rig::after(values).await;
    let mut served = rig.upstream.served();
    let tenth =
        |sample: &Sample| Sample { channel: Channel::P50, value: sample.value / 10.0, ..*sample };
    let p50 = Vec::from_iter(served.primary.iter().map(tenth));
    served.primary.extend(p50);
    drop(served);
    rig
}

async fn plan_when(daemon: &Daemon, holds: impl Fn(&Value) -> bool) -> Value {
    let is_ready = |plan: &Value| plan["coming"].is_object() && holds(plan);
    eventually("a plan", async || Some(daemon.get("/v1/plan").await).filter(is_ready)).await
}

fn chances(plan: &Value) -> Vec<f64> {
    let all = plan["coming"]["chances"].as_array().unwrap();
    all.iter().map(|chance| chance["probability"].as_f64().unwrap()).collect()
}

async fn go(daemon: &Daemon, hours_ahead: i64, limits: &str) -> Value {
    let start = iso(Rig::newest() + hours(hours_ahead));
    daemon.get(&format!("/v1/go?start={start}&limits={limits}")).await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_storm_has_a_course_in_words_and_figures_and_is_no_go_until_it_fades() {
    let (rig, receiver) = (rig_with_p50(".2*200 1 3 8 20 40 60 80").await, Receiver::start().await);
    let own_limit = receiver.config("id = 'own'\nchannel = 'p50'\nthreshold_pfu = 2");
    let daemon = rig.run(&format!("{EVERY_SECOND}{}{own_limit}", receiver.config(""))).await;
    for channel in ["p10", "p50"] {
        let started = receiver.wait_for("storm.started", channel).await;
        assert!(started.summary().contains("Likely to peak"), "{}", started.summary());
    }

    let plan = plan_when(&daemon, |plan| plan["courses"][1].is_object()).await;
    assert_eq!(plan["coming"]["storm_in_progress"], true);
    for (course, limit) in plan["courses"].as_array().unwrap().iter().zip([10.0, 2.0]) {
        let peak = ["low", "median", "high"].map(|key| course["peak_pfu"][key].as_f64().unwrap());
        assert!(peak.is_sorted() && peak[0] >= 0.999 * course["base_flux_pfu"].as_f64().unwrap());
        let end = &course["ends"][0];
        assert!(
            ["earliest_at", "expected_at", "latest_at"].map(|key| end[key].as_str()).is_sorted()
        );
        assert_eq!(
            (&end["threshold_pfu"], &course["fluxes"][3]["minutes"]),
            (&json!(limit), &json!(1440))
        );
    }
    let bulletin = daemon.get_text("/v1/bulletin").await;
    assert!(bulletin.contains("Likely to peak") && bulletin.contains("a further storm"));
    let latest = daemon.get("/v1/forecasts/latest").await;
    assert_eq!(latest["horizons"].as_array().unwrap().len(), 2);
    let day = daemon.get(&format!("/v1/forecasts/{}/scoreboard-24h", latest["id"])).await;
    let block = &day["sep_forecast_submission"]["forecasts"][0];
    assert_eq!(block["all_clear"]["all_clear_boolean"], false);
    assert_eq!(block["peak_intensity_max"]["intensity"], latest["course"]["peak_pfu"]["median"]);
    assert!(block["fluences"][0].is_object() && block["event_lengths"][0].is_object());

    let soon = go(&daemon, 1, "p10:50,p50:1000").await;
    assert_eq!(soon["verdict"], "no_go");
    let [low, high] = [0, 1].map(|place| soon["limits"][place]["probability"].as_f64().unwrap());
    assert!(low > 0.9 && high < 0.1, "{soon}");
    let higher = go(&daemon, 1, "p10:1000").await;
    let earliest = time(higher["earliest_go_at"].as_str().unwrap());
    let then = daemon.get(&format!("/v1/go?start={}&limits=p10:1000", iso(earliest))).await;
    assert_eq!([&higher["verdict"], &then["verdict"]], ["no_go", "go"]);
    let verdict = rig.command(&["go", "--url", &daemon.url], "").output().unwrap();
    assert!(verdict.status.code() == Some(1) && verdict.stderr.is_empty(), "a verdict is no error");

    let windows = daemon.get("/v1/go/windows?limits=p10:1000").await["windows"].take();
    let first_go = windows.as_array().unwrap().iter().find(|window| window["verdict"] == "go");
    let from_now = daemon.get("/v1/go?limits=p10:1000").await;
    assert!(first_go.unwrap()["start"].as_str() >= from_now["earliest_go_at"].as_str());
    for window in windows.as_array().unwrap().iter().step_by(13) {
        let start = window["start"].as_str().unwrap();
        let answer = daemon.get(&format!("/v1/go?limits=p10:1000&start={start}")).await;
        assert_eq!(answer["verdict"], window["verdict"], "{start}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn quiet_is_a_go_but_not_past_the_horizon_nor_on_an_unseen_channel_nor_when_blind() {
    let rig = rig_with_p50(".2*40 _*6 .2*14").await;
    let daemon = rig.run(EVERY_SECOND).await;
    daemon.reach(Rig::newest()).await;
    let plan = plan_when(&daemon, |_| true).await;
    assert!(chances(&plan).is_sorted() && chances(&plan).len() == 5, "{plan}");
    assert_eq!(plan["courses"], json!([]));
    let printed =
        stdout_of(&mut rig.command(&["go", "--url", &daemon.url, "--limit", "p10:10"], ""));
    assert!(printed.contains("GO for 10 Jan 12:10") && !printed.contains("NO-GO"), "{printed}");
    for (hours_ahead, limits, why) in
        [(72, "p10:10", "72 hours"), (1, "p10:10,p100:1", "no current")]
    {
        let answer = go(&daemon, hours_ahead, limits).await;
        assert!(
            answer["verdict"] == "unknown" && answer["summary"].as_str().unwrap().contains(why),
            "{answer}"
        );
    }
    for query in [
        "limits=p10",
        "limits=p10:-1",
        "limits=xl:1",
        "start=2020-01-01",
        "start=2030-01-12&end=2030-01-11",
    ] {
        assert_eq!(
            daemon.call(reqwest::Method::GET, &format!("/v1/go?{query}"), None).await.0,
            400,
            "{query}"
        );
    }

    let span = [Rig::newest() - hours(4), Rig::newest()].map(iso);
    let arguments =
        ["fluence", "--url", &daemon.url, "--start", &span[0], "--end", &span[1], "--json"];
    let sum: Value = serde_json::from_str(&stdout_of(&mut rig.command(&arguments, ""))).unwrap();
    assert!((sum["fluence"].as_f64().unwrap() - 42.0 * 0.2 * 300.0).abs() < 0.01, "{sum}");
    assert_eq!((&sum["missing_minutes"], &sum["gap_share"]), (&json!(30), &json!(0.125)));
    daemon.stop().await;

    rig.set_clock(Rig::newest() + hours(1), 1.0);
    let blind = go(&rig.run(EVERY_SECOND).await, 2, "p10:10").await;
    assert_eq!((&blind["verdict"], &blind["earliest_go_at"]), (&json!("unknown"), &Value::Null));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flare_is_told_once_to_those_who_ask_and_swpcs_reports_raise_its_chance() {
    let rig = Rig::after(".2*40").await;
    let (asking, other) = (Receiver::start().await, Receiver::start().await);
    let peak = Rig::newest() + minutes(3);
    let xrays = (-200..=4).filter_map(|after: i64| {
        let flare = 3e-4 * (-(after as f64 / 12.0).powi(2)).exp();
        Sample::new(Channel::Xl, peak + minutes(after), 1e-6 + flare, Some(18))
    });
    rig.upstream.served().primary.extend(xrays);
    let hooks = asking.config("types = ['flare.observed']") + &other.config("");
    let daemon = rig.run(&format!("{EVERY_SECOND}{hooks}")).await;
    let told = asking.wait_for("flare.observed", "p10").await;
    assert!(told.summary().contains("An X3.0 flare peaked at 12:03 UTC: "), "{}", told.summary());
    assert!(daemon.get_text("/v1/bulletin").await.contains("An X3.0 flare peaked"));
    let flares = |plan: &Value| plan["coming"]["summary"].as_str().unwrap().contains("X3.0 flare");
    let before = chances(&plan_when(&daemon, flares).await);

    let alert = |id, message| json!({"product_id": id, "issue_datetime": "2030-01-10 12:09:00.000", "message": message});
    let reports = json!([
        alert(
            "XX0S",
            "SUMMARY: X-ray Event exceeded X1\nMaximum Time: 2030 Jan 10 1203 UTC\nLocation: N10W55"
        ),
        alert("TIIA", "ALERT: Type II Radio Emission\nBegin Time: 2030 Jan 10 1202 UTC"),
    ]);
    rig.upstream.can("alerts.json", Canned::Body(reports.to_string().into()));
    let status =
        daemon.status_when("its burst", |status| status["flare"]["type_ii_burst"] == true).await;
    assert_eq!(status["flare"]["longitude_deg"], 55.0);
    assert!(status["flare"]["storm_probability"].as_f64() > told.data()["probability"].as_f64());
    plan_when(&daemon, |plan| chances(plan)[2] > before[2]).await;
    let count = |receiver: &Receiver| {
        receiver.accepted().iter().filter(|message| message.kind() == "flare.observed").count()
    };
    assert_eq!((count(&asking), count(&other)), (1, 0));
}
