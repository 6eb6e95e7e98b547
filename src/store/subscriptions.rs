//! Endpoints made through the API.

use sqlx::{PgConnection, PgExecutor, types::Json};

use crate::subscribers::Definition;

pub async fn all(executor: impl PgExecutor<'_>) -> sqlx::Result<Vec<(String, serde_json::Value)>> {
    let sql = "SELECT id, definition || additions FROM subscriptions ORDER BY id";
    sqlx::query_as(sql).fetch_all(executor).await
}

pub async fn count(executor: impl PgExecutor<'_>) -> sqlx::Result<i64> {
    sqlx::query_scalar("SELECT count(*) FROM subscriptions").fetch_one(executor).await
}

pub async fn exists(executor: impl PgExecutor<'_>, id: &str) -> sqlx::Result<bool> {
    let sql = "SELECT EXISTS (SELECT FROM subscriptions WHERE id = $1)";
    sqlx::query_scalar(sql).bind(id).fetch_one(executor).await
}

/// Holds off other changes until the transaction ends, so that checks made in it stay true.
pub async fn lock(connection: &mut PgConnection) -> sqlx::Result<()> {
    sqlx::query("LOCK subscriptions IN SHARE ROW EXCLUSIVE MODE")
        .execute(connection)
        .await
        .map(drop)
}

/// Keys that only a later release knows stay as they are.
pub async fn save(
    executor: impl PgExecutor<'_>,
    id: &str,
    definition: &Definition,
) -> sqlx::Result<()> {
    let sql = "INSERT INTO subscriptions AS s (id, definition, additions) VALUES ($1, $2, $3)
               ON CONFLICT (id) DO UPDATE
               SET (definition, additions) = (s.definition || $2, (s.additions - 'types') || $3)";
    let (first_release, additions) = definition.to_stored();
    let query = sqlx::query(sql).bind(id).bind(Json(first_release)).bind(Json(additions));
    query.execute(executor).await.map(drop)
}

pub async fn delete(executor: impl PgExecutor<'_>, id: &str) -> sqlx::Result<()> {
    sqlx::query("DELETE FROM subscriptions WHERE id = $1")
        .bind(id)
        .execute(executor)
        .await
        .map(drop)
}
