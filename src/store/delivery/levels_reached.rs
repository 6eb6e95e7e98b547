//! When a subject's chance was last at an endpoint's level, so that the endpoint is told once.

use chrono::TimeDelta;
use sqlx::PgExecutor;

use crate::domain::Time;

/// What an endpoint is told of once.
#[derive(Clone, Copy)]
pub struct Topic<'a> {
    pub product: &'a str,
    pub subject: &'a str,
    /// How long it must stay below an endpoint's level before it is news again.
    pub news_again_after: TimeDelta,
}

/// Notes that `topic` is at the level of `endpoints`, and returns those for which that is news.
pub async fn note(
    executor: impl PgExecutor<'_>,
    topic: Topic<'_>,
    endpoints: &[&str],
    now: Time,
) -> sqlx::Result<Vec<String>> {
    let sql = "
        WITH noted AS (
            INSERT INTO outlook_levels_reached (product, subject, endpoint_id, reached_at)
            SELECT $1, $2, unnest($3::text[]), $4
            ON CONFLICT (product, subject, endpoint_id) DO UPDATE SET reached_at = $4
        )
        SELECT unnest($3) EXCEPT SELECT endpoint_id FROM outlook_levels_reached
        WHERE product = $1 AND subject = $2 AND reached_at > $5";
    sqlx::query_scalar(sql)
        .bind(topic.product)
        .bind(topic.subject)
        .bind(endpoints)
        .bind(now)
        .bind(now - topic.news_again_after)
        .fetch_all(executor)
        .await
}
