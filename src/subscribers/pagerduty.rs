//! PagerDuty's Events API v2. An incident that has been acknowledged never notifies again, so each
//! turn for the worse opens a new one, and the episode's end resolves them all. A trigger reopens
//! an incident that has been resolved, so calmer news sends none. A standing question has one
//! incident at a time, which a return to go resolves. One outage is one incident, however many
//! limits it blinds.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::endpoint::Endpoint;
use crate::{
    alerts::{MessageType, Trend},
    domain::minutes,
    planning::StandingVerdict,
    wire::Body,
};

/// Faults of one kind that begin this near each other, for different limits, are one outage.
pub const ONE_OUTAGE_WITHIN: TimeDelta = minutes(15);
/// PagerDuty refuses a longer summary.
const MAX_SUMMARY_CHARACTERS: usize = 1024;

/// The events for `body`, where the endpoint was sent the `earlier` messages of its episode.
pub fn events(endpoint: &Endpoint, body: &Body, earlier: &[Body], summary: &str) -> Vec<Value> {
    let routing_key = endpoint.definition.secret.as_ref().map_or("", |key| key.expose());
    let resolve = |key: &String| {
        json!({
            "routing_key": routing_key,
            "event_action": "resolve",
            "dedup_key": key,
        })
    };
    let outage = same_outage(earlier, body);
    let keys = if body.fault_since().is_some() {
        vec![key_of(outage.first().unwrap_or(&body))]
    } else {
        incident_keys(earlier, body)
    };
    if body.kind.closes_episode() && is_open_for_another_limit(&outage, body) {
        return Vec::new();
    }
    let is_settled = matches!(body.verdict(), Some(StandingVerdict::Go | StandingVerdict::Passed));
    if body.kind.closes_episode() || is_settled {
        return keys.iter().map(resolve).collect();
    }
    if is_calmer(body, earlier) {
        return Vec::new();
    }
    let is_quiet_drill = body.data.drill && !endpoint.definition.real_severities;
    let mut events = vec![json!({
        "routing_key": routing_key,
        "event_action": "trigger",
        "dedup_key": keys.last(),
        "payload": {
            "summary": summary.chars().take(MAX_SUMMARY_CHARACTERS).collect::<String>(),
            "source": "sepcast",
            "severity": if is_quiet_drill { "info" } else { severity(body) },
            "timestamp": body.timestamp,
            "component": body.data.channel,
            "class": body.kind,
            "custom_details": body.data,
        },
    })];
    if body.kind == MessageType::Test {
        events.extend(keys.iter().map(resolve));
    }
    events
}

fn key_of(body: &Body) -> String {
    let prefix = if body.data.drill { "sepcast-drill" } else { "sepcast" };
    format!("{prefix}-{}", body.data.episode_id)
}

/// None, unless `body` is about a fault.
fn same_outage<'a>(earlier: &'a [Body], body: &Body) -> Vec<&'a Body> {
    let is_same = |other: &&Body| {
        let starts = other.fault_since().zip(body.fault_since());
        starts.is_some_and(|(other, this)| (other - this).abs() <= ONE_OUTAGE_WITHIN)
    };
    earlier.iter().filter(is_same).collect()
}

fn is_open_for_another_limit(outage: &[&Body], body: &Body) -> bool {
    let mut newest_kinds = BTreeMap::new();
    for message in outage.iter().chain([&body]) {
        newest_kinds.insert(&message.data.episode_id, message.kind);
    }
    newest_kinds.values().any(|kind| !kind.closes_episode())
}

fn is_calmer(body: &Body, earlier: &[Body]) -> bool {
    match body.kind {
        MessageType::StormEased | MessageType::LimitUnder => true,
        // A watch of a higher step would lower the severity of the warning's or the storm's incident.
        MessageType::WatchIssued => earlier.iter().any(|other| !other.kind.is_of_watch()),
        // An endpoint's first message of a storm is news, whatever the trend.
        MessageType::StormContinuing => {
            let is_rising = matches!(body.trend(), Some(Trend::Rising | Trend::RisingAgain));
            !is_rising && !earlier.is_empty()
        }
        _ => false,
    }
}

/// The keys of the episode's incidents up to `body`, oldest first. A message that opens no incident
/// updates the newest.
fn incident_keys(earlier: &[Body], body: &Body) -> Vec<String> {
    let first_key = key_of(body);
    let mut keys = vec![first_key.clone()];
    for (index, previous) in earlier.iter().enumerate() {
        let next = earlier.get(index + 1).unwrap_or(body);
        if opens_incident(previous, next) {
            keys.push(format!("{first_key}-{}", next.data.sequence));
        }
    }
    keys
}

fn opens_incident(previous: &Body, next: &Body) -> bool {
    use MessageType::*;
    let rises_again = |body: &Body| body.trend() == Some(Trend::RisingAgain);
    match next.kind {
        WarningIssued | StormStarted | StormEscalated => true,
        StormContinuing => {
            rises_again(next) && !rises_again(previous) && previous.kind != WarningIssued
        }
        _ => false,
    }
}

fn severity(body: &Body) -> &'static str {
    use MessageType::*;
    let is_higher_step = body.header().is_some_and(|header| header.rung > 0);
    match body.kind {
        kind if kind.is_informational() => "info",
        WarningIssued | StormStarted | StormEscalated if is_higher_step => "critical",
        WarningIssued | StormStarted | DataLost | DataDisputed | DatabaseLost => "error",
        GoChanged if body.verdict() == Some(StandingVerdict::NoGo) => "error",
        _ => "warning",
    }
}
