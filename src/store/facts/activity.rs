//! The stored X-rays, reports, storms and chances, as the activity that two products read.

use chrono::TimeDelta;
use sqlx::PgPool;

use super::{events, official};
use crate::{
    domain::{Channel, Limit, Time, days, floor_to_day, hours, minutes},
    history::{
        Activity, FLARES_MATTER_FOR, OfficialChances, PastStorm, STORMS_MATTER_FOR, find_flares,
    },
    products::built_in::protons,
    sources::feeds::{
        donki,
        official::{ALERTS_FEED, add_reports},
    },
    store::{
        alerting::storms,
        feeds::{self, FeedHealth},
        forecasts,
        page::Page,
        samples::observations::{self, Rank},
    },
};

/// Longer than the daily eclipse.
const XRAYS_MISSED_AFTER: TimeDelta = minutes(90);
/// The oldest flare that matters is found from well before its start.
const RUN_UP: TimeDelta = hours(12);

/// The feeds of events whose silence would pass for a quiet Sun, each with its name in words.
const EVENT_FEEDS: [(&str, &str); 2] = [(ALERTS_FEED, "SWPC's alerts"), (donki::FEED, "CMEs")];

pub async fn load(pool: &PgPool, now: Time) -> sqlx::Result<Activity> {
    let (mut activity, since) = (Activity::default(), now - FLARES_MATTER_FOR - RUN_UP);
    let xrays =
        observations::between(pool, &[Channel::Xl], (since, now + minutes(1)), Rank::Backfill)
            .await?;
    for (flare, known_at) in find_flares(&xrays).versions {
        activity.flares.push(flare, known_at);
    }
    if xrays.last().is_some_and(|newest| now - newest.time <= XRAYS_MISSED_AFTER) {
        activity.xray_days.insert(floor_to_day(now));
    }

    let recent = |start| Page { start, ..Page::newest(1_000) };
    let alerts = official::list_alerts(pool, "", recent(since - days(1))).await?;
    add_reports(&mut activity, alerts.into_iter().map(|stored| stored.alert).collect());
    let polled = feeds::all(pool).await?;
    let health = |name: &str| polled.iter().find(|feed| feed.name == name);
    activity.alerts_read_at = health(ALERTS_FEED).and_then(|feed| feed.last_success_at);
    for (name, words) in EVENT_FEEDS {
        if !health(name).is_some_and(FeedHealth::is_ok) {
            activity.failing_feeds.push(words);
        }
    }
    // A first poll brings the past days' too, which then speak for the flares of those days.
    for known in events::between::<OfficialChances>(pool, (since - days(2), now)).await? {
        activity.official.push(known.fact, known.fact.usually_issued_at());
    }
    for storm in storms::list(pool, Limit::STORM, recent(since - STORMS_MATTER_FOR)).await? {
        activity
            .storms
            .push(PastStorm { start: storm.started_at, end: storm.ended_at }, storm.started_at);
    }
    if let Some(newest) = forecasts::current(pool, Channel::P10, now).await? {
        activity.particles.push(protons::particles(&newest.estimates), newest.base_time);
    }
    activity.sort();
    Ok(activity)
}
