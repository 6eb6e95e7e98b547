//! Endpoints made through the API.

use sqlx::{PgConnection, PgExecutor, types::Json};

use super::disabled_endpoints::DisabledEndpoint;
use crate::subscribers::Definition;

#[derive(sqlx::FromRow)]
pub struct StoredSubscription {
    pub id: String,
    pub definition: serde_json::Value,
    version: i64,
}

/// While this stays the same, so do the subscriptions and the disabled endpoints.
#[derive(Debug, PartialEq, sqlx::FromRow)]
pub struct Version {
    pub count: i64,
    newest_change: Option<i64>,
    #[sqlx(json)]
    pub disabled: Vec<DisabledEndpoint>,
}

impl Version {
    /// For `subscriptions` that were read after it, and so may have changed since.
    pub fn as_of(self, subscriptions: &[StoredSubscription]) -> Self {
        let newest_change = subscriptions.iter().map(|subscription| subscription.version).max();
        Self { count: subscriptions.len() as i64, newest_change, ..self }
    }
}

pub async fn all(executor: impl PgExecutor<'_>) -> sqlx::Result<Vec<StoredSubscription>> {
    let sql = "SELECT id, definition, version FROM subscriptions ORDER BY id";
    sqlx::query_as(sql).fetch_all(executor).await
}

pub async fn version(executor: impl PgExecutor<'_>) -> sqlx::Result<Version> {
    let sql = "SELECT count(*), max(version) AS newest_change,
                   (SELECT coalesce(jsonb_agg(d ORDER BY endpoint_id), '[]') FROM disabled_endpoints d) AS disabled
               FROM subscriptions";
    sqlx::query_as(sql).fetch_one(executor).await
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

/// The caller holds the [`lock`], so that changes commit in the order of their versions.
pub async fn save(
    executor: impl PgExecutor<'_>,
    id: &str,
    definition: &Definition,
) -> sqlx::Result<()> {
    let sql = "INSERT INTO subscriptions (id, definition) VALUES ($1, $2)
               ON CONFLICT (id) DO UPDATE SET (definition, version) = ($2, excluded.version)";
    sqlx::query(sql).bind(id).bind(Json(definition)).execute(executor).await.map(drop)
}

pub async fn delete(executor: impl PgExecutor<'_>, id: &str) -> sqlx::Result<()> {
    sqlx::query("DELETE FROM subscriptions WHERE id = $1")
        .bind(id)
        .execute(executor)
        .await
        .map(drop)
}
