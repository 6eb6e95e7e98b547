//! Outlooks, how each product's last run went, and who has been told.

use chrono::TimeDelta;
use sqlx::{PgConnection, PgExecutor, types::Json};

use super::page::Page;
use crate::{
    domain::Time,
    history::Outlook,
    inference::bundle::Bundle,
    products::FLARE_STORM,
    wire::{FlareNews, Period},
};

/// More than any outlook has, so that an outlook's id and a period's place make one key.
const KEYS_PER_OUTLOOK: i64 = 16;

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Heading {
    pub id: i64,
    pub subject: String,
    pub base_time: Time,
    pub issued_at: Time,
    pub model: String,
    pub inputs: serde_json::Value,
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct StoredOutlook {
    #[sqlx(flatten)]
    pub heading: Heading,
    pub periods: Json<Vec<Period>>,
}

impl From<StoredOutlook> for Outlook {
    fn from(StoredOutlook { heading, periods }: StoredOutlook) -> Self {
        let Heading { subject, base_time, inputs, .. } = heading;
        Self { subject, base_time, inputs, estimates: Period::estimates(periods.0, base_time) }
    }
}

#[derive(Debug, sqlx::FromRow)]
pub struct StoredPeriod {
    pub key: i64,
    #[sqlx(flatten)]
    pub heading: Heading,
    pub period: Json<Period>,
}

#[derive(Debug, sqlx::FromRow)]
pub struct Run {
    pub ran_at: Time,
    pub problem: Option<String>,
    /// Whether the problem is the model's own, and not a feed's.
    pub model_failed: bool,
    /// The subjects that were seen, and had too little data.
    pub unscored: Vec<String>,
}

pub async fn insert(
    executor: impl PgExecutor<'_>,
    outlook: &Outlook,
    input_window: &[f32],
    bundle: &Bundle,
    issued_at: Time,
) -> sqlx::Result<i64> {
    let sql =
        "INSERT INTO outlooks (product, subject, base_time, issued_at, model, bundle_checksum,
                   inputs, input_window, periods)
               VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) RETURNING id";
    let query = sqlx::query_scalar(sql).bind(&bundle.manifest.product).bind(&outlook.subject);
    let query = query.bind(outlook.base_time).bind(issued_at);
    let query = query.bind(&bundle.manifest.name).bind(&bundle.checksum).bind(&outlook.inputs);
    query.bind(input_window).bind(Json(Period::all_of(outlook))).fetch_one(executor).await
}

/// Each subject's newest outlook with a base time from `start` to `end`, the latest first.
pub async fn standing(
    executor: impl PgExecutor<'_>,
    product: &str,
    (start, end): (Time, Time),
) -> sqlx::Result<Vec<StoredOutlook>> {
    let sql = "SELECT * FROM (
                   SELECT DISTINCT ON (subject)
                       id, subject, base_time, issued_at, model, inputs, periods, withdrawn
                   FROM outlooks WHERE product = $1 AND base_time BETWEEN $2 AND $3
                   ORDER BY subject, id DESC) newest
               WHERE NOT withdrawn ORDER BY base_time DESC, subject";
    sqlx::query_as(sql).bind(product).bind(start).bind(end).fetch_all(executor).await
}

/// The flares that peaked in a span, each as it now stands, the latest first.
pub async fn standing_flares(
    executor: impl PgExecutor<'_>,
    span: (Time, Time),
) -> sqlx::Result<Vec<FlareNews>> {
    let stored = standing(executor, FLARE_STORM, span).await?;
    Ok(stored.into_iter().filter_map(|outlook| FlareNews::of(&outlook.into())).collect())
}

/// Their outlooks stay on record, and no longer stand.
pub async fn withdraw(
    executor: impl PgExecutor<'_>,
    product: &str,
    subjects: &[String],
) -> sqlx::Result<()> {
    if subjects.is_empty() {
        return Ok(());
    }
    let sql = "UPDATE outlooks SET withdrawn = true WHERE product = $1 AND subject = ANY($2)";
    sqlx::query(sql).bind(product).bind(subjects).execute(executor).await.map(drop)
}

/// The first outlook of each subject and base time from `start` to `end`, oldest first.
pub async fn firsts(
    executor: impl PgExecutor<'_>,
    product: &str,
    (start, end): (Time, Time),
) -> sqlx::Result<Vec<StoredOutlook>> {
    let sql = "SELECT DISTINCT ON (base_time, subject) id, subject, base_time, issued_at, model, inputs, periods
               FROM outlooks WHERE product = $1 AND base_time BETWEEN $2 AND $3
               ORDER BY base_time, subject, id";
    sqlx::query_as(sql).bind(product).bind(start).bind(end).fetch_all(executor).await
}

/// The periods of the outlooks whose base time lies in the page's span, in the order of issue.
pub async fn list(
    executor: impl PgExecutor<'_>,
    product: &str,
    page: Page,
) -> sqlx::Result<Vec<StoredPeriod>> {
    let sql = format!(
        "SELECT id * $7 + place AS key, id, subject, base_time, issued_at, model, inputs, period
         FROM outlooks, jsonb_array_elements(periods) WITH ORDINALITY AS p (period, place)
         WHERE product = $1 AND base_time >= $2 AND base_time < $3
             AND id BETWEEN $4 / $7 AND $5 / $7 AND id * $7 + place > $4 AND id * $7 + place < $5
         ORDER BY id {0}, place {0} LIMIT $6",
        page.direction()
    );
    let (low, high) = page.keys();
    let query = sqlx::query_as(&sql).bind(product).bind(page.start).bind(page.end);
    query.bind(low).bind(high).bind(page.limit).bind(KEYS_PER_OUTLOOK).fetch_all(executor).await
}

pub async fn save_run(executor: impl PgExecutor<'_>, product: &str, run: &Run) -> sqlx::Result<()> {
    let sql =
        "INSERT INTO outlook_runs (product, ran_at, problem, unscored, model_failed)
         VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (product) DO UPDATE SET (ran_at, problem, unscored, model_failed) = ($2, $3, $4, $5)";
    let problem = run.problem.as_ref().map(|problem| problem.replace('\0', ""));
    let query = sqlx::query(sql).bind(product).bind(run.ran_at).bind(problem);
    query.bind(&run.unscored).bind(run.model_failed).execute(executor).await.map(drop)
}

pub async fn last_run(executor: impl PgExecutor<'_>, product: &str) -> sqlx::Result<Option<Run>> {
    let sql = "SELECT * FROM outlook_runs WHERE product = $1";
    sqlx::query_as(sql).bind(product).fetch_optional(executor).await
}

/// The products whose models failed at a last run from `since` on, each with why.
pub async fn failed_models(
    executor: impl PgExecutor<'_>,
    since: Time,
) -> sqlx::Result<Vec<(String, String)>> {
    let sql = "SELECT product, coalesce(problem, '') FROM outlook_runs
               WHERE model_failed AND ran_at >= $1 ORDER BY product";
    sqlx::query_as(sql).bind(since).fetch_all(executor).await
}

/// Notes that a subject is at the level of `endpoints`. Returns those for which that is new: it
/// has not been at their level within `memory`.
pub async fn note_levels_reached(
    executor: impl PgExecutor<'_>,
    (product, subject): (&str, &str),
    endpoints: &[&str],
    (now, memory): (Time, TimeDelta),
) -> sqlx::Result<Vec<String>> {
    let sql = "
        WITH noted AS (
            INSERT INTO outlook_levels_reached (product, subject, endpoint_id, reached_at)
            SELECT $1, $2, unnest($3::text[]), $4
            ON CONFLICT (product, subject, endpoint_id) DO UPDATE SET reached_at = $4
        )
        SELECT unnest($3) EXCEPT SELECT endpoint_id FROM outlook_levels_reached
        WHERE product = $1 AND subject = $2 AND reached_at > $5";
    let query = sqlx::query_scalar(sql).bind(product).bind(subject);
    query.bind(endpoints).bind(now).bind(now - memory).fetch_all(executor).await
}

/// Deletes the inputs older than `inputs_kept`, and the outlooks older than `outlooks_kept`.
pub async fn prune(
    connection: &mut PgConnection,
    now: Time,
    inputs_kept: TimeDelta,
    outlooks_kept: Option<TimeDelta>,
) -> sqlx::Result<()> {
    for (table, time, kept) in [
        ("outlook_inputs", "observed_at", Some(inputs_kept)),
        ("outlook_levels_reached", "reached_at", Some(inputs_kept)),
        ("outlooks", "base_time", outlooks_kept),
    ] {
        // Counted from the newest row, so that a clock that leaps ahead deletes nothing more.
        let sql = format!(
            "DELETE FROM {table} WHERE {time} < least($1, (SELECT max({time}) FROM {table})) - $2"
        );
        sqlx::query(&sql).bind(now).bind(kept).execute(&mut *connection).await?;
    }
    Ok(())
}
