use axum::{Json, extract::State, http::StatusCode, response::Response};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::http::{
    list::{List, PageParams, Tabular},
    params::{Id, Params},
    problem::Problem,
    shared::Api,
};
use crate::store::{
    alerting::changes,
    delivery::deliveries::{self, DeliveryFilter, StoredDelivery},
    page::Page,
};

const STATUSES: [&str; 4] = ["pending", "delivered", "superseded", "failed"];

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DeliveryParams {
    subscription_id: Option<String>,
    message_id: Option<String>,
    /// `pending`, `delivered`, `superseded` or `failed`.
    status: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Delivery {
    id: i64,
    subscription_id: String,
    message_id: String,
    #[serde(rename = "type")]
    kind: String,
    status: String,
    queued_at: DateTime<Utc>,
    next_attempt_at: Option<DateTime<Utc>>,
    last_error: Option<String>,
    /// The last 100, oldest first.
    attempts: Vec<Attempt>,
}

#[derive(Serialize, ToSchema)]
struct Attempt {
    attempted_at: DateTime<Utc>,
    duration_ms: i32,
    http_status: Option<u16>,
    error: Option<String>,
}

impl Tabular for Delivery {
    const COLUMNS: &[&str] = &[
        "/id",
        "/subscription_id",
        "/message_id",
        "/type",
        "/status",
        "/queued_at",
        "/next_attempt_at",
        "/last_error",
    ];
}

impl From<StoredDelivery> for Delivery {
    fn from(stored: StoredDelivery) -> Self {
        let last_error = stored.attempts.last().and_then(|attempt| attempt.error.clone());
        let attempts = stored.attempts.0.into_iter().map(|attempt| Attempt {
            attempted_at: attempt.attempted_at,
            duration_ms: attempt.duration_ms,
            http_status: attempt.http_status,
            error: attempt.error,
        });
        Self {
            id: stored.id,
            subscription_id: stored.endpoint_id,
            message_id: stored.message_id,
            kind: stored.message_type,
            next_attempt_at: (stored.status == "pending").then_some(stored.next_attempt_at),
            status: stored.status,
            queued_at: stored.queued_at,
            last_error,
            attempts: attempts.collect(),
        }
    }
}

/// Deliveries with their attempts, in the order of issue.
#[utoipa::path(get, path = "/v1/deliveries", tag = "Delivery", security(("token" = [])), params(DeliveryParams, PageParams),
    responses((status = OK, description = "A page", content((List<Delivery> = "application/json"), (String = "text/csv")))))]
pub async fn list_deliveries(
    State(api): State<Api>,
    Params(query, paging): Params<DeliveryParams, PageParams>,
) -> Result<Response, Problem> {
    let status = query.status.as_deref();
    if status.is_some_and(|status| !STATUSES.contains(&status)) {
        return Err(Problem::bad_request(format!("status must be one of {}", STATUSES.join(", "))));
    }
    let filter = DeliveryFilter {
        id: None,
        message_id: query.message_id.as_deref(),
        endpoint_id: query.subscription_id.as_deref(),
        status,
    };
    let page = paging.page()?;
    paging.reply(deliveries::list(api.pool()?, &filter, page).await?, |row| row.id, Delivery::from)
}

/// Sends a delivered or failed message again, with the same id and body. If it is out of date,
/// the present state follows it.
#[utoipa::path(post, path = "/v1/deliveries/{id}/redeliver", tag = "Delivery", security(("token" = [])), params(("id" = i64, Path)),
    responses((status = ACCEPTED, description = "It is queued", body = Delivery)))]
pub async fn redeliver(
    State(api): State<Api>,
    Id(id): Id<i64>,
) -> Result<(StatusCode, Json<Delivery>), Problem> {
    let stored = find(&api, id).await?;
    if stored.overtaken {
        return Err(Problem::conflict(
            "later messages have overtaken this one, so it is not sent as current",
        ));
    }
    let endpoints = api.outbox.endpoints.all(&mut *api.pool()?.acquire().await?).await?;
    if !endpoints.iter().any(|endpoint| endpoint.id == stored.endpoint_id) {
        return Err(Problem::conflict("its subscription is gone"));
    }
    let mut transaction = api.pool()?.begin().await?;
    if !deliveries::requeue(&mut *transaction, id).await? {
        return Err(Problem::conflict(format!(
            "it is {}, and only a delivered or failed one is sent again",
            stored.status
        )));
    }
    changes::note_subscribers(&mut *transaction).await?;
    transaction.commit().await?;
    api.outbox.wake();
    Ok((StatusCode::ACCEPTED, Json(find(&api, id).await?.into())))
}

async fn find(api: &Api, id: i64) -> Result<StoredDelivery, Problem> {
    let filter = DeliveryFilter { id: Some(id), ..DeliveryFilter::default() };
    let stored = deliveries::list(api.pool()?, &filter, Page::newest(1)).await?.pop();
    stored.ok_or_else(|| Problem::not_found(format!("there is no delivery {id}")))
}
