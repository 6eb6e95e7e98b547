//! PagerDuty's Events API v2. An incident that has been acknowledged never notifies again, so a
//! storm's start and each higher step open one of their own, and the end resolves them all.

use serde_json::{Value, json};

use super::endpoint::Endpoint;
use crate::{alerts::MessageType, wire::Body};

/// PagerDuty refuses a longer summary.
const MAX_SUMMARY_CHARACTERS: usize = 1024;

/// The events for `body`, where the endpoint was sent the `earlier` messages of its episode.
pub fn events(endpoint: &Endpoint, body: &Body, earlier: &[Body], summary: &str) -> Vec<Value> {
    let routing_key = endpoint.definition.secret.as_ref().map_or("", |key| key.expose());
    let mut keys = incident_keys(earlier, body);
    if body.kind.closes_episode() {
        let resolve = |key| json!({ "routing_key": routing_key, "event_action": "resolve", "dedup_key": key });
        return keys.into_iter().map(resolve).collect();
    }
    let is_rehearsed = body.data.drill && !endpoint.definition.real_severities;
    vec![json!({
        "routing_key": routing_key,
        "event_action": "trigger",
        "dedup_key": keys.pop(),
        "payload": {
            "summary": summary.chars().take(MAX_SUMMARY_CHARACTERS).collect::<String>(),
            "source": "sepcast",
            "severity": if is_rehearsed { "info" } else { severity(body) },
            "timestamp": body.timestamp,
            "component": body.data.channel,
            "class": body.kind,
            "custom_details": body.data,
        },
    })]
}

/// The episode's incidents up to `body`, oldest first. Any other message updates the newest.
fn incident_keys(earlier: &[Body], body: &Body) -> Vec<String> {
    use MessageType::*;
    let data = &body.data;
    let first = format!("sepcast-{}{}", if data.drill { "drill-" } else { "" }, data.episode_id);
    let messages: Vec<&Body> = earlier.iter().chain([body]).collect();
    let pages_anew = |pair: &&[&Body]| {
        matches!(
            (pair[0].kind, pair[1].kind),
            (WatchIssued, WarningIssued) | (_, StormStarted | StormEscalated)
        )
    };
    let later = messages.windows(2).filter(pages_anew);
    let later = later.map(|pair| format!("{first}-{}", pair[1].data.sequence));
    std::iter::once(first.clone()).chain(later).collect()
}

fn severity(body: &Body) -> &'static str {
    use MessageType::*;
    let is_higher_step = body.gist().is_some_and(|gist| gist.rung > 0);
    match body.kind {
        kind if kind.is_aside() => "info",
        WarningIssued | StormStarted | StormEscalated if is_higher_step => "critical",
        WarningIssued | StormStarted | DataLost | DatabaseLost => "error",
        _ => "warning",
    }
}
