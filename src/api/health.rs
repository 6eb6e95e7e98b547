use std::time::Instant;

use axum::{extract::State, http::StatusCode};

use super::http::{problem::Problem, shared::Api};

/// The process is up, and if it leads, its cycles finish. It says nothing of the data.
#[utoipa::path(get, path = "/healthz", tag = "Operations", security(()), responses((status = OK, description = "Up", body = String)))]
pub async fn show_liveness(State(api): State<Api>) -> Result<&'static str, Problem> {
    match api.liveness.stalled_for(Instant::now()) {
        Some(stalled) => Err(Problem::new(
            StatusCode::SERVICE_UNAVAILABLE,
            format!("no cycle has finished for {} s, so no alert can be raised", stalled.as_secs()),
        )),
        None => Ok("ok\n"),
    }
}

/// The replica has its model, and a database that can write. Stale data leaves it ready, so that
/// clients can still be told that the state is unknown.
#[utoipa::path(get, path = "/readyz", tag = "Operations", security(()), responses((status = OK, description = "Ready", body = String)))]
pub async fn show_readiness(State(api): State<Api>) -> Result<&'static str, Problem> {
    api.pool()?;
    match api.liveness.database_fault() {
        Some(fault) => Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, fault)),
        None => Ok("ready\n"),
    }
}
