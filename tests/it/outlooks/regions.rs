use sepcast::history::KEYWORDS;
use serde_json::json;

use super::*;

const STRONG: [f64; 17] = [
    7e22, 52.0, 85.0, 92.0, 60.0, 0.1, 1e14, 0.02, 6e3, 1.5e3, 6e13, 1.5e4, 2e24, 46.0, 48.0, 5.1,
    3e3,
];
const WEAK: [f64; 17] = [
    2e21, 28.0, 120.0, 120.0, 45.0, 0.2, 3e12, 0.001, 130.0, 8.0, 5e11, 2e3, 9e21, 22.0, 5.0, 0.0,
    90.0,
];

fn noon() -> Time {
    time("2030-03-10T12:00:00Z")
}

/// A reply with frames up to `end`: of a strong region, a weak one, a new one and one at the limb.
pub fn jsoc(end: Time) -> Vec<u8> {
    let mut rows = Vec::new();
    for (harp, values, longitude, frames) in
        [(1, STRONG, 20, 90), (2, WEAK, -30, 90), (3, WEAK, 0, 15), (4, STRONG, 80, 90)]
    {
        for back in 0..frames {
            let stamp = (end - minutes(12 * back)).format("%Y.%m.%d_%H:%M:%S_TAI").to_string();
            let identity = [harp.to_string(), stamp, longitude.to_string(), format!("1900{harp}")];
            rows.push([&identity[..], &values.map(|value| format!("{value:e}"))].concat());
        }
    }
    let names = ["HARPNUM", "T_REC", "LON_FWT", "NOAA_ARS"].into_iter().chain(KEYWORDS);
    let column = |(at, name): (usize, &str)| json!({"name": name, "values": rows.iter().map(|row| &row[at]).collect::<Vec<_>>()});
    let keywords: Vec<Value> = (0..).zip(names).map(column).collect();
    json!({"keywords": keywords, "count": rows.len(), "status": 0}).to_string().into()
}

#[tokio::test]
async fn regions_get_both_outlooks_until_their_frames_grow_old() {
    let (rig, receiver) = (rig_at(noon()).await, Receiver::start().await);
    let config = receiver.config("outlook_probability = 0.4");
    let newest = noon() - hours(2);
    rig.upstream.can("/jsoc", Canned::Body(jsoc(newest)));
    let daemon = rig.run(&config).await;
    let flares = outlook_since(&daemon, "flare", noon()).await;
    let storms = outlook_since(&daemon, "region", noon()).await;
    assert_eq!(flares["state"], "current");
    assert_eq!(flares["unscored"], json!(["harp-3", "harp-4"]));
    assert_eq!(storms["unscored"], json!(["harp-4"]));
    let asked = &rig.upstream.seen("/jsoc")[0].target;
    assert!(
        asked.contains("op=rs_list&ds=hmi.sharp_cea_720s_nrt%5B%5D%5B2030.03.09_16%3A"),
        "{asked}"
    );

    std::fs::write(rig.path("sharp.json"), jsoc(newest)).unwrap();
    let last_of = |product| {
        let mut rows = hindcast(&rig, product, &["sharp.json"]).into_iter();
        rows.rfind(|row| row["subject"] == "harp-1").unwrap()
    };
    let (flare_row, storm_row) = (last_of("flare"), last_of("region"));
    let (strong, weak) = (&flares["items"][0]["periods"], &flares["items"][1]["periods"]);
    assert_eq!(strong[3]["start"], iso(newest + hours(24)));
    assert_close(&strong[3]["mx_probability"], number(&flare_row, "mx_24"));
    assert_close(&strong[0]["peak_w_m2"], 10f64.powf(number(&flare_row, "log_peak_0")));
    assert!(weak[0]["mx_probability"].as_f64().unwrap() < 0.01);
    let day = &storms["items"][0]["periods"][1];
    let given_flare = number(&storm_row, "f_s_24");
    assert_close(&day["storm_probability_given_flare"], given_flare);
    assert_close(&day["storm_probability_given_flare_and_cme"], number(&storm_row, "fc_s_24"));
    assert_close(&day["storm_probability"], given_flare * number(&flare_row, "old_mx_0"));
    assert!(storms["items"][2]["periods"][1].get("storm_probability").is_none());
    let lost =
        storms["model"]["scores"].as_array().unwrap().iter().any(|s| s["verdict"] == "not_better");
    assert_eq!(storms["model"]["skill"].as_str().unwrap().contains("does not beat"), lost);

    let told = raised(&receiver, 1).await.remove(0);
    assert!(told.data()["summary"].as_str().unwrap().contains("region 19001 has an M or X flare"));
    rig.upstream.can("/jsoc", Canned::Body(jsoc(noon())));
    let daemon = restart_at(&rig, daemon, noon() + hours(1), &config).await;
    let next = outlook_since(&daemon, "flare", noon() + hours(1)).await;
    assert_eq!(next["items"][0]["base_time"], iso(noon()));
    assert_eq!(rig.count("alerts WHERE type = 'outlook.raised'").await, 1);

    // The same valid body, hours on.
    let daemon = restart_at(&rig, daemon, noon() + hours(7), &config).await;
    let stale = outlook_since(&daemon, "flare", noon() + hours(7)).await;
    assert_eq!((&stale["state"], &stale["items"]), (&json!("unknown"), &json!([])));
    assert_eq!(daemon.items("/v1/outlooks?product=flare&limit=5").await.len(), 16);
}
