//! One forecast from 30 minutes to three days, and the planner's questions that it answers.

use axum::{Json, extract::State};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use sqlx::PgPool;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    evidence,
    forecasts::StormChance,
    http::{
        params::{self, Nothing, Params},
        problem::Problem,
        shared::Api,
    },
};
use crate::{
    domain::{
        Channel, DAY_MINUTES, FORECAST_CHANNELS, Limit, Probability, STALE_AFTER, Time, hours,
        quoted,
    },
    history::Outlook,
    products::COMING,
    store::{
        alerting::states,
        forecasts::{self, outlooks},
    },
    wire::{Course, CurrentForecasts, GoAnswer, Inputs, Mode},
};

const MOST_LIMITS: usize = 16;

pub fn routes() -> OpenApiRouter<Api> {
    OpenApiRouter::new().routes(routes!(show_plan)).routes(routes!(show_go))
}

#[derive(Serialize, ToSchema)]
pub struct Plan {
    now: DateTime<Utc>,
    /// Null where there is no current forecast of the protons, on which it rests.
    pub coming: Option<Coming>,
    /// Empty while the flux is under 1 pfu with no warning, and where there is no current forecast.
    pub courses: Vec<ChannelCourse>,
    drill: bool,
    simulated: bool,
}

/// The chance of a new storm.
#[derive(Serialize, ToSchema)]
pub struct Coming {
    /// The spans count from it.
    base_time: DateTime<Utc>,
    /// Within 6, 12, 24, 48 and 72 hours.
    pub chances: Vec<StormChance>,
    /// If true, they are of a further storm.
    pub storm_in_progress: bool,
    /// What holds most of the next day's chance, the largest first.
    pub drivers: Vec<String>,
    /// The parts that it went without.
    pub missing: Vec<String>,
    /// The same for a person.
    summary: String,
}

#[derive(Serialize, ToSchema)]
pub struct ChannelCourse {
    #[schema(value_type = String)]
    pub channel: Channel,
    base_time: DateTime<Utc>,
    base_flux_pfu: f64,
    #[serde(flatten)]
    pub course: Course,
}

impl From<&Outlook> for Coming {
    fn from(outlook: &Outlook) -> Self {
        let Inputs { drivers, missing, storm_in_progress, .. } =
            Inputs::deserialize(&outlook.inputs).unwrap_or_default();
        let (drivers, missing, storm_in_progress) = (
            drivers.unwrap_or_default(),
            missing.unwrap_or_default(),
            storm_in_progress == Some(true),
        );
        let [day, three_days] = [1, 3].map(|days| {
            outlook
                .estimates
                .storm_chance(days * DAY_MINUTES)
                .map_or("unknown".into(), Probability::percent)
        });
        let which = if storm_in_progress { "a further" } else { "a new" };
        let mut summary = format!(
            "The chance of {which} storm is {day} within a day, and {three_days} within three days."
        );
        if !drivers.is_empty() {
            summary += &format!(" It comes mostly from {}.", drivers.join(", and from "));
        }
        if !missing.is_empty() {
            summary += &format!(" It was made without: {}.", missing.join(", "));
        }
        let chances = StormChance::all_of(&outlook.estimates);
        Self { base_time: outlook.base_time, chances, storm_in_progress, drivers, missing, summary }
    }
}

/// The present's forecasts, and its `coming` outlook. Both rest on the protons, so a daemon that is
/// blind has neither.
async fn read_forecasts(
    pool: &PgPool,
    now: Time,
) -> sqlx::Result<(CurrentForecasts, Option<Outlook>)> {
    let mut current = CurrentForecasts::default();
    for channel in FORECAST_CHANNELS {
        if let Some(forecast) = forecasts::current(pool, channel, now).await? {
            current.channels.push((channel, forecast.base_row(), forecast.estimates));
        }
    }
    let newest = outlooks::standing(pool, COMING, (now - STALE_AFTER, now)).await?.pop();
    let Some(((_, main), outlook)) = current.of(Channel::P10).zip(newest.map(Outlook::from)) else {
        return Ok((current, None));
    };
    let Coming { storm_in_progress, missing, .. } = Coming::from(&outlook);
    current.storms = main.extended_by(&outlook.estimates);
    current.coming = outlook.estimates.clone();
    current.storm_is_open = storm_in_progress;
    current.missing_inputs = missing;
    Ok((current, Some(outlook)))
}

impl Plan {
    pub async fn read(api: &Api) -> Result<Self, Problem> {
        let (pool, now) = (api.pool()?, api.clock.now());
        let trackers = states::trackers(pool).await?;
        let (mut current, coming) = read_forecasts(pool, now).await?;
        // The other satellite's row can come after the course was made.
        let contradiction = evidence::of_rows(pool, &[], now).await?.contradiction(Limit::STORM);
        if contradiction.is_some_and(|found| found.rules_out_course()) {
            current.channels.clear();
        }
        current.channels.sort_by_key(|(channel, ..)| *channel);
        let mut courses = Vec::new();
        for (channel, row, estimates) in current.channels {
            let watched = trackers.iter().map(|tracker| tracker.limit);
            let limits = watched.filter(|limit| limit.channel == channel);
            if let Some(course) = Course::of(&estimates, (row.time(), row.value), limits) {
                let (base_time, base_flux_pfu) = (row.time(), row.value);
                courses.push(ChannelCourse { channel, base_time, base_flux_pfu, course });
            }
        }
        Ok(Self {
            now,
            coming: coming.as_ref().map(Coming::from),
            courses,
            drill: api.mode.is_drill(),
            simulated: api.mode == Mode::Simulated,
        })
    }
}

/// The chance of a new storm in the next three days, and the course of one that is here or expected.
#[utoipa::path(get, path = "/v1/plan", tag = "Planning", responses((status = OK, description = "The plan", body = Plan)))]
async fn show_plan(State(api): State<Api>, _: Params<Nothing>) -> Result<Json<Plan>, Problem> {
    Plan::read(&api).await.map(Json)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct GoParams {
    /// When the window opens; by default now. The part of it that is past is judged by its rows.
    #[param(format = DateTime)]
    start: Option<String>,
    /// When it closes; by default an hour after it opens.
    #[param(format = DateTime)]
    end: Option<String>,
    /// Each as `channel:pfu`, with commas between; by default `p10:10,p100:1`.
    #[param(example = "p50:100,p10:50")]
    limits: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Go {
    #[serde(flatten)]
    answer: GoAnswer,
    drill: bool,
    simulated: bool,
}

/// The chance that each limit is exceeded in a window, and the earliest time at which all are met.
#[utoipa::path(get, path = "/v1/go", tag = "Planning", params(GoParams), responses((status = OK, description = "The answer", body = Go)))]
async fn show_go(
    State(api): State<Api>,
    Params(question, _): Params<GoParams>,
) -> Result<Json<Go>, Problem> {
    let now = api.clock.now();
    let (start, end) = params::span(question.start.as_deref(), question.end.as_deref())?;
    let start = if question.start.is_some() { start } else { now };
    let end = if question.end.is_some() { end } else { start + hours(1) };
    if end < now {
        return Err(Problem::bad_request(
            "the window is over; /v1/observations has what was measured",
        ));
    }
    let limits = match &question.limits {
        Some(text) => {
            parse_limits(text).map_err(|why| Problem::bad_request(format!("limits: {why}")))?
        }
        None => Limit::BUILT_IN.into(),
    };
    let pool = api.pool()?;
    let (current, _) = read_forecasts(pool, now).await?;
    // After the forecasts, so that the evidence is never the older of the two.
    let evidence =
        evidence::read(pool, &states::trackers(pool).await?, &limits, start, now).await?;
    let mut answer = current.answer(&evidence, &limits, (start, end));
    answer.summary.insert_str(0, api.mode.label());
    Ok(Json(Go { answer, drill: api.mode.is_drill(), simulated: api.mode == Mode::Simulated }))
}

fn parse_limits(text: &str) -> Result<Vec<Limit>, String> {
    if text.split(',').count() > MOST_LIMITS {
        return Err(format!("there may be {MOST_LIMITS} at most"));
    }
    let limit = |text: &str| {
        let unreadable = || format!("{} is not a limit such as p50:100", quoted(text));
        let (channel, pfu) = text.split_once(':').ok_or_else(unreadable)?;
        let channel = channel.trim().parse::<Channel>().map_err(|error| error.to_string())?;
        Limit::named(Some(channel), Some(pfu.trim().parse().map_err(|_| unreadable())?))
    };
    text.split(',').map(limit).collect()
}
