//! Endpoints that have answered 410 Gone, which Standard Webhooks reads as "send no more".

use sqlx::PgExecutor;

use crate::domain::Time;

#[derive(Debug, PartialEq, serde::Deserialize)]
pub struct DisabledEndpoint {
    pub endpoint_id: String,
    /// The target that answered so. An endpoint with another is not disabled.
    pub target: String,
    pub disabled_at: Time,
}

/// Also fails all that waits for the endpoint.
pub async fn disable(
    executor: impl PgExecutor<'_>,
    endpoint_id: &str,
    target: &str,
    now: Time,
) -> sqlx::Result<()> {
    let sql = "
        WITH given_up AS (
            UPDATE deliveries SET status = 'failed', target = $2, next_attempt_at = now()
            WHERE endpoint_id = $1 AND status = 'pending'
        )
        INSERT INTO disabled_endpoints VALUES ($1, $2, $3)
        ON CONFLICT (endpoint_id) DO UPDATE SET target = $2, disabled_at = $3";
    sqlx::query(sql).bind(endpoint_id).bind(target).bind(now).execute(executor).await.map(drop)
}

pub async fn enable(executor: impl PgExecutor<'_>, endpoint_id: &str) -> sqlx::Result<()> {
    let sql = "DELETE FROM disabled_endpoints WHERE endpoint_id = $1";
    sqlx::query(sql).bind(endpoint_id).execute(executor).await.map(drop)
}
