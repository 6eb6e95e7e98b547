use axum::{extract::State, response::Response};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::http::{
    list::{List, PageParams, Tabular},
    params::Params,
    problem::Problem,
    shared::Api,
};
use crate::{domain::Channel, store::samples::observations, wire::Mode};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ObservationParams {
    /// Such as `p10` (the default), `p100`, `xl` or `omni_speed`.
    #[param(value_type = Option<String>, example = "p10")]
    channel: Option<Channel>,
}

#[derive(Serialize, ToSchema)]
pub struct Observation {
    /// The start of the interval that the value averages.
    time: DateTime<Utc>,
    value: f64,
    channel: &'static str,
    unit: &'static str,
    /// The GOES number, where it is known.
    satellite: Option<i16>,
    /// Such as `swpc/primary`, `import`, `replay` or `simulated`.
    source: String,
    received_at: DateTime<Utc>,
    drill: bool,
    simulated: bool,
}

impl Tabular for Observation {
    const COLUMNS: &[&str] = &[
        "/time",
        "/value",
        "/channel",
        "/unit",
        "/satellite",
        "/source",
        "/received_at",
        "/drill",
        "/simulated",
    ];
}

/// One channel's current values.
#[utoipa::path(get, path = "/v1/observations", tag = "Data", params(ObservationParams, PageParams),
    responses((status = OK, description = "A page", content((List<Observation> = "application/json"), (String = "text/csv")))))]
pub async fn list_observations(
    State(api): State<Api>,
    Params(query, paging): Params<ObservationParams, PageParams>,
) -> Result<Response, Problem> {
    let channel = query.channel.unwrap_or(Channel::P10);
    let page = paging.page()?;
    let rows = observations::list(api.pool()?, channel, page).await?;
    paging.reply(
        rows,
        |row| row.observed_at.timestamp_micros(),
        |row| Observation {
            time: row.observed_at,
            value: row.value,
            channel: channel.name(),
            unit: channel.unit(),
            satellite: row.satellite,
            source: row.source,
            received_at: row.received_at,
            drill: api.mode.is_drill(),
            simulated: api.mode == Mode::Simulated,
        },
    )
}
