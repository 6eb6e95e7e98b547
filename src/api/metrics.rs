use std::sync::atomic::AtomicU64;

use axum::{extract::State, http::header, response::IntoResponse};
use prometheus_client::{
    metrics::{counter::Counter, family::Family, gauge::Gauge},
    registry::Registry,
};
use strum::VariantArray;

use super::{
    http::{problem::Problem, shared::Api},
    status::Status,
};
use crate::{
    alerts::LimitState,
    store::delivery::deliveries::{self, Backlog},
};

type Labels = Vec<(&'static str, String)>;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Metrics for Prometheus.
#[utoipa::path(get, path = "/metrics", tag = "Operations",
    responses((status = OK, description = "OpenMetrics text", body = String, content_type = "application/openmetrics-text")))]
pub async fn show_metrics(State(api): State<Api>) -> Result<impl IntoResponse, Problem> {
    let status = Status::read(&api).await;
    let mut registry = Registry::with_prefix("sepcast");
    api.metrics.register(&mut registry);
    let help = "Statements of the outbox that failed";
    registry.register("outbox_faults", help, api.outbox.faults.clone());
    register_process(&mut registry, &status);
    register_limits(&mut registry, &status);
    register_feeds(&mut registry, &status);
    if status.database_ok
        && let Ok(backlog) = deliveries::backlog(&api.pools.status).await
    {
        register_backlog(&mut registry, &backlog);
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(Problem::internal)?;
    Ok(([(header::CONTENT_TYPE, OPEN_METRICS)], text))
}

fn register_backlog(registry: &mut Registry, backlog: &Backlog) {
    let mut single =
        |name, help, value| register_gauge(registry, name, help, vec![(vec![], value)]);
    single("deliveries_pending", "Deliveries that wait", backlog.pending as f64);
    single(
        "deliveries_oldest_pending_seconds",
        "The longest that one has waited",
        backlog.oldest_seconds,
    );
    single("deliveries_failed", "Deliveries that were given up", backlog.failed as f64);
}

fn register_process(registry: &mut Registry, status: &Status) {
    let mut flag = |name, help, is_set: bool| {
        register_gauge(registry, name, help, vec![(vec![], f64::from(is_set))]);
    };
    flag("leader", "Whether this replica polls and alerts", status.role == "leader");
    let is_up = status.database_ok && status.database_fault.is_none();
    flag("database_up", "Whether this replica reaches a database that can write", is_up);
    flag("drill", "Whether this is a drill", status.drill);
    let has_failed = status.models[0].ok == Some(false);
    flag("model_failed", "Whether the newest row got no forecast", has_failed);
    let has_refused = !status.refused_bundles.is_empty();
    flag("bundle_refused", "Whether a bundle on disk was refused", has_refused);
}

fn register_limits(registry: &mut Registry, status: &Status) {
    let mut states = Vec::new();
    let mut fluxes = Vec::new();
    for limit in &status.thresholds {
        let labels = vec![
            ("channel", limit.channel.to_string()),
            ("threshold_pfu", limit.threshold_pfu.to_string()),
        ];
        for &state in LimitState::VARIANTS {
            let mut labels = labels.clone();
            labels.push(("state", state.to_string()));
            states.push((labels, f64::from(limit.state == state)));
        }
        if let Some(flux_pfu) = limit.flux_pfu {
            fluxes.push((labels, flux_pfu));
        }
    }
    register_gauge(registry, "state", "1 for each limit's present state", states);
    register_gauge(registry, "flux_pfu", "The newest observed flux", fluxes);
}

fn register_feeds(registry: &mut Registry, status: &Status) {
    let mut ages = Vec::new();
    let mut are_up = Vec::new();
    let faults = Family::<Labels, Counter>::default();
    let rejects = Family::<Labels, Counter>::default();
    for feed in &status.feeds {
        let labels = vec![("feed", feed.name.clone())];
        if let Some(age_seconds) = feed.age_seconds {
            ages.push((labels.clone(), age_seconds as f64));
        }
        faults.get_or_create(&labels).inc_by(feed.faults as u64);
        rejects.get_or_create(&labels).inc_by(feed.rejects as u64);
        are_up.push((labels, f64::from(feed.ok)));
    }
    register_gauge(registry, "feed_age_seconds", "The age of a feed's newest stamp", ages);
    register_gauge(registry, "feed_up", "Whether a feed's last poll had no fault", are_up);
    registry.register("feed_faults", "Faulty replies", faults);
    registry.register("feed_rejects", "Rejected rows", rejects);
}

fn register_gauge(registry: &mut Registry, name: &str, help: &str, values: Vec<(Labels, f64)>) {
    let family = Family::<Labels, Gauge<f64, AtomicU64>>::default();
    for (labels, value) in values {
        family.get_or_create(&labels).set(value);
    }
    registry.register(name, help, family);
}
