use axum::{Json, extract::State, http::StatusCode};
use serde::Serialize;
use utoipa::ToSchema;

use super::parts::ModelSkill;
use crate::{
    api::http::{
        params::{Body, Nothing, Params},
        problem::Problem,
        shared::Api,
    },
    history::Cone,
    products::{CME, CME_SPAN, window_of},
    wire::CmeCone,
};

#[derive(Serialize, ToSchema)]
pub struct ScoredCme {
    /// The chance that it brings 10 pfu above 10 MeV to the Earth.
    storm_probability: f64,
    cone: CmeCone,
    caveat: &'static str,
    model: ModelSkill,
}

/// Scores a CME that DONKI does not have yet. Nothing is stored, and nobody is told.
#[utoipa::path(post, path = "/v1/outlooks/cme", tag = "Outlooks", request_body = CmeCone,
    responses((status = OK, description = "Its chance of a storm", body = ScoredCme)))]
pub async fn score_cme(
    State(api): State<Api>,
    _: Params<Nothing>,
    Body(cone): Body<CmeCone>,
) -> Result<Json<ScoredCme>, Problem> {
    let CmeCone { speed_km_s, half_width_deg, latitude_deg, longitude_deg } = cone;
    let checked = Cone { speed_km_s, half_width_deg, latitude_deg, longitude_deg }.checked();
    let window = window_of(checked.map_err(Problem::bad_request)?);
    let unavailable = |error: anyhow::Error| {
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, format!("the CME model fails: {error:#}"))
    };
    let model = api.models.product(CME).await.map_err(unavailable)?;
    let outputs = model.network.run(model.spec.model_inputs(window)).await.map_err(unavailable)?;
    let estimates = model.spec.name_outputs(&outputs).all_estimates().map_err(unavailable)?;
    let chance = estimates.storm_chance(CME_SPAN.num_minutes());
    Ok(Json(ScoredCme {
        storm_probability: chance.ok_or_else(|| Problem::internal("no chance of a storm"))?.0,
        cone,
        caveat: model.spec.product.about().caveat,
        model: ModelSkill::of(&model)?,
    }))
}
