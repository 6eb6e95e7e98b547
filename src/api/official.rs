//! What NOAA SWPC, the official service, has issued.

use axum::{Json, extract::State, response::Response};
use chrono::{DateTime, NaiveDate, TimeDelta, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::http::{
    list::{List, PageParams, Tabular},
    params::{Nothing, Params},
    problem::Problem,
    shared::Api,
};
use crate::{domain::hours, store::facts::official};

/// SWPC rewrites its scales every few minutes.
const SCALES_STALE_AFTER: TimeDelta = hours(1);

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OfficialAlertParams {
    /// How the product id starts: `P` selects proton events. By default, every product.
    #[param(example = "P")]
    product: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct OfficialAlert {
    issued_at: DateTime<Utc>,
    /// SWPC's code, such as `P11W`.
    product_id: String,
    headline: String,
    /// SWPC's text.
    message: String,
    drill: bool,
}

impl Tabular for OfficialAlert {
    const COLUMNS: &[&str] = &["/issued_at", "/product_id", "/headline", "/message", "/drill"];
}

/// NOAA SWPC's own alerts, by issue time.
#[utoipa::path(get, path = "/v1/official/alerts", tag = "Official", params(OfficialAlertParams, PageParams),
    responses((status = OK, description = "A page", content((List<OfficialAlert> = "application/json"), (String = "text/csv")))))]
pub async fn list_official_alerts(
    State(api): State<Api>,
    Params(query, paging): Params<OfficialAlertParams, PageParams>,
) -> Result<Response, Problem> {
    let product = query.product.unwrap_or_default().to_ascii_uppercase();
    let page = paging.page()?;
    let rows = official::list_alerts(api.pool()?, &product, page).await?;
    paging.reply(
        rows,
        |row| row.key,
        |row| OfficialAlert {
            issued_at: row.alert.issued_at,
            headline: row.alert.headline().into(),
            product_id: row.alert.product_id,
            message: row.alert.message,
            drill: api.mode.is_drill(),
        },
    )
}

#[derive(Serialize, ToSchema)]
pub struct OfficialScales {
    pub issued_at: DateTime<Utc>,
    /// `S0` (no storm) to `S5`; null where SWPC gave none.
    pub level: Option<String>,
    pub days: Vec<OfficialDay>,
    /// It is over an hour old, so it does not speak for the present.
    pub stale: bool,
    pub drill: bool,
}

#[derive(Serialize, ToSchema)]
pub struct OfficialDay {
    pub date: NaiveDate,
    /// The chance of S1 or above, from 0 to 1.
    pub probability: Option<f64>,
}

impl OfficialScales {
    pub async fn read(api: &Api) -> Result<Option<Self>, Problem> {
        let Some(scales) = official::scales(api.pool()?).await? else { return Ok(None) };
        let mut days = Vec::new();
        for (date, percent) in scales.days {
            let probability = percent.map(|percent| f64::from(percent) / 100.0);
            days.push(OfficialDay { date, probability });
        }
        Ok(Some(Self {
            issued_at: scales.issued_at,
            level: scales.level.map(|level| format!("S{level}")),
            days,
            stale: api.clock.now() - scales.issued_at > SCALES_STALE_AFTER,
            drill: api.mode.is_drill(),
        }))
    }
}

/// NOAA SWPC's present S level, and its outlook for three days.
#[utoipa::path(get, path = "/v1/official/scales", tag = "Official",
    responses((status = OK, description = "The newest that was polled", body = OfficialScales)))]
pub async fn show_official_scales(
    State(api): State<Api>,
    _: Params<Nothing>,
) -> Result<Json<OfficialScales>, Problem> {
    let scales = OfficialScales::read(&api).await?;
    scales.map(Json).ok_or_else(|| Problem::not_found("SWPC's scales have not been received"))
}
