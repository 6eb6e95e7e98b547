use axum::{Json, extract::State};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::http::{
    params::{self, Params},
    problem::Problem,
    shared::Api,
};
use crate::{
    domain::{Channel, STEP_MINUTES, STEP_SECONDS, floor_to_step, spoken},
    store::samples::observations,
    wire::Mode,
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FluenceParams {
    /// Any channel; `p10` by default.
    #[param(value_type = Option<String>, example = "p100")]
    channel: Option<Channel>,
    /// The earliest time, included.
    #[param(format = DateTime, example = "2026-01-18T00:00:00Z")]
    start: String,
    /// The latest time, not included; by default, and at most, now.
    #[param(format = DateTime)]
    end: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Fluence {
    channel: &'static str,
    /// Both are moved back to the start of their 5-minute row.
    start: DateTime<Utc>,
    end: DateTime<Utc>,
    /// Over the rows that are there, with nothing added for gaps. Null where there is none.
    fluence: Option<f64>,
    unit: String,
    missing_minutes: i64,
    /// The share of the span that has no row.
    gap_share: f64,
    /// The same for a person.
    summary: String,
    drill: bool,
    simulated: bool,
}

/// A channel's measured flux summed over a span, and how much of the span was gap.
#[utoipa::path(get, path = "/v1/fluence", tag = "Planning", params(FluenceParams),
    responses((status = OK, description = "The fluence", body = Fluence)))]
pub async fn show_fluence(
    State(api): State<Api>,
    Params(query, _): Params<FluenceParams>,
) -> Result<Json<Fluence>, Problem> {
    let channel = query.channel.unwrap_or(Channel::P10);
    let (start, end) = params::span(Some(&query.start), query.end.as_deref())?;
    let start = floor_to_step(start);
    let end = floor_to_step(end.min(api.clock.now()));
    if start >= end {
        return Err(Problem::bad_request(
            "the span holds no whole row of the past; /v1/plan has the next day's fluence",
        ));
    }
    let (sum, rows) = observations::sum_of_rows(api.pool()?, channel, (start, end)).await?;
    let fluence = (rows > 0).then_some(sum * STEP_SECONDS as f64);
    let minutes = (end - start).num_minutes();
    let missing_minutes = minutes - rows * STEP_MINUTES;
    let gap_share = missing_minutes as f64 / minutes as f64;
    let unit = fluence_unit(channel);
    let in_words = unit.replace("1/(cm2 sr)", "per cm² sr");
    let amount = match fluence {
        None => "not known, since there is no row".into(),
        Some(sum) if missing_minutes == 0 => format!("{sum:.2e} {in_words}, with no gap"),
        Some(sum) => format!(
            "{sum:.2e} {in_words}, with nothing added for {missing_minutes} minutes of gaps ({:.1}% of the span)",
            100.0 * gap_share
        ),
    };
    let summary = format!(
        "{}The fluence of {} from {} to {} is {amount}.",
        api.mode.label(),
        channel.label(),
        spoken(start),
        spoken(end)
    );
    Ok(Json(Fluence {
        channel: channel.name(),
        start,
        end,
        fluence,
        unit,
        missing_minutes,
        gap_share,
        summary,
        drill: api.mode.is_drill(),
        simulated: api.mode == Mode::Simulated,
    }))
}

/// The channel's unit times seconds.
fn fluence_unit(channel: Channel) -> String {
    match channel.unit() {
        "pfu" => "1/(cm2 sr)".into(),
        "W/m2" => "J/m2".into(),
        per_second if per_second.contains(" s ") => per_second.replace(" s ", " "),
        other => format!("{other} s"),
    }
}
