use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{ObjectBuilder, RefOr, Schema, Type},
};

use crate::{
    api::http::problem::Problem,
    daemon::models::LoadedModel,
    products::{PRODUCTS, Registry},
    skill::{Verdict, comparison},
    store::forecasts::outlooks,
    wire::{Inputs, OutlookScore, published},
};

#[derive(Serialize, ToSchema)]
#[schema(as = OutlookHeading)]
pub struct Heading {
    id: i64,
    /// `earth`, DONKI's id of a CME, a region such as `harp-7115`, or a flare by its start.
    subject: String,
    /// The end of the last day used, the CME's start, the flare's peak, or the newest frame's or row's stamp.
    base_time: DateTime<Utc>,
    issued_at: DateTime<Utc>,
    model: String,
    #[schema(value_type = Inputs)]
    inputs: serde_json::Value,
}

impl From<outlooks::Heading> for Heading {
    fn from(stored: outlooks::Heading) -> Self {
        let outlooks::Heading { id, subject, base_time, issued_at, model, inputs } = stored;
        Self { id, subject, base_time, issued_at, model, inputs }
    }
}

/// The model in use, and how it did on data that it never learnt from.
#[derive(Serialize, ToSchema)]
#[schema(as = OutlookModel)]
pub struct ModelSkill {
    name: String,
    /// True only if every score is better than its baseline's, by more than chance.
    beats_baseline: bool,
    /// The same in a sentence.
    skill: String,
    scores: Vec<OutlookScore>,
}

impl ModelSkill {
    pub fn of(model: &LoadedModel) -> Result<Self, Problem> {
        let scores = &model.spec.scores;
        Ok(Self {
            name: model.network.bundle.manifest.name.clone(),
            beats_baseline: !scores.is_empty()
                && scores.iter().all(|score| score.verdict == Verdict::Better),
            skill: comparison::summary(scores),
            scores: published(scores).map_err(Problem::internal)?,
        })
    }
}

/// The name of an outlook's product.
#[derive(Serialize, Deserialize)]
pub struct OutlookProduct(pub String);

impl ToSchema for OutlookProduct {}

impl PartialSchema for OutlookProduct {
    fn schema() -> RefOr<Schema> {
        let names = Registry(PRODUCTS).outlooks().map(|product| product.about().name);
        ObjectBuilder::new().schema_type(Type::String).enum_values(Some(names)).into()
    }
}
