//! The HTTP API: a file per resource, each with its wire types.

mod access;
mod alerts;
pub mod bulletin;
mod cache;
mod deliveries;
mod downloads;
mod events;
mod forecasts;
mod hapi;
mod health;
mod list;
mod metrics;
mod observations;
mod official;
mod outlooks;
mod page;
mod params;
mod problem;
mod rate_limit;
mod scoreboard;
mod series;
pub mod server;
mod skill;
pub mod status;
mod storms;
mod subscriptions;
mod unsent;

use std::{ops::Deref, sync::Arc};

use axum::{
    Json, Router, body::Bytes, extract::DefaultBodyLimit, http::StatusCode, middleware,
    routing::get,
};
use sqlx::PgPool;
use utoipa::{
    OpenApi,
    openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme},
};
use utoipa_axum::{router::OpenApiRouter, routes};

use self::{
    cache::Cache, downloads::Downloads, events::Streams, problem::Problem, rate_limit::RateLimit,
};
use crate::daemon::Daemon;

const MAX_BODY_BYTES: usize = 16 << 10;

/// What handlers share.
pub struct Shared {
    daemon: Arc<Daemon>,
    rate_limit: RateLimit,
    latest_forecast: Cache<Bytes>,
    streams: Streams,
    downloads: Downloads,
}

type Api = Arc<Shared>;

impl Deref for Shared {
    type Target = Daemon;

    fn deref(&self) -> &Daemon {
        &self.daemon
    }
}

impl Shared {
    /// Fails at once while the database is known to be away, so that requests do not pile up.
    fn pool(&self) -> Result<&PgPool, Problem> {
        match self.role.borrow().database_error() {
            Some(_) => Err(Problem::database_away()),
            None => Ok(&self.pools.api),
        }
    }

    /// For the present state, which must not wait for a connection behind anything larger.
    fn status_pool(&self) -> Result<&PgPool, Problem> {
        self.pool().map(|_| &self.pools.status)
    }
}

#[derive(OpenApi)]
#[openapi(info(
    title = "sepcast",
    description = "Forecasts and alerts of solar radiation storms. sepcast is not an official \
        warning service. Times are UTC. Ignore fields that you do not know. A HAPI 3 server, \
        which has a specification of its own, is at /hapi."
))]
struct Document;

pub fn router(daemon: Arc<Daemon>) -> Router {
    let rate_limit = RateLimit::new(daemon.config.server.requests_per_minute);
    let api = Arc::new(Shared {
        daemon,
        rate_limit,
        latest_forecast: Cache::default(),
        streams: Streams::default(),
        downloads: Downloads::default(),
    });

    let take_turns = middleware::from_fn_with_state(Arc::clone(&api), downloads::take_turns);
    let reads = OpenApiRouter::new()
        .routes(routes!(status::show_status))
        .routes(routes!(bulletin::show_bulletin))
        .routes(routes!(events::stream_events))
        .routes(routes!(observations::list_observations))
        .routes(routes!(series::show_series))
        .routes(routes!(forecasts::list_forecasts))
        .routes(routes!(forecasts::show_latest_forecast))
        .routes(routes!(forecasts::show_forecast))
        .routes(routes!(forecasts::list_revisions))
        .routes(routes!(scoreboard::show_submission))
        .routes(routes!(scoreboard::show_profile))
        .routes(routes!(alerts::list_alerts))
        .routes(routes!(storms::list_storms))
        .routes(routes!(storms::show_storm))
        .routes(routes!(official::list_official_alerts))
        .routes(routes!(official::show_official_scales))
        .routes(routes!(metrics::show_metrics))
        .merge(hapi::routes().into())
        .merge(skill::routes())
        .merge(outlooks::reads())
        .route_layer(take_turns.clone());
    let writes = OpenApiRouter::new()
        .routes(routes!(subscriptions::list_subscriptions, subscriptions::create_subscription))
        .routes(routes!(
            subscriptions::show_subscription,
            subscriptions::change_subscription,
            subscriptions::delete_subscription
        ))
        .routes(routes!(subscriptions::rotate_secret))
        .routes(routes!(subscriptions::send_test_message))
        .routes(routes!(deliveries::list_deliveries))
        .routes(routes!(deliveries::redeliver))
        .route_layer(take_turns);
    let (router, mut document) = OpenApiRouter::with_openapi(Document::openapi())
        .merge(
            reads
                .route_layer(middleware::from_fn_with_state(Arc::clone(&api), access::guard_reads)),
        )
        .merge(
            writes.route_layer(middleware::from_fn_with_state(
                Arc::clone(&api),
                access::guard_writes,
            )),
        )
        .routes(routes!(health::show_liveness))
        .routes(routes!(health::show_readiness))
        .split_for_parts();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("token", bearer);
    if api.config.server.private_reads {
        document.security = Some(vec![SecurityRequirement::new("token", [""; 0])]);
    }
    problem::document_on_every_route(&mut document);

    router
        .merge(page::routes())
        .route("/openapi.json", get(move || std::future::ready(Json(document.clone()))))
        .fallback(async || {
            Problem::new(StatusCode::NOT_FOUND, "there is no such route; /openapi.json lists them")
        })
        .method_not_allowed_fallback(async || {
            Problem::new(StatusCode::METHOD_NOT_ALLOWED, "this route does not take that method")
        })
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .with_state(api)
}
