//! The stored X-rays, reports, storms and chances, as the activity that two products read.

use chrono::TimeDelta;
use sqlx::PgPool;

use super::{
    events, forecasts,
    observations::{self, Rank},
    official,
    page::Page,
    storms,
};
use crate::{
    domain::{Channel, Limit, Time, days, floor_to_day, hours, minutes},
    history::{
        Activity, FLARES_MATTER_FOR, OfficialChances, PastStorm, STORMS_MATTER_FOR, find_flares,
    },
    products::protons,
};

/// Longer than the daily eclipse.
const XRAYS_MISSED_AFTER: TimeDelta = minutes(90);
/// The oldest flare that matters is found from well before its start.
const RUN_UP: TimeDelta = hours(12);

/// `hears_reports` says whether SWPC's alerts are coming, without which no burst is known to be absent.
pub async fn load(pool: &PgPool, hears_reports: bool, now: Time) -> sqlx::Result<Activity> {
    let (mut activity, since) = (Activity::default(), now - FLARES_MATTER_FOR - RUN_UP);
    let xrays =
        observations::between(pool, &[Channel::Xl], (since, now + minutes(1)), Rank::Backfill)
            .await?;
    find_flares(&xrays)
        .into_iter()
        .for_each(|(flare, known_at)| activity.flares.push(flare, known_at));
    if xrays.last().is_some_and(|newest| now - newest.time <= XRAYS_MISSED_AFTER) {
        activity.xray_days.insert(floor_to_day(now));
    }

    let recent = |start| Page { start, ..Page::newest(1_000) };
    for stored in official::list_alerts(pool, "", recent(since)).await? {
        stored
            .alert
            .report()
            .into_iter()
            .for_each(|own| activity.reports.push(own, stored.alert.issued_at));
    }
    // The feed holds 30 days, so one good poll covers all of these.
    activity
        .report_days
        .extend((0..=4).filter(|_| hears_reports).map(|back| floor_to_day(now) - days(back)));
    // A first poll brings the past days' too, which then speak for the flares of those days.
    for known in events::between::<OfficialChances>(pool, (since - days(2), now)).await? {
        activity.official.push(known.fact, known.fact.usually_issued_at());
    }
    for storm in storms::list(pool, Limit::STORM, recent(since - STORMS_MATTER_FOR)).await? {
        activity
            .storms
            .push(PastStorm { start: storm.started_at, end: storm.ended_at }, storm.started_at);
    }
    if let Some(newest) = forecasts::newest(pool, Channel::P10).await? {
        activity.particles.push(protons::particles(&newest.prediction.0), newest.base_time);
    }
    activity.sort();
    Ok(activity)
}
