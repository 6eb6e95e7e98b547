//! SWPC's own alerts, and its newest S-scale outlook.

use sqlx::{PgExecutor, types::Json};

use crate::{
    sources::feeds::official::{OfficialAlert, Scales},
    store::page::Page,
};

#[derive(Debug, sqlx::FromRow)]
pub struct StoredOfficialAlert {
    /// Grows with the issue time, and differs between alerts of the same instant.
    pub key: i64,
    #[sqlx(flatten)]
    pub alert: OfficialAlert,
}

pub async fn add_alerts(
    executor: impl PgExecutor<'_>,
    alerts: &[OfficialAlert],
) -> sqlx::Result<()> {
    // Known alerts are left out first, since each conflict would use up an id.
    let sql = "
        INSERT INTO official_alerts (issued_at, product_id, message)
        SELECT * FROM unnest($1, $2, $3) AS new (issued_at, product_id, message)
        WHERE (issued_at, product_id) NOT IN (SELECT issued_at, product_id FROM official_alerts)
        ON CONFLICT DO NOTHING";
    sqlx::query(sql)
        .bind(alerts.iter().map(|alert| alert.issued_at).collect::<Vec<_>>())
        .bind(alerts.iter().map(|alert| alert.product_id.as_str()).collect::<Vec<_>>())
        .bind(alerts.iter().map(|alert| alert.message.as_str()).collect::<Vec<_>>())
        .execute(executor)
        .await
        .map(drop)
}

/// The alerts whose product id starts with `product`, by issue time.
pub async fn list_alerts(
    executor: impl PgExecutor<'_>,
    product: &str,
    page: Page,
) -> sqlx::Result<Vec<StoredOfficialAlert>> {
    // Stamps are whole milliseconds, which leaves a key's last three digits to break ties.
    let sql = format!(
        "SELECT * FROM (
            SELECT *, (extract(epoch FROM issued_at) * 1e6)::bigint + id % 1000 AS key
            FROM official_alerts
            WHERE starts_with(product_id, $1) AND issued_at >= $2 AND issued_at < $3
         ) a WHERE key > $4 AND key < $5 ORDER BY key {} LIMIT $6",
        page.direction()
    );
    let (low, high) = page.keys();
    sqlx::query_as(&sql)
        .bind(product)
        .bind(page.start)
        .bind(page.end)
        .bind(low)
        .bind(high)
        .bind(page.limit)
        .fetch_all(executor)
        .await
}

/// An older copy, as a cache may serve, does not replace a newer one.
pub async fn replace_scales(executor: impl PgExecutor<'_>, scales: &Scales) -> sqlx::Result<()> {
    let sql = "INSERT INTO official_scales AS s (issued_at, scales) VALUES ($1, $2)
               ON CONFLICT (singleton) DO UPDATE SET issued_at = $1, scales = $2
               WHERE s.issued_at <= $1";
    sqlx::query(sql).bind(scales.issued_at).bind(Json(scales)).execute(executor).await.map(drop)
}

pub async fn scales(executor: impl PgExecutor<'_>) -> sqlx::Result<Option<Scales>> {
    let query = sqlx::query_scalar("SELECT scales FROM official_scales");
    let stored: Option<Json<Scales>> = query.fetch_optional(executor).await?;
    Ok(stored.map(|Json(scales)| scales))
}
