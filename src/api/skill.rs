//! The daemon's own track record.

use std::collections::BTreeMap;

use axum::{Json, extract::State};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    forecasts::ForecastParams,
    params::{self, Params},
    problem::Problem,
    shared::Api,
};
use crate::{
    domain::{Estimates, Limit, Row, STEP, Slot, Time, days, is_stale},
    history::Grid,
    skill::{Contender, Issued, Rules, Scores, TrackRecord, standing_at},
    store::{
        forecasts::{self, Author, IssuedForecast},
        observations::{self, Rank},
        official,
        page::Page,
    },
    wire::{Mode, PublishedContender, PublishedScores, published},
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
    scores: PublishedScores,
    /// The revisions that were issued on time, after an input had come late.
    revisions: usize,
    /// The same scores with each base time's last such revision in place of its first forecast,
    /// counted from the revision's own issue time. Null where there is none.
    revised: Option<PublishedScores>,
    /// On the same rows: this model, then `alerting` and `shadow` where they have forecasts, and
    /// `swpc`, for NOAA's own stored warnings.
    forecasters: Vec<PublishedContender>,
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
    let all = forecasts::issued(api.pool()?, limit.channel, &author, (start, end)).await?;
    let (said, mut revisions): (Vec<IssuedForecast>, Vec<IssuedForecast>) =
        all.into_iter().partition(|own| own.revision == 0);
    revisions.retain(|own| !is_stale(own.base_time, own.issued_at));
    let on_time = || said.iter().filter(|said| !is_stale(said.base_time, said.issued_at));
    let (counted, first) =
        (on_time().count(), on_time().next().map_or(end, |first| first.base_time));
    // The alerting model answers for every row since it began; another only for its own time.
    let last = match (&author, said.last()) {
        (Author::Alerting, _) | (_, None) => end,
        (_, Some(last)) => last.base_time + STEP,
    };
    let observed =
        observations::between(api.pool()?, &[limit.channel], (first, last), Rank::Backfill).await?;
    let rows: Vec<Row> = Grid::new(observed).rows(limit.channel).into();
    let score = |revisions: &[IssuedForecast]| {
        let newest: BTreeMap<Time, &IssuedForecast> =
            said.iter().chain(revisions).map(|own| (own.base_time, own)).collect();
        let record = TrackRecord::new(limit, rows.clone(), issued(newest.into_values()));
        published(&Scores::of(&record)).map_err(Problem::internal)
    };
    let mut forecasters = vec![(whose.model_name().to_owned(), issued(said.iter()))];
    for (name, other) in [("alerting", Author::Alerting), ("shadow", Author::Shadow)] {
        if other != author {
            let theirs =
                forecasts::issued(api.pool()?, limit.channel, &other, (first, last)).await?;
            let theirs = issued(theirs.iter().filter(|own| own.revision == 0));
            forecasters.extend((!theirs.is_empty()).then_some((name.into(), theirs)));
        }
    }
    forecasters.push(("swpc".into(), swpc_warnings(&api, limit, &rows).await?));
    let rules = Rules::of(&TrackRecord::new(limit, rows.clone(), BTreeMap::new()));
    let contender = |(name, issued)| {
        Contender::of(name, &TrackRecord::new(limit, rows.clone(), issued), &rules)
    };
    let forecasters = published(&Vec::from_iter(forecasters.into_iter().map(contender)))
        .map_err(Problem::internal)?;
    Ok(Json(Skill {
        start,
        end,
        forecasts: counted,
        late_forecasts: said.len() - counted,
        drill: api.mode.is_drill(),
        simulated: api.mode == Mode::Simulated,
        scores: score(&[])?,
        revisions: revisions.len(),
        revised: (!revisions.is_empty()).then(|| score(&revisions)).transpose()?,
        forecasters,
    }))
}

async fn swpc_warnings(
    api: &Api,
    limit: Limit,
    rows: &[Row],
) -> Result<BTreeMap<Slot, Issued>, Problem> {
    let stored = official::list_alerts(api.pool()?, "P", Page::newest(i64::MAX)).await?;
    let bulletins = stored.iter().filter_map(|own| own.alert.bulletin(limit));
    Ok(standing_at(rows, bulletins.collect()))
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
fn issued<'a>(said: impl Iterator<Item = &'a IssuedForecast>) -> BTreeMap<Slot, Issued> {
    let mut standing = false;
    let issued = |said: &IssuedForecast| {
        let late = is_stale(said.base_time, said.issued_at);
        standing = said.warning && (standing || !late);
        let estimates = if late { Estimates::default() } else { said.prediction.0.clone() };
        (
            Slot::of(said.base_time),
            Issued { estimates, warning: standing, watch: None, issued_at: Some(said.issued_at) },
        )
    };
    said.map(issued).collect()
}
