//! A feed that has frozen still answers, so each is judged by the age of its newest record.

use chrono::TimeDelta;

use super::{
    donki,
    hapi::OMNI_FEED,
    indices, jsoc,
    official::{ALERTS_FEED, SCALES_FEED},
    sun, wind,
};
use crate::domain::{Time, days, hours, iso};

/// GOES and ACE are judged with their values, where they are polled.
const STALE_AFTER: [(&str, TimeDelta); 10] = [
    (wind::LATEST_FEED, hours(1)),
    (SCALES_FEED, hours(1)),
    (wind::FEED, hours(3)),
    (jsoc::FEED, hours(12)),
    // Counted from its issue, two hours before the first of its days.
    (sun::CHANCES_FEED, hours(38)),
    (indices::FEED, days(3)),
    // SWPC has gone three days without an alert.
    (ALERTS_FEED, days(4)),
    (sun::REGIONS_FEED, days(4)),
    (donki::FEED, days(5)),
    (OMNI_FEED, days(90)),
];

/// The fault of a feed whose newest record is at `newest`, if that is too old.
pub fn fault(feed: &str, newest: Option<Time>, now: Time) -> Option<String> {
    let &(_, stale_after) = STALE_AFTER.iter().find(|(name, _)| *name == feed)?;
    let newest = newest.filter(|&newest| now - newest > stale_after)?;
    Some(format!("it is stale: its newest record is of {}", iso(newest)))
}
