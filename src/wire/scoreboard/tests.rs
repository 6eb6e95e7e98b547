use serde_json::{Value, json};

use super::*;
use crate::domain::{Band, DAY_MINUTES, Quantity, Span, hours, row_time};

fn run(origin: Origin, base_pfu: f64, estimates: Estimates) -> Run<'static> {
    Run {
        base_time: row_time(0),
        issued_at: row_time(0) + USUAL_DELAY,
        origin,
        bundle_name: "test",
        bundle_checksum: "0123456789abcdef",
        spase_id: Some("spase://CCMC/SimulationModel/test"),
        channels: vec![ChannelForecast {
            limit: Limit::STORM,
            base_pfu,
            estimates,
            storm: None,
            is_go_withheld: false,
        }],
    }
}

fn rising(origin: Origin) -> Run<'static> {
    run(origin, 1.0, Estimates::of_fluxes(1.0, 100.0))
}

fn submission(run: &Run) -> Value {
    json!(run.file())["sep_forecast_submission"].take()
}

#[test]
fn the_all_clear_is_by_the_chance_of_a_crossing_in_the_window() {
    let is_clear = |base_pfu, chance| {
        let estimates = Estimates::of_fluxes(1.0, 1.0).with(Quantity::Storm, 60, Some(chance));
        let mut submission = submission(&run(Origin::Hindcast, base_pfu, estimates));
        submission["forecasts"][0]["all_clear"]["all_clear_boolean"].take()
    };
    assert_eq!(
        [is_clear(1.0, 0.02), is_clear(1.0, 0.3), is_clear(12.0, 0.02)],
        [true, false, false]
    );
    let block = &submission(&rising(Origin::Hindcast))["forecasts"][0];
    assert_eq!(block["all_clear"]["all_clear_boolean"], false);
    assert_eq!(block["threshold_crossings"][0]["crossing_time"], "2030-01-01T00:45:00Z");
}

#[test]
fn sphinx_finds_the_point_inside_the_window_and_what_it_asks_of_a_model() {
    let submission = submission(&rising(Origin::Hindcast));
    let block = &submission["forecasts"][0];
    assert_eq!(block["point_intensity"]["time"], "2030-01-01T01:00:00Z");
    assert_eq!(block["prediction_window"]["end_time"], "2030-01-01T01:06:00Z");
    assert_eq!(submission["model"]["spase_id"], "spase://CCMC/SimulationModel/test");
    assert!(submission["model"]["version"].as_str().unwrap().ends_with("+0123456789ab"));
    assert_eq!(submission["source_info"]["native_flux_type"], "integral");
}

#[test]
fn the_days_file_gives_the_events_own_start_end_and_fluence() {
    let band = |median: f64| Some(Band { median, low: median / 2.0, high: median * 2.0 });
    let day = Span::next(DAY_MINUTES);
    let mut estimates = Estimates::of_fluxes(60.0, 70.0);
    estimates.set_band(Quantity::Peak, day, band(200.0));
    estimates.set_band(Quantity::PeakTime, day, band(360.0));
    estimates.set_band(Quantity::End(10.0), Span::next(0), band(2880.0));
    estimates.set_band(Quantity::FluenceOver(10.0), Span::next(0), band(4e6));
    let mut run = run(Origin::Hindcast, 50.0, estimates);
    let start = row_time(0) - hours(3);
    run.channels[0].storm = Some(StormSoFar { start, fluence: 1e6, last_row: row_time(0) });

    let block = &run.day_file()["sep_forecast_submission"]["forecasts"][0];
    let window = json!({"start_time": "2030-01-01T00:05:00Z", "end_time": "2030-01-02T00:05:00Z"});
    assert_eq!(block["prediction_window"], window);
    assert_eq!(block["peak_intensity_max"]["time"], "2030-01-01T06:00:00Z");
    let event = &block["event_lengths"][0];
    assert_eq!([&event["start_time"], &event["end_time"]], [&iso(start), "2030-01-03T00:00:00Z"]);
    assert_eq!(event["threshold_start"], 10.0);
    let fluence = &block["fluences"][0];
    assert_eq!([&fluence["fluence"], &fluence["uncertainty_high"]], [5e6, 4e6]);
}

#[test]
fn the_profile_runs_straight_in_ln_flux() {
    let (name, text) = rising(Origin::Hindcast).profiles().next().unwrap();
    assert_eq!(name, "sepcast_hindcast.2030-01-01T000500Z.2030-01-01T001300Z.10MeV.txt");
    let lines: Vec<&str> = text.lines().collect();
    assert_eq!(lines[8], "2030-01-01T00:45:00Z 1.0000e1");
    assert_eq!(lines[11..], ["2030-01-01T01:00:00Z 1.0000e2"]);
}

#[test]
fn only_a_live_forecast_is_named_as_one() {
    for mode in [Mode::Live, Mode::Drill, Mode::Simulated] {
        let submission = submission(&rising(Origin::Daemon(mode)));
        assert_eq!(submission["mode"] == "forecast", mode == Mode::Live);
        assert_eq!(submission["model"]["short_name"] == "sepcast", mode == Mode::Live);
    }
}
