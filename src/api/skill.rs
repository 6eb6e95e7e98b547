//! The daemon's own track record.

use std::collections::BTreeMap;

use axum::{Json, extract::State};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    Api,
    forecasts::ForecastParams,
    params::{self, Params},
    problem::Problem,
};
use crate::{
    notify::message::Mode,
    science::{
        grid::{Grid, Row},
        skill::{Cast, Record, Scores},
        time::{STEP, Time, days, is_stale, slot_of},
    },
    store::{
        forecasts::{self, Said},
        observations::{self, Rank},
    },
};

const DEFAULT_DAYS: i64 = 365;
const MAX_DAYS: i64 = 3 * 366;

pub fn routes() -> OpenApiRouter<Api> {
    OpenApiRouter::new().routes(routes!(show_skill))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct SpanParams {
    /// By default 365 days before `end`; 3 years before it at most.
    #[param(format = DateTime)]
    start: Option<String>,
    /// By default now.
    #[param(format = DateTime)]
    end: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Skill {
    start: DateTime<Utc>,
    end: DateTime<Utc>,
    /// The forecasts that count.
    forecasts: usize,
    /// Issued over 30 minutes after their base time, and left out.
    late_forecasts: usize,
    drill: bool,
    simulated: bool,
    #[serde(flatten)]
    scores: Scores,
    /// The revisions that were issued on time, after an input had come late.
    revisions: usize,
    /// The same scores with each base time's last such revision in place of its first forecast,
    /// counted from the revision's own issue time. Null where there is none.
    revised: Option<Scores>,
}

/// Issued forecasts scored against what followed, beside persistence. Lead counts from the real
/// issue time, and a storm during downtime is a miss. A score with no cases is null.
#[utoipa::path(get, path = "/v1/skill", tag = "Forecasts", params(ForecastParams, SpanParams),
    responses((status = OK, description = "The scores", body = Skill)))]
async fn show_skill(
    State(api): State<Api>,
    Params(whose, span): Params<ForecastParams, SpanParams>,
) -> Result<Json<Skill>, Problem> {
    let (limit, author, (start, end)) =
        (whose.limit()?, whose.author()?, span.checked(api.clock.now())?);
    let all = forecasts::said(api.pool()?, limit.channel, &author, (start, end)).await?;
    let (said, mut revisions): (Vec<Said>, Vec<Said>) =
        all.into_iter().partition(|own| own.revision == 0);
    revisions.retain(|own| !is_stale(own.base_time, own.issued_at));
    let on_time = || said.iter().filter(|said| !is_stale(said.base_time, said.issued_at));
    let (counted, first) =
        (on_time().count(), on_time().next().map_or(end, |first| first.base_time));
    // The alerting model answers for every row since it began; another only for its own time.
    let last = match (author, said.last()) {
        (forecasts::Author::Alerting, _) | (_, None) => end,
        (_, Some(last)) => last.base_time + STEP,
    };
    let observed =
        observations::between(api.pool()?, &[limit.channel], (first, last), Rank::Backfill).await?;
    let rows: Vec<Row> = Grid::new(observed).rows(limit.channel).into();
    let score = |revisions: &[Said]| {
        let newest: BTreeMap<Time, &Said> =
            said.iter().chain(revisions).map(|own| (own.base_time, own)).collect();
        Scores::of(&Record::new(limit, rows.clone(), &casts(newest.into_values())))
    };
    Ok(Json(Skill {
        start,
        end,
        forecasts: counted,
        late_forecasts: said.len() - counted,
        drill: api.mode.is_drill(),
        simulated: api.mode == Mode::Simulated,
        scores: score(&[]),
        revisions: revisions.len(),
        revised: (!revisions.is_empty()).then(|| score(&revisions)),
    }))
}

impl SpanParams {
    fn checked(&self, now: Time) -> Result<(Time, Time), Problem> {
        let (start, end) = params::span(self.start.as_deref(), self.end.as_deref())?;
        let end = if self.end.is_some() { end } else { now.max(start) };
        let start = if self.start.is_some() { start } else { end - days(DEFAULT_DAYS) };
        match end.min(now) - start > days(MAX_DAYS) {
            true => Err(Problem::bad_request("start and end are over 3 years apart")),
            false => Ok((start, end)),
        }
    }
}

/// A late forecast says nothing. It only carries on a warning that was raised on time.
fn casts<'a>(said: impl Iterator<Item = &'a Said>) -> BTreeMap<i64, Cast> {
    let mut standing = false;
    let cast = |said: &Said| {
        let (prediction, late) = (said.prediction.0, is_stale(said.base_time, said.issued_at));
        standing = said.warning && (standing || !late);
        let bare = Cast { warning: standing, issued_at: Some(said.issued_at), ..Cast::default() };
        let full = Cast {
            flux_pfu: prediction.horizons.map(|horizon| Some(horizon.flux_pfu)),
            band_pfu: prediction.horizons.map(|horizon| horizon.band_pfu),
            storm_chance: [prediction.storm_60, prediction.storm_180],
            ..bare
        };
        (slot_of(said.base_time), if late { bare } else { full })
    };
    said.map(cast).collect()
}
