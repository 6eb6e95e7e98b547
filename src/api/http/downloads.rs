//! Large replies take turns, on threads of their own, so that no small one waits behind them.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::{Request, State},
    http::{StatusCode, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use tokio::runtime::Handle;

use super::{list::DEFAULT_ITEMS, priority, problem::Problem, shared::Api};

const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// How many large requests run at once. It is well under the API's connections to the database,
/// and on two cores a third would only make small requests wait.
pub fn max_concurrent() -> usize {
    std::thread::available_parallelism().map_or(2, |cores| cores.get().clamp(2, 3))
}

pub async fn limit_concurrency(State(api): State<Api>, request: Request, next: Next) -> Response {
    if !is_heavy(&request) {
        return next.run(request).await;
    }
    let Ok(permit) =
        tokio::time::timeout(LONGEST_WAIT, Arc::clone(&api.downloads).acquire_owned()).await
    else {
        let detail = format!(
            "other large requests are being served; try again, or ask for {DEFAULT_ITEMS} items at a time"
        );
        let problem = Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail);
        return ([(header::RETRY_AFTER, 5)], problem).into_response();
    };
    let reply = tokio::task::spawn_blocking(move || {
        let _permit = permit;
        priority::lower_to(priority::DOWNLOADS);
        Handle::current().block_on(next.run(request))
    });
    reply.await.unwrap_or_else(|error| Problem::internal(error).into_response())
}

fn is_heavy(request: &Request) -> bool {
    if matches!(request.uri().path(), "/v1/skill" | "/v1/fluence" | "/hapi/data") {
        return true;
    }
    let query = request.uri().query().unwrap_or_default();
    url::form_urlencoded::parse(query.as_bytes()).any(|(name, value)| {
        name == "limit" && value.parse().is_ok_and(|items: u32| items > DEFAULT_ITEMS)
    })
}
