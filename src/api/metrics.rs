use std::sync::atomic::AtomicU64;

use axum::{extract::State, http::header, response::IntoResponse};
use prometheus_client::{
    metrics::{counter::Counter, family::Family, gauge::Gauge},
    registry::Registry,
};

use super::{problem::Problem, shared::Api, status::Status};
use crate::{alerts::LimitState, store::deliveries};
use strum::VariantArray;

type Labels = Vec<(&'static str, String)>;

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
        let mut single = |name, help, value| gauge(&mut registry, name, help, [(vec![], value)]);
        single("deliveries_pending", "Deliveries that wait", backlog.pending as f64);
        single(
            "deliveries_oldest_pending_seconds",
            "The longest that one has waited",
            backlog.oldest_seconds,
        );
        single("deliveries_failed", "Deliveries that were given up", backlog.failed as f64);
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(Problem::internal)?;
    Ok((
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        text,
    ))
}

fn register_process(registry: &mut Registry, status: &Status) {
    let mut flag = |name, help, on: bool| gauge(registry, name, help, [(vec![], f64::from(on))]);
    flag("leader", "Whether this replica polls and alerts", status.role == "leader");
    let is_up = status.database_ok && status.database_fault.is_none();
    flag("database_up", "Whether this replica reaches a database that can write", is_up);
    flag("drill", "Whether this is a drill", status.drill);
    flag(
        "model_failed",
        "Whether the newest row got no forecast",
        status.models[0].ok == Some(false),
    );
    flag(
        "bundle_refused",
        "Whether a bundle on disk was refused",
        !status.refused_bundles.is_empty(),
    );
}

fn register_limits(registry: &mut Registry, status: &Status) {
    let limits = || {
        status.thresholds.iter().map(|limit| {
            (
                vec![
                    ("channel", limit.channel.to_string()),
                    ("threshold_pfu", limit.threshold_pfu.to_string()),
                ],
                limit,
            )
        })
    };
    let states = limits().flat_map(|(labels, limit)| {
        LimitState::VARIANTS.iter().map(move |&state| {
            let labels = [labels.clone(), vec![("state", state.to_string())]].concat();
            (labels, f64::from(limit.state == state))
        })
    });
    gauge(registry, "state", "1 for each limit's present state", states);
    let fluxes = limits().filter_map(|(labels, limit)| Some((labels, limit.flux_pfu?)));
    gauge(registry, "flux_pfu", "The newest observed flux", fluxes);
}

fn register_feeds(registry: &mut Registry, status: &Status) {
    let feeds = || status.feeds.iter().map(|feed| (vec![("feed", feed.name.clone())], feed));
    let ages = feeds().filter_map(|(labels, feed)| Some((labels, feed.age_seconds? as f64)));
    gauge(registry, "feed_age_seconds", "The age of a feed's newest stamp", ages);
    gauge(
        registry,
        "feed_up",
        "Whether a feed's last poll had no fault",
        feeds().map(|(l, feed)| (l, f64::from(feed.ok))),
    );
    let (faults, rejects) =
        (Family::<Labels, Counter>::default(), Family::<Labels, Counter>::default());
    for (labels, feed) in feeds() {
        faults.get_or_create(&labels).inc_by(feed.faults as u64);
        rejects.get_or_create(&labels).inc_by(feed.rejects as u64);
    }
    registry.register("feed_faults", "Faulty replies", faults);
    registry.register("feed_rejects", "Rejected rows", rejects);
}

fn gauge(
    registry: &mut Registry,
    name: &str,
    help: &str,
    values: impl IntoIterator<Item = (Labels, f64)>,
) {
    let family = Family::<Labels, Gauge<f64, AtomicU64>>::default();
    for (labels, value) in values {
        family.get_or_create(&labels).set(value);
    }
    registry.register(name, help, family);
}
