//! The present state as plain text, laid out as SWPC lays out its products.

use axum::extract::State;

use super::{
    forecasts::{self, Forecast, StormChance},
    official::OfficialScales,
    params::{Nothing, Params},
    plan::{Coming, Plan},
    shared::Api,
    status::{Expectation, Status, ThresholdStatus},
};
use crate::{
    alerts::{Basis, LimitState},
    domain::{FORECAST_CHANNELS, Limit, Probability, Time, figure},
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
        lines.push("# The database is out of reach, so the present is not known.".into());
    }
    lines.extend(
        status.database_fault.iter().map(|fault| format!("# No alert can be raised. {fault}")),
    );
    lines.extend(status.faults.iter().map(|fault| format!("# {fault}")));
    let mut forecasts = Vec::new();
    for channel in FORECAST_CHANNELS.into_iter().filter(|_| status.database_ok) {
        let latest = forecasts::latest(&api, channel).await.ok().flatten();
        forecasts.extend(latest.map(|forecast| (channel, forecast)));
    }
    let plan = if status.database_ok { Plan::read(&api).await.ok() } else { None };
    let in_progress = status.flare_in_progress.iter().map(|flare| &flare.summary);
    for summary in in_progress.chain(status.flare.iter().map(|flare| &flare.summary)) {
        lines.extend([String::new(), format!("{label}FLARE: {summary}")]);
    }
    for threshold in &status.thresholds {
        let limit = Limit { channel: threshold.channel, threshold_pfu: threshold.threshold_pfu };
        // One from before the newest row is what a failed model leaves behind.
        let forecast = forecasts.iter().find_map(|(channel, own)| {
            let is_current = !own.stale && Some(own.base_time) >= threshold.data_time;
            (*channel == limit.channel && is_current && status.state != LimitState::Unknown)
                .then_some(own)
        });
        lines
            .extend([String::new(), format!("{label}{}", headline(threshold, forecast.is_some()))]);
        lines.extend(observed(threshold));
        lines.extend(plan.iter().flat_map(|plan| course(plan, limit)));
        match forecast {
            Some(forecast) if Limit::BUILT_IN.contains(&limit) => lines.extend(expected(forecast)),
            Some(_) => {}
            None => lines.push("Forecast: none for the present".into()),
        }
    }
    lines.push(String::new());
    lines.extend(coming(plan.as_ref().and_then(|plan| plan.coming.as_ref())));
    lines.push(String::new());
    lines.extend(status.ace.as_ref().map(|ace| ace.summary.clone()));
    let scales = if status.database_ok { OfficialScales::read(&api).await } else { Ok(None) };
    lines.extend(official(scales.ok().flatten()));
    let failing = status.feeds.iter().filter(|feed| !feed.ok);
    lines.extend(failing.map(|feed| format!("Feed Fault: {}", feed.name)));
    lines.join("\n") + "\n"
}

fn stamp(time: Time) -> String {
    time.format("%Y %b %d %H%M UTC").to_string()
}

fn headline(threshold: &ThresholdStatus, has_forecast: bool) -> String {
    let (protons, pfu) = (threshold.channel.label(), threshold.threshold_pfu);
    let below_since = threshold.storm.as_ref().and_then(|storm| storm.below_limit_since);
    let warned = threshold.warning.as_ref();
    match threshold.state {
        LimitState::Storm => match below_since {
            Some(since) => format!(
                "STORM: {protons} have been below {pfu} pfu since {}; not yet declared over",
                stamp(since)
            ),
            None => format!("STORM: {protons} have exceeded {pfu} pfu"),
        },
        LimitState::Warning => {
            let is_observed = warned.is_some_and(|warning| warning.basis == Basis::Observed);
            let verb = match warned.is_some_and(|warning| warning.has_passed) {
                _ if is_observed => "have touched",
                true => "are later than expected, and may still reach",
                false => "are expected to reach",
            };
            format!("WARNING: {protons} {verb} {} pfu", warned.map_or(pfu, |own| own.step_pfu))
        }
        LimitState::Clear if threshold.watch.is_some() => {
            format!("WATCH: {protons} may reach {pfu} pfu")
        }
        LimitState::Clear if has_forecast => {
            format!("CLEAR: {protons} are not expected to reach {pfu} pfu within the hour")
        }
        LimitState::Clear => format!(
            "CLEAR: no storm of {protons} is observed at {pfu} pfu, and there is no forecast"
        ),
        LimitState::Unknown => {
            format!("UNKNOWN: no current data on {protons}. This is not an all-clear")
        }
    }
}

fn observed(threshold: &ThresholdStatus) -> Vec<String> {
    let mut lines = Vec::new();
    if threshold.state == LimitState::Unknown {
        lines.push(format!(
            "Last Known State: {}",
            threshold.last_known_state.to_string().to_uppercase()
        ));
    }
    lines.extend(match &threshold.level {
        Some(level) => Some(format!("NOAA Scale: {level}")),
        None => threshold.step_pfu.map(|pfu| format!("Step: {pfu} pfu")),
    });
    if let Some((flux, time)) = threshold.flux_pfu.zip(threshold.data_time) {
        let age = threshold.data_age_seconds.unwrap_or_default() / 60;
        lines.push(format!("Latest Flux: {} pfu at {} ({age} min old)", figure(flux), stamp(time)));
    }
    let witness = threshold.witness.as_ref().and_then(|witness| witness.summary.as_ref());
    lines.extend(witness.map(|summary| format!("Second Satellite: {summary}")));
    if let Some(storm) = &threshold.storm {
        let cut = if storm.start_uncertain {
            " or earlier; already under way when the record begins"
        } else {
            ""
        };
        lines.push(format!("Begin Time: {}{cut}", stamp(storm.start)));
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
    let level = expectation.level.clone().unwrap_or(format!("{} pfu", expectation.step_pfu));
    let mut lines = vec![
        format!("{kind} of {level}: based on {basis}"),
        format!("Valid To: {}", stamp(expectation.valid_until)),
    ];
    let crossing = expectation.expected_crossing_at;
    let passed = if expectation.has_passed { ", which has passed without it" } else { "" };
    lines.extend(crossing.map(|time| format!("Expected Crossing: {}{passed}", stamp(time))));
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
    for &StormChance { minutes, probability } in &forecast.storm_chances {
        lines.push(format!(
            "Storm Chance Within {} h: {}",
            minutes / 60,
            Probability(probability).percent()
        ));
    }
    let (model, checksum) = (&forecast.model, &forecast.model_checksum);
    lines.push(format!("Model: {model} {checksum:.8}, inputs {}", forecast.inputs.join(" ")));
    lines
}

fn course(plan: &Plan, limit: Limit) -> Option<String> {
    let course = &plan.courses.iter().find(|own| own.channel == limit.channel)?.course;
    let end = course.ends.iter().find(|own| own.threshold_pfu == limit.threshold_pfu)?;
    Some(format!("Course: {}", end.summary))
}

fn coming(coming: Option<&Coming>) -> Vec<String> {
    let Some(Coming { chances, storm_in_progress, drivers, missing, .. }) = coming else {
        return vec!["Next Three Days: not known".into()];
    };
    let each = chances
        .iter()
        .map(|own| format!("{} in {} h", Probability(own.probability).percent(), own.minutes / 60));
    let which = if *storm_in_progress { "Further" } else { "New" };
    let mut lines = vec![format!("Chance of a {which} Storm: {}", Vec::from_iter(each).join(", "))];
    lines.extend(drivers.iter().map(|driver| format!("Driven By: {driver}")));
    lines.extend((!missing.is_empty()).then(|| format!("Made Without: {}", missing.join(", "))));
    lines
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
