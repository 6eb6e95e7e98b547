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
    domain::{Channel, Estimates, Limit, Row, STEP, Slot, Time, days, is_stale},
    history::{Grid, Outlook},
    products::{COMING, FLARE_STORM},
    skill::{
        ChanceCase, Contender, Issued, ProbabilityScores, Rules, Scores, TrackRecord, standing_at,
    },
    sources::feeds::official::ALERTS_FEED,
    store::{
        feeds,
        forecasts::{self, Author, IssuedForecast},
        observations::{self, Rank},
        official,
        outlooks::{self, StoredOutlook},
        page::Page,
        storms::{self, StoredStorm},
    },
    wire::{FlareNews, Mode, PublishedChances, PublishedContender, PublishedScores, published},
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
    /// `swpc`, for NOAA's own warnings, once they have been received.
    forecasters: Vec<PublishedContender>,
    /// Each M or X flare's newest chance of a storm. A storm is put down to the largest flare of
    /// the day before it, and a flare of the last day is not scored yet.
    flares: Option<PublishedChances>,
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
    let storms = storm_chances(&api, &author, (first, last)).await?;
    let score = |revisions: &[IssuedForecast]| {
        let newest: BTreeMap<Time, &IssuedForecast> =
            said.iter().chain(revisions).map(|own| (own.base_time, own)).collect();
        let mut issued = issued(newest.into_values());
        issued
            .iter_mut()
            .for_each(|(slot, own)| own.storms = storms.get(slot).cloned().unwrap_or_default());
        let record = TrackRecord::new(limit, rows.clone(), issued);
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
    forecasters.extend(swpc_warnings(&api, limit, &rows).await?.map(|own| ("swpc".into(), own)));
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
        flares: flare_scores(&api, (first, last.min(api.clock.now())))
            .await?
            .as_ref()
            .map(published)
            .transpose()
            .map_err(Problem::internal)?,
    }))
}

/// The storm chances up to three days, at each base time for which both parts were issued on time.
async fn storm_chances(
    api: &Api,
    author: &Author,
    span: (Time, Time),
) -> Result<BTreeMap<Slot, Estimates>, Problem> {
    let is_on_time = |own: &StoredOutlook| !is_stale(own.heading.base_time, own.heading.issued_at);
    let coming = outlooks::firsts(api.pool()?, COMING, span)
        .await?
        .into_iter()
        .filter(is_on_time)
        .map(Outlook::from);
    let coming = BTreeMap::from_iter(coming.map(|own| (own.base_time, own.estimates)));
    let mut main = forecasts::issued(api.pool()?, Channel::P10, author, span).await?;
    main.retain(|own| own.revision == 0 && !is_stale(own.base_time, own.issued_at));
    let joined = |own: IssuedForecast| {
        Some((Slot::of(own.base_time), own.prediction.0.carried_on_by(coming.get(&own.base_time)?)))
    };
    Ok(main.into_iter().filter_map(joined).collect())
}

async fn flare_scores(
    api: &Api,
    (start, end): (Time, Time),
) -> Result<Option<ProbabilityScores>, Problem> {
    let stored = outlooks::standing(api.pool()?, FLARE_STORM, (start, end)).await?;
    let flares = Vec::from_iter(stored.into_iter().filter_map(|own| FlareNews::of(&own.into())));
    let storms =
        storms::list(api.pool()?, Limit::STORM, Page { start, end, ..Page::newest(i64::MAX) })
            .await?;
    let cause = |storm: &StoredStorm| {
        let before = flares
            .iter()
            .filter(|own| (storm.started_at - days(1)..=storm.started_at).contains(&own.peak_time));
        before.max_by(|a, b| a.peak_w_m2.total_cmp(&b.peak_w_m2)).map(|own| &own.id)
    };
    let causes = Vec::from_iter(storms.iter().filter_map(cause));
    let case = |own: &FlareNews| ChanceCase {
        forecast: own.storm_probability,
        persistence: 0.0,
        outcome: f64::from(causes.contains(&&own.id)),
    };
    Ok(ProbabilityScores::of_cases(&Vec::from_iter(
        flares.iter().filter(|own| own.peak_time + days(1) <= end).map(case),
    )))
}

/// `None` where its alerts have never been received, as in a replay, since it then missed nothing.
async fn swpc_warnings(
    api: &Api,
    limit: Limit,
    rows: &[Row],
) -> Result<Option<BTreeMap<Slot, Issued>>, Problem> {
    if feeds::one(api.pool()?, ALERTS_FEED).await?.is_none_or(|own| own.last_success_at.is_none()) {
        return Ok(None);
    }
    let stored = official::list_alerts(api.pool()?, "P", Page::newest(i64::MAX)).await?;
    let bulletins = stored.iter().filter_map(|own| own.alert.bulletin(limit));
    Ok(Some(standing_at(rows, bulletins.collect())))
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
            Issued {
                estimates,
                warning: standing,
                issued_at: Some(said.issued_at),
                ..Issued::default()
            },
        )
    };
    said.map(issued).collect()
}
