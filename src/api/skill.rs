//! The daemon's own track record.

use std::{collections::BTreeMap, sync::Arc};

use axum::{Json, extract::State};
use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    forecasts::ForecastParams,
    params::{self, Params},
    problem::Problem,
    scorer::Scorer,
    shared::Api,
};
use crate::{
    domain::{Limit, Row, STEP, Slot, Time, days, spans},
    history::Grid,
    skill::{
        ChanceCase, Contender, Issued, ProbabilityScores, Rules, Scores, Timing, TrackRecord,
        standing_at,
    },
    sources::feeds::official::ALERTS_FEED,
    store::{
        feeds,
        forecast_days::{self, Edition},
        forecasts::{self, Author},
        observations::{self, Rank},
        official, outlooks,
        page::Page,
        storms::{self, StoredStorm},
    },
    wire::{FlareNews, Mode, PublishedChances, PublishedContender, PublishedScores, published},
};

/// So much is read at a time, which bounds the memory beside the record itself.
const CHUNK: TimeDelta = days(32);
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
    /// The stretches of over 30 minutes with no forecast on time, oldest first: the daemon was
    /// stopped, or had no rows or no working model. They are not scored as forecasts.
    downtime: Vec<Downtime>,
    /// Their sum.
    downtime_minutes: i64,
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

#[derive(Serialize, ToSchema)]
struct Downtime {
    start: DateTime<Utc>,
    end: DateTime<Utc>,
}

/// Issued forecasts scored against what followed, beside persistence. Lead counts from the real
/// issue time, and a storm during downtime is a miss. A score with no cases is null.
#[utoipa::path(get, path = "/v1/skill", tag = "Forecasts", params(ForecastParams, SpanParams),
    responses((status = OK, description = "The scores", body = Skill)))]
async fn show_skill(
    State(api): State<Api>,
    Params(whose, span): Params<ForecastParams, SpanParams>,
) -> Result<Json<Skill>, Problem> {
    let span = span.checked(api.clock.now())?;
    let scorer = api.scorer.get_or_init(Scorer::start);
    scorer.run(score(Arc::clone(&api), whose, span)).await.map(Json)
}

async fn score(
    api: Api,
    whose: ForecastParams,
    (start, end): (Time, Time),
) -> Result<Skill, Problem> {
    let (limit, author, now) = (whose.limit()?, whose.author()?, api.clock.now());
    // The leader does this too, but just after an upgrade it may not have got this far.
    if let Err(error) = forecast_days::pack_finished(api.pool()?, (start, end)).await {
        tracing::warn!("cannot pack the forecasts, so the skill is slow to read: {error}");
    }
    let (first, newest) =
        forecasts::active_span(api.pool()?, limit.channel, &author, (start, end)).await?;
    // The alerting model answers for every row since it began; another only for its own time.
    let last = match (&author, newest) {
        (Author::Alerting, _) | (_, None) => end,
        (_, Some(newest)) => newest + STEP,
    };
    let first = first.unwrap_or(last);
    let scored_span = (first, last.min(now + STEP));
    let mut record = TrackRecord::new(limit, observed_rows(&api, limit, scored_span).await?);
    let rules = Rules::of(&record);

    let firsts = enter(&api, &mut record, &author, Edition::Firsts, (start, scored_span.1)).await?;
    record.find_downtime(Slot::of(last.min(now)));
    let downtime = Vec::from_iter(
        record
            .downtime
            .iter()
            .map(|span| Downtime { start: span.start.start(), end: span.end.start() }),
    );
    let scores = Scores::of(&record, &rules);
    let mut forecasters = vec![Contender::of(whose.model_name().into(), &record, &rules)];

    let revisions =
        enter(&api, &mut record, &author, Edition::Revisions, scored_span).await?.on_time;
    let revised = (revisions > 0).then(|| Scores::of(&record, &rules));

    for (name, other) in [("alerting", Author::Alerting), ("shadow", Author::Shadow)] {
        record.clear();
        if other != author {
            enter(&api, &mut record, &other, Edition::Firsts, scored_span).await?;
        }
        if record.rows_covered() > 0 {
            forecasters.push(Contender::of(name.into(), &record, &rules));
        }
    }
    if let Some(warnings) = swpc_warnings(&api, limit, &record.rows).await? {
        record.clear();
        record.enter_all(&warnings, &[]);
        forecasters.push(Contender::of("swpc".into(), &record, &rules));
    }
    let flares = flare_scores(&api, (first, last.min(now))).await?;
    Ok(Skill {
        start,
        end,
        forecasts: firsts.on_time,
        late_forecasts: firsts.late,
        downtime_minutes: downtime.iter().map(|span| (span.end - span.start).num_minutes()).sum(),
        downtime,
        drill: api.mode.is_drill(),
        simulated: api.mode == Mode::Simulated,
        scores: published(&scores).map_err(Problem::internal)?,
        revisions,
        revised: revised.as_ref().map(published).transpose().map_err(Problem::internal)?,
        forecasters: published(&forecasters).map_err(Problem::internal)?,
        flares: flares.as_ref().map(published).transpose().map_err(Problem::internal)?,
    })
}

async fn observed_rows(
    api: &Api,
    limit: Limit,
    (start, end): (Time, Time),
) -> Result<Vec<Row>, Problem> {
    let mut rows = Vec::new();
    for chunk in spans(start, end, CHUNK) {
        let samples =
            observations::between(api.pool()?, &[limit.channel], chunk, Rank::Backfill).await?;
        rows.extend(Grid::new(samples).rows(limit.channel));
    }
    Ok(rows)
}

#[derive(Default)]
struct Counts {
    on_time: usize,
    late: usize,
}

/// Enters in `record` what `author` said in a span.
async fn enter(
    api: &Api,
    record: &mut TrackRecord,
    author: &Author,
    edition: Edition,
    (start, end): (Time, Time),
) -> Result<Counts, Problem> {
    let (mut connection, mut counts) = (api.pool()?.acquire().await?, Counts::default());
    let whose = (record.limit.channel, author);
    for chunk in spans(start, end, CHUNK) {
        for (slot, said) in forecast_days::read(&mut connection, whose, edition, chunk).await? {
            match said.timing {
                Timing::Late => counts.late += 1,
                _ => counts.on_time += 1,
            }
            record.enter(slot, said);
        }
    }
    Ok(counts)
}

async fn flare_scores(
    api: &Api,
    (start, end): (Time, Time),
) -> Result<Option<ProbabilityScores>, Problem> {
    let flares = outlooks::standing_flares(api.pool()?, (start, end)).await?;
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
        persistence: false,
        outcome: causes.contains(&&own.id),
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
