//! Each feed's health, shared by all replicas.

use sqlx::PgExecutor;

use crate::domain::Time;

/// What one poll of a feed found.
#[derive(Debug, Default)]
pub struct PollReport {
    /// Whether any usable reply came.
    pub answered: bool,
    pub newest_at: Option<Time>,
    pub covered_until: Option<Time>,
    pub source: Option<String>,
    pub faults: Vec<String>,
    pub rejects: usize,
}

#[derive(Debug, sqlx::FromRow)]
pub struct FeedHealth {
    pub name: String,
    pub last_attempt_at: Time,
    pub last_success_at: Option<Time>,
    pub newest_at: Option<Time>,
    pub covered_until: Option<Time>,
    pub source: Option<String>,
    pub last_error: Option<String>,
    pub last_error_at: Option<Time>,
    pub failures_in_a_row: i32,
    pub faults: i64,
    pub rejects: i64,
}

impl FeedHealth {
    /// Whether the last poll had no fault.
    pub fn is_ok(&self) -> bool {
        self.last_error_at != Some(self.last_attempt_at)
    }
}

pub async fn record(
    executor: impl PgExecutor<'_>,
    name: &str,
    now: Time,
    report: &PollReport,
) -> sqlx::Result<()> {
    let sql = "
        INSERT INTO feeds AS f (name, last_attempt_at, last_success_at, newest_at, covered_until,
            source, last_error, last_error_at, failures_in_a_row, faults, rejects)
        VALUES ($1, $2, CASE WHEN $3 THEN $2 END, $4, $5, $6, $7,
            CASE WHEN $7 IS NOT NULL THEN $2 END, (NOT $3)::int, $8, $9)
        ON CONFLICT (name) DO UPDATE SET
            last_attempt_at = $2,
            last_success_at = coalesce(excluded.last_success_at, f.last_success_at),
            newest_at = greatest($4, f.newest_at),
            covered_until = coalesce($5, f.covered_until),
            source = coalesce($6, f.source),
            last_error = coalesce($7, f.last_error),
            last_error_at = coalesce(excluded.last_error_at, f.last_error_at),
            failures_in_a_row = CASE WHEN $3 THEN 0 ELSE f.failures_in_a_row + 1 END,
            faults = f.faults + $8,
            rejects = f.rejects + $9";
    // Postgres text cannot hold a NUL, and a feed's error page can.
    let error = (!report.faults.is_empty()).then(|| report.faults.join("; ").replace('\0', ""));
    sqlx::query(sql)
        .bind(name)
        .bind(now)
        .bind(report.answered)
        .bind(report.newest_at)
        .bind(report.covered_until)
        .bind(&report.source)
        .bind(error)
        .bind(report.faults.len() as i64)
        .bind(report.rejects as i64)
        .execute(executor)
        .await
        .map(drop)
}

pub async fn all(executor: impl PgExecutor<'_>) -> sqlx::Result<Vec<FeedHealth>> {
    sqlx::query_as("SELECT * FROM feeds ORDER BY name").fetch_all(executor).await
}

pub async fn one(executor: impl PgExecutor<'_>, name: &str) -> sqlx::Result<Option<FeedHealth>> {
    sqlx::query_as("SELECT * FROM feeds WHERE name = $1").bind(name).fetch_optional(executor).await
}
