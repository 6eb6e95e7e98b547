use axum::{Json, extract::State, response::Response};
use chrono::{DateTime, Utc};
use serde::Serialize;
use utoipa::ToSchema;

use super::http::{
    list::{List, PageParams, Tabular},
    params::{Id, LimitParams, Nothing, Params},
    problem::Problem,
    shared::Api,
};
use crate::{
    domain::{Limit, STALE_AFTER, STEP_MINUTES, Slot, quoted},
    store::alerting::{
        states,
        storms::{self, StoredStorm},
    },
    wire::Mode,
};

#[derive(Serialize, ToSchema)]
pub struct Storm {
    episode_id: String,
    channel: String,
    threshold_pfu: f64,
    /// The first of three present rows at the threshold within 30 minutes.
    start: DateTime<Utc>,
    /// The last row at the threshold; null while the storm goes on.
    end: Option<DateTime<Utc>>,
    /// The storm was closed across a long gap, so it may have gone on after `end`.
    end_uncertain: bool,
    peak_pfu: f64,
    peak_time: DateTime<Utc>,
    /// The highest S level held for three rows.
    level: Option<String>,
    /// Protons per cm2 and steradian, over the rows that are present.
    fluence: f64,
    /// While it is open, up to the present.
    missing_minutes: i64,
    /// When the warning that led into it was issued; null where none was announced.
    warned_at: Option<DateTime<Utc>>,
    /// From `warned_at` to `start`, so with the feed's delay taken off. It can be negative.
    lead_minutes: Option<i64>,
    drill: bool,
    simulated: bool,
    /// It was found in imported or fetched history, so no alert was ever due for it.
    found_in_history: bool,
    /// It was already under way when the record begins or resumes, at `start`. Its peak and fluence
    /// are then those of the part that was seen.
    start_uncertain: bool,
    /// False where sepcast was not watching when it began, and so could give no warning.
    watched: bool,
}

impl Tabular for Storm {
    const COLUMNS: &[&str] = &[
        "/start",
        "/end",
        "/level",
        "/peak_pfu",
        "/peak_time",
        "/fluence",
        "/missing_minutes",
        "/end_uncertain",
        "/warned_at",
        "/lead_minutes",
        "/channel",
        "/threshold_pfu",
        "/episode_id",
        "/drill",
        "/simulated",
        "/found_in_history",
        "/start_uncertain",
        "/watched",
    ];
}

impl Storm {
    fn of(stored: StoredStorm, stale_minutes: i64, mode: Mode) -> Self {
        let stale_minutes = if stored.ended_at.is_none() { stale_minutes } else { 0 };
        Self {
            episode_id: stored.episode_id,
            channel: stored.channel,
            threshold_pfu: stored.threshold_pfu,
            start: stored.started_at,
            end: stored.ended_at,
            end_uncertain: stored.end_uncertain,
            peak_pfu: stored.peak_pfu,
            peak_time: stored.peak_at,
            level: stored.peak_level,
            fluence: stored.fluence,
            missing_minutes: stored.missing_minutes + stale_minutes,
            warned_at: stored.warned_at,
            lead_minutes: stored.warned_at.map(|warned| (stored.started_at - warned).num_minutes()),
            drill: mode.is_drill(),
            simulated: mode == Mode::Simulated,
            found_in_history: stored.found_in_history,
            start_uncertain: stored.start_uncertain,
            watched: stored.watched,
        }
    }
}

/// The minutes that are missing after a limit's newest row, once that is stale.
async fn stale_minutes(api: &Api, limit: Limit) -> Result<i64, Problem> {
    let newest = states::newest_row(api.pool()?, limit).await?;
    let now = api.clock.now();
    match newest {
        Some(row) if now - row.time() > STALE_AFTER => {
            Ok((Slot::of(now) - row.slot - 1) * STEP_MINUTES)
        }
        _ => Ok(0),
    }
}

/// The storms that overlap the span, by their start.
#[utoipa::path(get, path = "/v1/storms", tag = "Alerts", params(LimitParams, PageParams),
    responses((status = OK, description = "A page", content((List<Storm> = "application/json"), (String = "text/csv")))))]
pub async fn list_storms(
    State(api): State<Api>,
    Params(query, paging): Params<LimitParams, PageParams>,
) -> Result<Response, Problem> {
    let limit = query.limit()?;
    let page = paging.page()?;
    let rows = storms::list(api.pool()?, limit, page).await?;
    let stale = stale_minutes(&api, limit).await?;
    paging.reply(
        rows,
        |row| row.started_at.timestamp_micros(),
        |row| Storm::of(row, stale, api.mode),
    )
}

/// One storm.
#[utoipa::path(get, path = "/v1/storms/{episode_id}", tag = "Alerts", params(("episode_id" = String, Path)),
    responses((status = OK, description = "The storm", body = Storm)))]
pub async fn show_storm(
    State(api): State<Api>,
    Id(id): Id<String>,
    _: Params<Nothing>,
) -> Result<Json<Storm>, Problem> {
    let stored = storms::by_id(api.pool()?, &id).await?;
    let stored =
        stored.ok_or_else(|| Problem::not_found(format!("there is no storm {}", quoted(&id))))?;
    let channel = stored.channel.parse().map_err(Problem::internal)?;
    let stale = stale_minutes(&api, Limit { channel, threshold_pfu: stored.threshold_pfu }).await?;
    Ok(Json(Storm::of(stored, stale, api.mode)))
}
