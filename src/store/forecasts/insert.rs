//! The one way in which a forecast of any product is stored.

use serde::Serialize;
use serde_json::Value;
use sqlx::{PgConnection, PgExecutor, types::Json};

use crate::{
    domain::{Estimates, Time},
    inference::bundle::Bundle,
    products::PROTONS,
};

/// A first start brings a week of runs, and a connection keeps the buffer of its largest statement.
const RUNS_PER_STATEMENT: usize = 64;

/// One forward pass, and the forecasts that came of it.
#[derive(Serialize)]
pub struct NewRun {
    pub base_time: Time,
    /// `[step][channel]`, with NaN where a value is missing.
    #[serde(skip)]
    pub input_window: Vec<f32>,
    pub forecasts: Vec<NewForecast>,
}

#[derive(Serialize)]
pub struct NewForecast {
    pub subject: String,
    pub inputs: Value,
    pub estimates: Estimates,
    /// Whether the subject's built-in limit stood at warning or storm after this row.
    pub warning: bool,
}

/// Who issues forecasts, and when.
#[derive(Clone, Copy)]
pub struct Issuer<'a> {
    /// It must have been [registered](register_bundle).
    pub bundle: &'a Bundle,
    pub shadow: bool,
    pub issued_at: Time,
}

/// Keeps a bundle's manifest, for the forecasts that name it.
pub async fn register_bundle(executor: impl PgExecutor<'_>, bundle: &Bundle) -> sqlx::Result<()> {
    let sql = "INSERT INTO bundles (checksum, product, name, manifest) VALUES ($1, $2, $3, $4::jsonb - 'check')
               ON CONFLICT DO NOTHING";
    sqlx::query(sql)
        .bind(&bundle.checksum)
        .bind(&bundle.manifest.product)
        .bind(&bundle.manifest.name)
        .bind(&bundle.manifest_json)
        .execute(executor)
        .await?;
    Ok(())
}

/// Returns the forecasts' ids. One whose subject and base time have had a forecast from this bundle
/// becomes its next revision, so no two of `runs` may share both.
pub async fn insert(
    connection: &mut PgConnection,
    issuer: Issuer<'_>,
    runs: &[NewRun],
) -> sqlx::Result<Vec<i64>> {
    let mut ids = Vec::new();
    for batch in runs.chunks(RUNS_PER_STATEMENT) {
        ids.extend(insert_batch(connection, issuer, batch).await?);
    }
    Ok(ids)
}

async fn insert_batch(
    connection: &mut PgConnection,
    issuer: Issuer<'_>,
    runs: &[NewRun],
) -> sqlx::Result<Vec<i64>> {
    let sql = "
        WITH new_runs AS (
            SELECT nextval('model_run_ids') AS run_id, base_time, forecasts,
                ($6::real[])[(position - 1) * $7 + 1 : position * $7] AS input_window
            FROM ROWS FROM (jsonb_to_recordset($5) AS (base_time timestamptz, forecasts jsonb))
                WITH ORDINALITY AS run (base_time, forecasts, position)
        ), stored_runs AS (
            INSERT INTO model_runs (id, base_time, bundle_checksum, input_window)
            SELECT run_id, base_time, $2, input_window FROM new_runs
        ), outdated_days AS (
            DELETE FROM forecast_days
            WHERE $8 AND day = ANY(ARRAY(SELECT date_trunc('day', base_time, 'UTC') FROM new_runs))
        )
        INSERT INTO forecasts (product, bundle_checksum, shadow, issued_at, run_id, base_time,
            subject, inputs, estimates, warning, revision)
        SELECT $1, $2, $3, $4, run_id, base_time, subject, inputs, estimates, warning, (
            SELECT coalesce(max(earlier.revision) + 1, 0) FROM forecasts earlier
            WHERE (earlier.product, earlier.subject, earlier.base_time, earlier.bundle_checksum)
                = ($1, new.subject, new_runs.base_time, $2))
        FROM new_runs, jsonb_to_recordset(forecasts)
            AS new (subject text, inputs jsonb, estimates jsonb, warning boolean)
        RETURNING id";
    let product = &issuer.bundle.manifest.product;
    let mut windows = Vec::new();
    for run in runs {
        windows.extend_from_slice(&run.input_window);
    }
    sqlx::query_scalar(sql)
        .bind(product)
        .bind(&issuer.bundle.checksum)
        .bind(issuer.shadow)
        .bind(issuer.issued_at)
        .bind(Json(runs))
        .bind(windows)
        .bind(runs[0].input_window.len() as i32)
        .bind(product == PROTONS)
        .fetch_all(connection)
        .await
}
