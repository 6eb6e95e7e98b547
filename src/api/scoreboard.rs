//! Stored forecasts as SEP Scoreboard files.

use axum::{
    Json,
    extract::{Path, State, rejection::PathRejection},
    http::header,
    response::{IntoResponse, Response},
};

use super::{
    forecasts::find,
    http::{
        params::{Id, Nothing, Params},
        problem::Problem,
        shared::Api,
    },
};
use crate::{
    daemon::planning::evidence,
    domain::{Limit, STEP, quoted},
    history::Grid,
    skill::truth::StormSoFar,
    store::{
        forecasts::{self, StoredForecast},
        samples::observations::{self, Rank},
    },
    wire::{ChannelForecast, File, Origin, Run},
};

/// The forecasts for every channel that came of the same run as `stored`.
async fn run_of<'a>(api: &'a Api, stored: &'a StoredForecast) -> Result<Run<'a>, Problem> {
    let of_base_time = forecasts::of_base_time(api.pool()?, stored).await?;
    let mut channels = Vec::new();
    for limit in Limit::BUILT_IN {
        for forecast in &of_base_time {
            if forecast.channel == limit.channel && forecast.run_id == stored.run_id {
                channels.push(ChannelForecast {
                    limit,
                    base_pfu: forecast.base_pfu,
                    estimates: forecast.estimates.clone(),
                    storm: None,
                    is_go_withheld: false,
                });
            }
        }
    }
    Ok(Run {
        base_time: stored.base_time,
        issued_at: stored.issued_at,
        origin: Origin::Daemon(api.mode),
        bundle_name: &stored.bundle_name,
        bundle_checksum: &stored.bundle_checksum,
        channels,
        spase_id: api.config.scoreboard.spase_id.as_deref(),
    })
}

/// A forecast's run as CCMC SEP Scoreboard JSON, for both >10 and >100 MeV.
#[utoipa::path(get, path = "/v1/forecasts/{id}/scoreboard", tag = "Forecasts", params(("id" = i64, Path)),
    responses((status = OK, description = "The submission", body = File)))]
pub async fn show_submission(
    State(api): State<Api>,
    Id(id): Id<i64>,
    _: Params<Nothing>,
) -> Result<Response, Problem> {
    let stored = find(&api, id).await?;
    let run = run_of(&api, &stored).await?;
    let disposition = format!("inline; filename=\"{}\"", run.file_name());
    Ok(([(header::CONTENT_DISPOSITION, disposition)], Json(run.file())).into_response())
}

/// The same for the next 24 hours: the all-clear, and with a course, the peak, end and fluence.
#[utoipa::path(get, path = "/v1/forecasts/{id}/scoreboard-24h", tag = "Forecasts", params(("id" = i64, Path)),
    responses((status = OK, description = "The submission", body = Object)))]
pub async fn show_day_submission(
    State(api): State<Api>,
    Id(id): Id<i64>,
    _: Params<Nothing>,
) -> Result<Response, Problem> {
    let stored = find(&api, id).await?;
    let mut run = run_of(&api, &stored).await?;
    let span = (stored.base_time - StormSoFar::LOOKBACK, stored.base_time + STEP);
    let evidence = evidence::of_measurements(api.pool()?, &[], stored.issued_at).await?;
    for channel in &mut run.channels {
        channel.is_go_withheld = !evidence.withheld(channel.limit, stored.issued_at).is_empty();
        let Limit { channel: name, threshold_pfu } = channel.limit;
        let grid =
            Grid::new(observations::between(api.pool()?, &[name], span, Rank::Backfill).await?);
        channel.storm = StormSoFar::of(grid.rows(name), threshold_pfu);
    }
    let disposition = format!("inline; filename=\"{}\"", run.day_file_name());
    Ok(([(header::CONTENT_DISPOSITION, disposition)], Json(run.day_file())).into_response())
}

/// A profile file that the Scoreboard JSON names: a time and a flux in pfu on each line.
#[utoipa::path(get, path = "/v1/forecasts/{id}/scoreboard/{sep_profile}", tag = "Forecasts",
    params(("id" = i64, Path), ("sep_profile" = String, Path)),
    responses((status = OK, description = "The profile", body = String)))]
pub async fn show_profile(
    State(api): State<Api>,
    path: Result<Path<(i64, String)>, PathRejection>,
    _: Params<Nothing>,
) -> Result<String, Problem> {
    let Path((id, wanted)) = path.map_err(|rejection| Problem::not_found(rejection.body_text()))?;
    let stored = find(&api, id).await?;
    let profile = run_of(&api, &stored).await?.profiles().find(|(name, _)| *name == wanted);
    profile.map(|(_, text)| text).ok_or_else(|| {
        Problem::not_found(format!("{} is not a sep_profile of forecast {id}", quoted(&wanted)))
    })
}
