//! Issued forecasts, each with the window that it was made from. None is ever changed: a late
//! input brings a revision beside the first.

use serde::Serialize;
use sqlx::{PgConnection, PgExecutor, PgPool, types::Json};

use super::{page::Page, prediction::Prediction, states};
use crate::{
    alerts::LimitTuning,
    domain::{Channel, FORECAST_CHANNELS, Limit, STALE_AFTER, Time, is_stale},
    inference::bundle::Bundle,
};

/// One forward pass.
#[derive(Serialize)]
pub struct NewRun<'a> {
    pub base_time: Time,
    pub phase_chances: [f64; 3],
    pub inputs_present: Vec<Channel>,
    pub input_window: &'a [f32],
    pub forecasts: Vec<NewForecast>,
}

#[derive(Serialize)]
pub struct NewForecast {
    pub channel: Channel,
    pub base_pfu: f64,
    pub prediction: Prediction,
    pub warning: bool,
}

#[derive(Debug, sqlx::FromRow)]
pub struct StoredForecast {
    pub id: i64,
    #[sqlx(try_from = "String")]
    pub channel: Channel,
    pub base_time: Time,
    pub issued_at: Time,
    pub bundle_checksum: String,
    pub bundle_name: String,
    pub shadow: bool,
    pub base_pfu: f64,
    #[sqlx(json)]
    pub prediction: Prediction,
    pub warning: bool,
    pub phase_chances: [f64; 3],
    pub inputs_present: Vec<String>,
    /// `None` for what came of a base time's first pass.
    pub rerun_id: Option<i64>,
    /// 0 for the first forecast of its channel and base time.
    pub revision: i64,
}

/// The newest pass for a base time.
#[derive(Debug, sqlx::FromRow)]
pub struct KnownRun {
    pub base_time: Time,
    pub bundle_checksum: String,
    /// Only for a base time that can still be revised.
    pub input_window: Option<Vec<f32>>,
    /// How many channels have a forecast.
    pub channels: i64,
}

/// Whose forecasts to read.
#[derive(Clone, Debug, PartialEq)]
pub enum Author {
    /// Whichever bundle was alerting at the time.
    Alerting,
    Shadow,
    /// The bundle whose checksum starts so.
    Bundle(String),
}

impl Author {
    pub(super) fn includes(&self, checksum: &str, shadow: bool) -> bool {
        checksum.starts_with(self.checksum_prefix())
            && self.shadow().is_none_or(|own| own == shadow)
    }

    pub(super) fn checksum_prefix(&self) -> &str {
        if let Self::Bundle(prefix) = self { prefix } else { "" }
    }

    pub(super) fn shadow(&self) -> Option<bool> {
        (!matches!(self, Self::Bundle(_))).then(|| *self == Self::Shadow)
    }
}

const FIRSTS: &str = "(SELECT *, 0::bigint AS revision FROM forecasts)";

const WITH_REVISIONS: &str = "(
    SELECT *, 0::bigint AS revision FROM forecasts
    UNION ALL
    SELECT *, (SELECT count(*) FROM forecast_revisions e
               WHERE (e.channel, e.base_time) = (v.channel, v.base_time) AND e.id <= v.id)
    FROM forecast_revisions v)";

fn select(source: &str) -> String {
    format!(
        "SELECT f.*, b.name AS bundle_name,
             coalesce(again.phase_chances, r.phase_chances) AS phase_chances,
             coalesce(again.inputs_present, r.inputs_present) AS inputs_present
         FROM {source} f JOIN model_runs r USING (base_time, bundle_checksum)
         JOIN bundles b ON b.checksum = f.bundle_checksum
         LEFT JOIN LATERAL (
             SELECT phase_chances, inputs_present FROM model_reruns WHERE id = f.rerun_id) again ON true"
    )
}

const WHOSE_AND_WHEN: &str = "channel = $1 AND base_time >= $2 AND base_time < $3
    AND shadow = coalesce($4, shadow) AND starts_with(bundle_checksum, $5)";

async fn register_bundle(connection: &mut PgConnection, bundle: &Bundle) -> sqlx::Result<()> {
    let known = sqlx::query("SELECT FROM bundles WHERE checksum = $1").bind(&bundle.checksum);
    if known.fetch_optional(&mut *connection).await?.is_some() {
        return Ok(());
    }
    let sql = "INSERT INTO bundles (checksum, product, name, manifest) VALUES ($1, $2, $3, $4)
               ON CONFLICT DO NOTHING";
    let mut manifest = bundle.manifest_json.clone();
    manifest.as_object_mut().map(|fields| fields.shift_remove("check"));
    let query = sqlx::query(sql).bind(&bundle.checksum).bind(&bundle.manifest.product);
    query.bind(&bundle.manifest.name).bind(manifest).execute(connection).await.map(drop)
}

pub async fn insert(
    connection: &mut PgConnection,
    bundle: &Bundle,
    shadow: bool,
    issued_at: Time,
    runs: &[NewRun<'_>],
) -> sqlx::Result<()> {
    if runs.is_empty() {
        return Ok(());
    }
    register_bundle(&mut *connection, bundle).await?;
    let sql = "
        WITH new AS (
            SELECT * FROM jsonb_to_recordset($4) AS (base_time timestamptz,
                phase_chances float8[], inputs_present text[], input_window real[], forecasts jsonb)
        ), runs AS (
            INSERT INTO model_runs (base_time, bundle_checksum, phase_chances, inputs_present, input_window)
            SELECT base_time, $1, phase_chances, inputs_present, array_replace(input_window, NULL, 'NaN')
            FROM new ON CONFLICT DO NOTHING
        ), outdated AS (
            DELETE FROM forecast_days WHERE day IN (SELECT date_trunc('day', base_time, 'UTC') FROM new)
        )
        INSERT INTO forecasts (channel, base_time, bundle_checksum, shadow, issued_at, base_pfu, prediction, warning)
        SELECT channel, base_time, $1, $2, $3, base_pfu, prediction, warning
        FROM new, jsonb_to_recordset(forecasts) AS (channel text, base_pfu float8, prediction jsonb, warning bool)
        ORDER BY base_time ON CONFLICT DO NOTHING";
    let query = sqlx::query(sql).bind(&bundle.checksum).bind(shadow).bind(issued_at);
    query.bind(Json(runs)).execute(connection).await.map(drop)
}

/// Stores a further pass of the alerting bundle for a base time that has had one.
pub async fn insert_rerun(
    connection: &mut PgConnection,
    bundle: &Bundle,
    issued_at: Time,
    run: &NewRun<'_>,
) -> sqlx::Result<()> {
    let sql = "
        WITH rerun AS (
            INSERT INTO model_reruns (base_time, bundle_checksum, phase_chances, inputs_present, input_window)
            VALUES ($1, $2, $4, $5, $6) RETURNING id
        ), new AS (
            SELECT *, EXISTS (SELECT FROM forecasts f
                WHERE (f.channel, f.base_time, f.bundle_checksum) = (n.channel, $1, $2)) AS is_revision
            FROM rerun, jsonb_to_recordset($7) AS n (channel text, base_pfu float8, prediction jsonb, warning bool)
        ), firsts AS (
            INSERT INTO forecasts (channel, base_time, bundle_checksum, shadow, issued_at, base_pfu, prediction, warning, rerun_id)
            SELECT channel, $1, $2, false, $3, base_pfu, prediction, warning, id FROM new WHERE NOT is_revision
        )
        INSERT INTO forecast_revisions (id, channel, base_time, bundle_checksum, shadow, issued_at, base_pfu, prediction, warning, rerun_id)
        SELECT nextval(pg_get_serial_sequence('forecasts', 'id')), channel, $1, $2, false, $3, base_pfu, prediction, warning, id
        FROM new WHERE is_revision";
    let inputs: Vec<&str> = run.inputs_present.iter().map(|channel| channel.name()).collect();
    let query = sqlx::query(sql).bind(run.base_time).bind(&bundle.checksum).bind(issued_at);
    let query = query.bind(run.phase_chances).bind(inputs).bind(run.input_window);
    query.bind(Json(&run.forecasts)).execute(connection).await.map(drop)
}

/// The alerting bundles' passes from `start` on, in order, with their windows from `fresh` on.
pub async fn known_runs(
    executor: impl PgExecutor<'_>,
    start: Time,
    fresh: Time,
) -> sqlx::Result<Vec<KnownRun>> {
    let sql = "
        SELECT base_time, bundle_checksum, channels, CASE WHEN base_time >= $2 THEN coalesce(
            (SELECT input_window FROM model_reruns again
             WHERE (again.base_time, again.bundle_checksum) = (r.base_time, r.bundle_checksum)
             ORDER BY id DESC LIMIT 1), input_window) END AS input_window
        FROM model_runs r, LATERAL (
            SELECT count(*) AS channels FROM forecasts f
            WHERE (f.base_time, f.bundle_checksum) = (r.base_time, r.bundle_checksum) AND NOT shadow) f
        WHERE base_time >= $1 AND channels > 0 ORDER BY base_time";
    sqlx::query_as(sql).bind(start).bind(fresh).fetch_all(executor).await
}

/// The first forecast of each base time.
pub async fn list(
    executor: impl PgExecutor<'_>,
    channel: Channel,
    author: &Author,
    page: Page,
) -> sqlx::Result<Vec<StoredForecast>> {
    let (select, direction) = (select(FIRSTS), page.direction());
    let sql = format!("{select} WHERE {WHOSE_AND_WHEN} ORDER BY base_time {direction} LIMIT $6");
    let (start, end) = page.times();
    let query = sqlx::query_as(&sql).bind(channel.name()).bind(start).bind(end);
    query
        .bind(author.shadow())
        .bind(author.checksum_prefix())
        .bind(page.limit)
        .fetch_all(executor)
        .await
}

/// The newest base time's newest revision.
pub async fn latest(
    pool: &PgPool,
    channel: Channel,
    author: &Author,
) -> sqlx::Result<Option<StoredForecast>> {
    let Some(first) = list(pool, channel, author, Page::newest(1)).await?.pop() else {
        return Ok(None);
    };
    Ok(of_base_time(pool, &first).await?.into_iter().rfind(|own| own.channel == channel))
}

/// The same for the alerting model, in one query.
pub async fn newest(
    executor: impl PgExecutor<'_>,
    channel: Channel,
) -> sqlx::Result<Option<StoredForecast>> {
    let sql = format!(
        "{} WHERE channel = $1 AND NOT shadow AND base_time = (
             SELECT base_time FROM forecasts WHERE channel = $1 AND NOT shadow ORDER BY base_time DESC LIMIT 1)
         ORDER BY f.id DESC LIMIT 1",
        select(WITH_REVISIONS)
    );
    sqlx::query_as(&sql).bind(channel.name()).fetch_optional(executor).await
}

/// The newest forecast, if it speaks for the present. One from before the newest row is what a
/// failed model leaves behind. That row's age decides, since frozen rows leave fresh forecasts behind.
pub async fn current(
    pool: &PgPool,
    channel: Channel,
    now: Time,
) -> sqlx::Result<Option<StoredForecast>> {
    // The row first, since a cycle may commit between the two.
    let Some(newest_row) = states::newest_row(pool, Limit::STORM).await? else { return Ok(None) };
    let forecast = newest(pool, channel).await?;
    Ok(forecast.filter(|forecast| {
        !is_stale(newest_row.time(), now) && forecast.base_time >= newest_row.time()
    }))
}

/// Every channel's forecasts and revisions that share `one`'s base time and bundle, oldest first.
pub async fn of_base_time(
    executor: impl PgExecutor<'_>,
    one: &StoredForecast,
) -> sqlx::Result<Vec<StoredForecast>> {
    let select = select(WITH_REVISIONS);
    let sql = format!(
        "{select} WHERE channel = ANY($1) AND base_time = $2 AND bundle_checksum = $3 ORDER BY f.id"
    );
    let query = sqlx::query_as(&sql).bind(FORECAST_CHANNELS.map(Channel::name));
    query.bind(one.base_time).bind(&one.bundle_checksum).fetch_all(executor).await
}

pub async fn by_id(executor: impl PgExecutor<'_>, id: i64) -> sqlx::Result<Option<StoredForecast>> {
    let sql = format!("{} WHERE f.id = $1", select(WITH_REVISIONS));
    sqlx::query_as(&sql).bind(id).fetch_optional(executor).await
}

/// The window behind a forecast, `[step][channel]`, and the manifest that names its channels.
pub async fn inputs(
    executor: impl PgExecutor<'_>,
    forecast: &StoredForecast,
) -> sqlx::Result<(Vec<f32>, serde_json::Value)> {
    let sql = "SELECT coalesce((SELECT input_window FROM model_reruns WHERE id = $3), input_window), manifest
               FROM model_runs JOIN bundles ON checksum = bundle_checksum
               WHERE base_time = $1 AND bundle_checksum = $2";
    let query = sqlx::query_as(sql).bind(forecast.base_time).bind(&forecast.bundle_checksum);
    query.bind(forecast.rerun_id).fetch_one(executor).await
}

/// As much of a forecast as scoring needs.
#[derive(Debug, sqlx::FromRow)]
pub struct IssuedForecast {
    #[sqlx(try_from = "String")]
    pub channel: Channel,
    pub bundle_checksum: String,
    pub shadow: bool,
    pub base_time: Time,
    pub issued_at: Time,
    pub base_pfu: f64,
    #[sqlx(json)]
    pub prediction: Prediction,
    pub warning: bool,
    pub is_revision: bool,
}

/// Every author's forecasts and revisions, in the order of base time and then of issue.
pub async fn issued(
    executor: impl PgExecutor<'_>,
    channels: &[Channel],
    (start, end): (Time, Time),
) -> sqlx::Result<Vec<IssuedForecast>> {
    let sql = "SELECT * FROM (SELECT *, false AS is_revision FROM forecasts
                              UNION ALL SELECT *, true FROM forecast_revisions) f
               WHERE channel = ANY($1) AND base_time >= $2 AND base_time < $3 ORDER BY base_time, id";
    let names: Vec<&str> = channels.iter().map(|channel| channel.name()).collect();
    sqlx::query_as(sql).bind(names).bind(start).bind(end).fetch_all(executor).await
}

/// The base times of an author's first forecast that was on time and of its last one.
pub async fn active_span(
    executor: impl PgExecutor<'_>,
    channel: Channel,
    author: &Author,
    (start, end): (Time, Time),
) -> sqlx::Result<(Option<Time>, Option<Time>)> {
    let sql = format!(
        "SELECT (SELECT min(base_time) FROM forecasts WHERE {WHOSE_AND_WHEN} AND issued_at - base_time <= $6),
                (SELECT max(base_time) FROM forecasts WHERE {WHOSE_AND_WHEN})"
    );
    let query = sqlx::query_as(&sql).bind(channel.name()).bind(start).bind(end);
    let query = query.bind(author.shadow()).bind(author.checksum_prefix());
    query.bind(STALE_AFTER).fetch_one(executor).await
}

/// The levels at which a stored bundle's chances raised alerts.
pub async fn tunings(pool: &PgPool, checksum: &str) -> sqlx::Result<Vec<LimitTuning>> {
    let sql = "SELECT coalesce(manifest->'thresholds', '[]') FROM bundles WHERE checksum = $1";
    let stored: Json<Vec<LimitTuning>> =
        sqlx::query_scalar(sql).bind(checksum).fetch_one(pool).await?;
    Ok(stored.0)
}
