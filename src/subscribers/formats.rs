//! A stored body in the form that each kind of receiver reads.

use chrono::TimeDelta;
use serde_json::json;

use super::{definition::Format, endpoint::Endpoint, pagerduty};
use crate::{
    domain::{Time, minutes, spoken},
    wire::Body,
};

/// A person takes a message for new unless it says otherwise. A program reads its `timestamp`.
const LATE_AFTER: TimeDelta = minutes(10);

/// One stored message on its way out.
#[derive(Clone, Copy)]
pub struct Letter<'a> {
    /// The `webhook-id`.
    pub id: &'a str,
    pub body: &'a str,
    /// The earlier messages of its episode to the same endpoint. Only PagerDuty needs them.
    pub earlier: &'a [Body],
    /// On the daemon's clock.
    pub sent_at: Time,
}

/// The requests' bodies. Only PagerDuty can have none, or several.
pub fn render(endpoint: &Endpoint, letter: Letter) -> serde_json::Result<Vec<String>> {
    if endpoint.definition.format == Format::Standard {
        return Ok(vec![letter.body.to_owned()]);
    }
    let body: Body = serde_json::from_str(letter.body)?;
    let summary = match letter.sent_at - body.timestamp > LATE_AFTER {
        true => format!("[LATE: issued {}] {}", spoken(body.timestamp), body.data.summary),
        false => body.data.summary.clone(),
    };
    let requests = match endpoint.definition.format {
        Format::PagerDuty => pagerduty::events(endpoint, &body, letter.earlier, &summary),
        _ => vec![slack(&body, &summary)],
    };
    Ok(requests.iter().map(ToString::to_string).collect())
}

fn slack(body: &Body, summary: &str) -> serde_json::Value {
    let evidence = body.data.detail.get("evidence").and_then(|evidence| evidence.as_str());
    let lines: Vec<&str> = std::iter::once(summary).chain(evidence).collect();
    // Unescaped, these three would make links and mentions.
    json!({ "text": lines.join("\n").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;") })
}
