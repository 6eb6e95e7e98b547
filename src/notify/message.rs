//! An alert as it is stored and sent. Fields may be added here, and never renamed or removed.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    science::{
        alerts::{Alert, Basis, Detail, MessageType, StormSummary},
        limit::{Level, Limit},
        time::{Time, spoken},
    },
    spelling::figure,
};

/// Whether messages speak of the real present.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Live,
    /// Recorded data, or any clock but the wall's.
    Drill,
    /// A drill on made-up data.
    Simulated,
}

impl Mode {
    pub fn is_drill(self) -> bool {
        self != Mode::Live
    }

    /// What opens every sentence that could be mistaken for a real one.
    pub fn label(self) -> &'static str {
        match self {
            Mode::Live => "",
            Mode::Drill => "[DRILL] ",
            Mode::Simulated => "[DRILL, SIMULATED DATA] ",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Message {
    /// The `webhook-id`.
    pub id: String,
    pub kind: MessageType,
    pub limit: Limit,
    pub episode_id: String,
    pub level: Option<Level>,
    pub reach: Option<Level>,
    pub data_time: Option<Time>,
    pub issued_at: Time,
    pub summary: String,
    /// A [`Body`] as JSON.
    pub body: String,
}

/// A Standard Webhooks body.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = AlertBody)]
pub struct Body {
    /// Such as `warning.issued` or `storm.started`.
    #[serde(rename = "type")]
    #[schema(value_type = String)]
    pub kind: MessageType,
    /// When it was issued.
    #[schema(value_type = String, format = DateTime)]
    pub timestamp: Time,
    pub data: Data,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = AlertData)]
pub struct Data {
    pub channel: String,
    pub threshold_pfu: f64,
    /// Shared by all messages from a first watch or warning to the one that closes it.
    pub episode_id: String,
    /// Counts from 1 within the episode, over all types, so a subscriber may see gaps.
    pub sequence: u32,
    /// The stamp of the newest row.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub data_time: Option<Time>,
    /// The flux of the newest row.
    pub flux_pfu: Option<f64>,
    /// `S1` to `S5`: the level warned of, the present level, or at a storm's end its peak level.
    #[schema(value_type = Option<String>)]
    pub level: Option<Level>,
    /// True for replays and test messages: do not act on it.
    pub drill: bool,
    /// True where the data is made up.
    pub simulated: bool,
    /// One sentence for a person.
    pub summary: String,
    /// What its type adds, as docs/alerts.md lists.
    #[serde(flatten)]
    #[schema(value_type = Object)]
    pub detail: serde_json::Map<String, serde_json::Value>,
}

impl Message {
    pub fn of(alert: &Alert, issued_at: Time, mode: Mode) -> Self {
        let data = Data {
            channel: alert.limit.channel.name().into(),
            threshold_pfu: alert.limit.threshold_pfu,
            episode_id: alert.episode_id.clone(),
            sequence: alert.sequence,
            data_time: alert.row.map(|(time, _)| time),
            flux_pfu: alert.row.map(|(_, flux)| flux),
            level: alert.level,
            drill: mode.is_drill() || alert.kind == MessageType::Test,
            simulated: mode == Mode::Simulated,
            summary: format!("{}{}", mode.label(), summary(alert)),
            detail: detail_fields(&alert.detail).as_object().cloned().unwrap_or_default(),
        };
        Self::from_body(
            &Body { kind: alert.kind, timestamp: issued_at, data },
            alert.limit,
            alert.reach,
        )
    }

    pub fn from_body(body: &Body, limit: Limit, reach: Option<Level>) -> Self {
        Self {
            id: format!("msg_{}", uuid::Uuid::new_v4().simple()),
            kind: body.kind,
            limit,
            episode_id: body.data.episode_id.clone(),
            level: body.data.level,
            reach,
            data_time: body.data.data_time,
            issued_at: body.timestamp,
            summary: body.data.summary.clone(),
            body: serde_json::to_string(body).expect("a body has only string keys"),
        }
    }

    /// A message that proves an endpoint works, and says that it is no more than that.
    pub fn test(limit: Limit, issued_at: Time, mode: Mode) -> Self {
        let alert = Alert {
            kind: MessageType::Test,
            limit,
            episode_id: format!("test-{}", uuid::Uuid::new_v4().simple()),
            sequence: 1,
            row: None,
            level: None,
            reach: None,
            detail: Detail::Health { since: issued_at, reason: None },
        };
        Self::of(&alert, issued_at, mode)
    }
}

fn detail_fields(detail: &Detail) -> serde_json::Value {
    match detail {
        Detail::Expected { trigger, valid_until, evidence } => serde_json::json!({
            "basis": trigger.basis,
            "expected_crossing_at": trigger.expected_crossing_at,
            "valid_until": valid_until,
            "horizon_minutes": trigger.horizon_minutes,
            "forecast_pfu": (trigger.basis == Basis::Forecast).then_some(trigger.value),
            "probability": (trigger.basis == Basis::Probability).then_some(trigger.value),
            "evidence": evidence,
        }),
        Detail::Cancelled { end_uncertain } => {
            serde_json::json!({ "end_uncertain": end_uncertain })
        }
        Detail::Storm { summary, previous_level } => serde_json::json!({
            "start": summary.start,
            "peak_pfu": summary.peak_pfu,
            "peak_time": summary.peak_time,
            "peak_level": summary.peak_level,
            "previous_level": previous_level,
            "end": summary.end,
            "end_uncertain": summary.end_uncertain,
            "fluence": summary.fluence,
            "missing_minutes": summary.missing_minutes,
        }),
        Detail::Health { since, reason } => serde_json::json!({ "since": since, "reason": reason }),
    }
}

fn summary(alert: &Alert) -> String {
    use MessageType::*;
    let protons = alert.limit.channel.label();
    let level = alert.level.map(|level| format!(" ({level})")).unwrap_or_default();
    let pfu = figure(alert.level.map_or(alert.limit.threshold_pfu, Level::pfu));
    let newest = match alert.row {
        Some((time, flux)) => format!("{} pfu at {}", figure(flux), spoken(time)),
        None => "none".into(),
    };
    match (&alert.detail, alert.kind) {
        (Detail::Expected { trigger, .. }, _) if trigger.basis == Basis::Observed => {
            format!("Warning: {protons} have touched {pfu} pfu{level}, with {newest}.")
        }
        (Detail::Expected { trigger, .. }, kind) => {
            let when =
                trigger.expected_crossing_at.map(|time| format!(" at about {}", spoken(time)));
            let (title, verb) =
                if kind == WatchIssued { ("Watch", "may") } else { ("Warning", "are expected to") };
            format!("{title}: {protons} {verb} reach {pfu} pfu{level}{}.", when.unwrap_or_default())
        }
        (&Detail::Cancelled { end_uncertain }, kind) => {
            let title = if kind == WatchCancelled { "Watch" } else { "Warning" };
            let doubt = if end_uncertain {
                " A storm may have passed during a gap in the data."
            } else {
                ""
            };
            format!("{title} cancelled: {protons} are below {pfu} pfu, with {newest}.{doubt}")
        }
        (Detail::Storm { summary, .. }, StormEnded) => storm_ended(protons, &level, summary),
        (Detail::Storm { summary, .. }, StormStarted) => format!(
            "Storm started{level}: {protons} have been at {} pfu or above since {}, with {newest}.",
            figure(alert.limit.threshold_pfu),
            spoken(summary.start)
        ),
        (Detail::Storm { .. }, kind) => {
            let change = kind.name().trim_start_matches("storm.");
            format!("Storm {change}{level}: {protons} were at {newest}.")
        }
        (Detail::Health { reason, .. }, kind) => {
            let reason = reason.as_deref().unwrap_or_default();
            match kind {
                DataLost if alert.row.is_none() => {
                    format!("No data: the state of {protons} is unknown.")
                }
                DataLost => format!(
                    "Data lost: the state of {protons} is unknown. The last reading was {newest}."
                ),
                DataRestored => format!("Data restored: {protons} were at {newest}."),
                ModelFailed => {
                    format!("The model failed, so only observed alerts will come: {reason}.")
                }
                ModelRestored => "The model works again.".into(),
                DatabaseLost => format!(
                    "A sepcast replica has lost its database, and can raise no alerts: {reason}."
                ),
                DatabaseRestored => "The database is back, and sepcast is catching up.".into(),
                _ => "[TEST] This is a test message from sepcast. Nothing has happened.".into(),
            }
        }
    }
}

fn storm_ended(protons: &str, level: &str, storm: &StormSummary) -> String {
    let end = spoken(storm.end.unwrap_or(storm.start));
    let doubt = if storm.end_uncertain { " or later, during a gap in the data" } else { "" };
    format!(
        "Storm ended: {protons} peaked at {} pfu{level} at {}. It lasted from {} to {end}{doubt}.",
        figure(storm.peak_pfu),
        spoken(storm.peak_time),
        spoken(storm.start)
    )
}
