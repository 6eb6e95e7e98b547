use std::fs;

use reqwest::Method;
use serde_json::{Value, json};

use super::*;

#[tokio::test]
async fn the_route_and_the_hindcast_write_the_same_scoreboard_forecast() {
    let rig = rig_in_storm().await;
    let daemon = daemon_in_storm(&rig, "").await;
    let latest = daemon.get("/v1/forecasts/latest").await;
    let route = format!("/v1/forecasts/{}/scoreboard", latest["id"]);
    let served = daemon.get(&route).await["sep_forecast_submission"].take();

    write_csv(&rig.path("observed.csv"), &storm());
    let arguments = ["hindcast", "observed.csv", "--out", "-", "--scoreboard", "board"];
    stdout_of(&mut rig.command(&arguments, ""));
    let folder = rig.path("board/2030/01");
    let files = files_in(&folder);
    assert_eq!(files.len(), 60 * 3);
    let written: Value = serde_json::from_slice(&fs::read(files.last().unwrap()).unwrap()).unwrap();
    let written = &written["sep_forecast_submission"];

    assert_eq!(served["issue_time"], latest["issued_at"]);
    assert_eq!(written["issue_time"], "2030-01-01T05:08:00Z");
    assert_eq!(served["model"]["short_name"], "sepcast_DRILL");
    for submission in [&served, written] {
        let trigger = &submission["triggers"][0]["particle_intensity"];
        assert_eq!(trigger["last_data_time"], "2030-01-01T05:00:00Z");
        let blocks = submission["forecasts"].as_array().unwrap();
        let limits =
            blocks.iter().map(|b| json!([b["energy_channel"]["min"], b["all_clear"]["threshold"]]));
        assert_eq!(limits.collect::<Value>(), json!([[10, 10.0], [100, 1.0]]));
        assert_eq!(blocks[0]["all_clear"]["all_clear_boolean"], false);
        assert_eq!(blocks[0]["point_intensity"]["time"], latest["horizons"][1]["valid_at"]);
    }
    let last_flux = |text: String| text.split_whitespace().last().unwrap().parse::<f64>().unwrap();
    for channel in 0..2 {
        let [served, written] =
            [&served, written].map(|submission| &submission["forecasts"][channel]);
        assert_eq!(served["all_clear"], written["all_clear"]);
        let [name, file] = [served, written].map(|block| block["sep_profile"].as_str().unwrap());
        let profiles = [
            daemon.get_text(&format!("{route}/{name}")).await,
            fs::read_to_string(folder.join(file)).unwrap(),
        ];
        for flux in profiles.map(last_flux) {
            assert!(
                (flux / served["point_intensity"]["intensity"].as_f64().unwrap()).ln().abs() < 1e-3
            );
        }
    }
    assert_eq!(daemon.call(Method::GET, &format!("{route}/other.txt"), None).await.0, 404);
}

#[tokio::test]
async fn a_forecast_keeps_the_rows_and_the_model_behind_it() {
    let rig = rig_in_storm().await;
    let daemon = daemon_in_storm(&rig, "").await;
    let id = daemon.get("/v1/forecasts/latest").await["id"].take();
    let record = daemon.get(&format!("/v1/forecasts/{id}")).await;
    let window = |part: &str| record["window"][part].as_array().unwrap();
    let column = |name| window("channels").iter().position(|channel| channel == name).unwrap();
    let newest_rows = window("values").iter().rev().take(8).map(|row| row[column("p10")].clone());
    assert_eq!(
        newest_rows.collect::<Value>(),
        json!([70.0, 70.0, 70.0, 70.0, 70.0, 50.0, 30.0, 15.0])
    );
    assert_eq!(window("times").last(), Some(&record["base_time"]));
    assert_eq!(record["model_checksum"], daemon.get("/v1/status").await["models"][0]["checksum"]);
}

#[tokio::test]
async fn long_spans_are_whole_over_hapi_and_keep_their_peak_when_thinned() {
    let rig = rig_in_storm().await;
    let daemon = daemon_in_storm(&rig, "").await;
    let history = rows(Channel::P50, time("2029-01-01T00:00:00Z"), ".1*7000 900 _*600 .1*2999");
    write_csv(&rig.path("history.csv"), &history);
    stdout_of(&mut rig.command(&["import", "history.csv"], ""));

    let data = "/hapi/data?id=p50&time.min=2029Z&time.max=2030-001&parameters=p50";
    let csv = daemon.get_text(&format!("{data}&include=header")).await;
    assert!(csv.starts_with("#{"));
    assert_eq!(csv.lines().count(), 1 + history.len());
    let json = daemon.get(&format!("{data}&format=json")).await;
    assert_eq!(json["data"][7000], json!(["2029-01-25T07:20:00.000Z", 900.0]));
    assert_eq!(json["data"].as_array().unwrap().len(), history.len());

    for end in ["2029-03-01", "2039-01-01"] {
        let path = format!("/v1/series?channels=p50&start=2029-01-01&end={end}&buckets=100");
        let highs: Vec<f64> =
            serde_json::from_value(daemon.get(&path).await["series"][0]["high"].take()).unwrap();
        assert!(highs.len() <= 101 && highs.contains(&900.0), "{highs:?}");
    }
}

#[tokio::test]
async fn hapi_names_each_fault_by_its_code_and_is_guarded_like_other_reads() {
    let rig = rig_in_storm().await;
    let daemon =
        daemon_in_storm(&rig, &format!("[server]\nprivate_reads = true\ntoken = \"{TOKEN}\""))
            .await;
    let cases = [
        ("dataset=p10&start=2001&stop=2002&format=json", 200, 1201),
        ("start=2001&stop=2002", 400, 1400),
        ("dataset=p10&start=2001&stop=2002&average=5", 400, 1401),
        ("dataset=p10&start=soon&stop=2002", 400, 1402),
        ("dataset=p10&start=2001", 400, 1403),
        ("dataset=p10&start=2002&stop=2002", 400, 1404),
        ("dataset=p11&start=2001&stop=2002", 404, 1406),
        ("dataset=p10&start=2001&stop=2002&parameters=xl", 404, 1407),
        ("dataset=p10&start=2001&stop=2002&format=binary", 400, 1409),
        ("dataset=p10&start=2001&stop=2002&include=all", 400, 1410),
        ("dataset=p10&start=2001&stop=2002&parameters=drill,p10", 400, 1411),
    ];
    for (query, http, code) in cases {
        let (status, reply) = daemon.call(Method::GET, &format!("/hapi/data?{query}"), None).await;
        assert_eq!((status, &reply["status"]["code"]), (http, &json!(code)), "{query}");
    }
    for (path, status) in
        [("/hapi/catalog", 401), ("/v1/events", 401), ("/v1/bulletin", 401), ("/", 200)]
    {
        assert_eq!(
            daemon.request(Method::GET, path).send().await.unwrap().status(),
            status,
            "{path}"
        );
    }
}
