//! The present state as plain text, laid out as SWPC lays out its products.

use axum::extract::State;

use super::{
    Api,
    forecasts::{self, Forecast},
    official::OfficialScales,
    params::{Nothing, Params},
    status::{Expectation, Status, ThresholdStatus},
};
use crate::{
    science::{alerts::Basis, limit::Limit, time::Time},
    spelling::figure,
};

/// The state, the forecast and the data's age as plain text, for a shift log.
#[utoipa::path(get, path = "/v1/bulletin", tag = "Alerts", responses((status = OK, description = "The bulletin", body = String)))]
pub async fn show_bulletin(State(api): State<Api>, _: Params<Nothing>) -> String {
    let status = Status::read(&api).await;
    let label = api.mode.label();
    let mut lines = vec![
        format!(":Product: {label}sepcast Solar Radiation Storm Bulletin"),
        format!(":Issued: {}", stamp(status.now)),
        "# Made by an automatic model. sepcast is not an official warning service.".into(),
    ];
    if !status.database_ok {
        lines.push("# The database is out of reach, so nothing is known.".into());
    }
    for (limit, threshold) in Limit::BUILT_IN.into_iter().zip(&status.thresholds) {
        lines.extend([String::new(), format!("{label}{}", headline(limit, threshold))]);
        lines.extend(observed(threshold));
        let forecast = match status.database_ok {
            true => forecasts::latest(&api, limit.channel).await.ok().flatten(),
            false => None,
        };
        // One from before the newest row is what a failed model leaves behind.
        match forecast.filter(|f| !f.stale && Some(f.base_time) >= threshold.data_time) {
            Some(forecast) => lines.extend(expected(&forecast)),
            None => lines.push("Forecast: none for the present".into()),
        }
    }
    lines.push(String::new());
    let scales = if status.database_ok { OfficialScales::read(&api).await } else { Ok(None) };
    lines.extend(official(scales.ok().flatten()));
    let failing = status.feeds.iter().filter(|feed| !feed.ok);
    lines.extend(failing.map(|feed| format!("Feed Fault: {}", feed.name)));
    lines.join("\n") + "\n"
}

fn stamp(time: Time) -> String {
    time.format("%Y %b %d %H%M UTC").to_string()
}

fn headline(limit: Limit, threshold: &ThresholdStatus) -> String {
    let (protons, pfu) = (limit.channel.label(), limit.threshold_pfu);
    match threshold.state {
        "storm" => format!("STORM: {protons} have exceeded {pfu} pfu"),
        "warning" => format!("WARNING: {protons} are expected to reach {pfu} pfu"),
        "clear" if threshold.watch.is_some() => format!("WATCH: {protons} may reach {pfu} pfu"),
        "clear" => format!("CLEAR: {protons} are not expected to reach {pfu} pfu within the hour"),
        _ => format!("UNKNOWN: no current data on {protons}. This is not an all-clear"),
    }
}

fn observed(threshold: &ThresholdStatus) -> Vec<String> {
    let mut lines = Vec::new();
    if threshold.state == "unknown" {
        lines.push(format!("Last Known State: {}", threshold.last_known_state.to_uppercase()));
    }
    lines.extend(threshold.level.iter().map(|level| format!("NOAA Scale: {level}")));
    if let Some((flux, time)) = threshold.flux_pfu.zip(threshold.data_time) {
        let age = threshold.data_age_seconds.unwrap_or_default() / 60;
        lines.push(format!("Latest Flux: {} pfu at {} ({age} min old)", figure(flux), stamp(time)));
    }
    if let Some(storm) = &threshold.storm {
        lines.push(format!("Begin Time: {}", stamp(storm.start)));
        let (peak, time) = (figure(storm.peak_pfu), stamp(storm.peak_time));
        lines.push(format!("Maximum So Far: {peak} pfu at {time}"));
    }
    lines.extend(threshold.warning.iter().flat_map(|warning| standing("Warning", warning)));
    lines.extend(threshold.watch.iter().flat_map(|watch| standing("Watch", watch)));
    lines
}

fn standing(kind: &str, expectation: &Expectation) -> Vec<String> {
    let basis = match expectation.basis {
        Basis::Observed => "an observed value",
        Basis::Forecast => "the forecast flux",
        Basis::Probability => "the storm probability",
    };
    let level = expectation.level.as_ref().map(|level| format!(" of {level}")).unwrap_or_default();
    let mut lines = vec![
        format!("{kind}{level}: based on {basis}"),
        format!("Valid To: {}", stamp(expectation.valid_until)),
    ];
    let crossing = expectation.expected_crossing_at;
    lines.extend(crossing.map(|time| format!("Expected Crossing: {}", stamp(time))));
    lines
}

fn expected(forecast: &Forecast) -> Vec<String> {
    let mut lines = Vec::new();
    for horizon in &forecast.horizons {
        let band = horizon.low_pfu.zip(horizon.high_pfu);
        let band =
            band.map(|(low, high)| format!(" (90% band {} to {})", figure(low), figure(high)));
        let (flux, time) = (figure(horizon.flux_pfu), stamp(horizon.valid_at));
        lines.push(format!("Forecast: {flux} pfu at {time}{}", band.unwrap_or_default()));
    }
    for (chance, within) in [(forecast.p_storm_60, "1 h"), (forecast.p_storm_180, "3 h")] {
        lines.extend(
            chance.map(|chance| format!("Storm Chance Within {within}: {}", percent(chance))),
        );
    }
    let (model, checksum) = (&forecast.model, &forecast.model_checksum);
    lines.push(format!("Model: {model} {checksum:.8}, inputs {}", forecast.inputs.join(" ")));
    lines
}

/// A model is never certain, so its chances do not round to 0% or 100%.
pub fn percent(chance: f64) -> String {
    match chance {
        ..0.01 => "<1%".into(),
        0.99.. => ">99%".into(),
        _ => format!("{:.0}%", 100.0 * chance),
    }
}

fn official(scales: Option<OfficialScales>) -> Vec<String> {
    let Some(scales) = scales.filter(|scales| !scales.stale) else {
        return vec!["NOAA SWPC (official): no current outlook received".into()];
    };
    let level = scales.level.as_deref().unwrap_or("no level");
    let days = scales.days.iter().filter_map(|day| {
        let date = day.date.format("%Y %b %d");
        Some(format!("S1 or Greater on {date}: {:.0}%", 100.0 * day.probability?))
    });
    let now = format!("NOAA SWPC (official): {level} at {}", stamp(scales.issued_at));
    std::iter::once(now).chain(days).collect()
}
