//! An alert as it is stored and sent. Fields may be added here, and never renamed or removed.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::wording;
use crate::{
    alerts::{ACE_EPISODE, Alert, Basis, Detail, Gist, MessageType, Trend},
    domain::{Level, Limit, Time},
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
    pub gist: Gist,
    pub episode_id: String,
    pub level: Option<Level>,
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
    /// A few sentences for a person.
    pub summary: String,
    /// What its type adds, as docs/alerts.md lists.
    #[serde(flatten)]
    #[schema(value_type = Object)]
    pub detail: Map<String, Value>,
}

impl Body {
    /// `None` where a later release has named a channel that this one does not know.
    pub fn gist(&self) -> Option<Gist> {
        let Data { channel, threshold_pfu, level, detail, .. } = &self.data;
        let limit = Limit { channel: channel.parse().ok()?, threshold_pfu: *threshold_pfu };
        // The first release's bodies have levels, and no steps.
        let rung = |step: &str, level: Option<Level>| {
            let pfu = detail.get(step).and_then(Value::as_f64).or(level.map(Level::pfu));
            pfu.map_or(0, |pfu| limit.rung_at(pfu))
        };
        let peak_level = detail.get("peak_level").and_then(|level| Level::deserialize(level).ok());
        let gist = Gist::new(self.kind, limit, rung("step_pfu", *level));
        let is_by_ace = self.data.episode_id.starts_with(ACE_EPISODE);
        Some(Gist { peak_rung: rung("peak_step_pfu", peak_level), is_by_ace, ..gist })
    }

    pub fn trend(&self) -> Option<Trend> {
        Trend::deserialize(self.data.detail.get("trend")?).ok()
    }

    /// When a watch or warning runs out.
    pub fn valid_until(&self) -> Option<Time> {
        let until = self.data.detail.get("valid_until").filter(|_| self.kind.is_forecast())?;
        Time::deserialize(until).ok()
    }
}

impl Message {
    pub fn of(alert: &Alert, issued_at: Time, mode: Mode) -> Self {
        let Gist { kind, limit, .. } = alert.gist;
        let fields = [released_fields(alert), later_fields(alert)];
        let data = Data {
            channel: limit.channel.name().into(),
            threshold_pfu: limit.threshold_pfu,
            episode_id: alert.episode_id.clone(),
            sequence: alert.sequence,
            data_time: alert.row.map(|row| row.time()),
            flux_pfu: alert.row.map(|row| row.value),
            level: alert.level(),
            drill: mode.is_drill() || kind == MessageType::Test,
            simulated: mode == Mode::Simulated,
            summary: format!("{}{}", mode.label(), wording::summary(alert)),
            detail: fields.iter().filter_map(Value::as_object).flat_map(Map::clone).collect(),
        };
        Self::from_body(&Body { kind, timestamp: issued_at, data }, alert.gist)
    }

    pub fn from_body(body: &Body, gist: Gist) -> Self {
        Self {
            id: format!("msg_{}", uuid::Uuid::new_v4().simple()),
            gist,
            episode_id: body.data.episode_id.clone(),
            level: body.data.level,
            data_time: body.data.data_time,
            issued_at: body.timestamp,
            summary: body.data.summary.clone(),
            body: serde_json::to_string(body).expect("a body has only string keys"),
        }
    }

    /// A message that proves an endpoint works, and says that it is no more than that.
    pub fn test(limit: Limit, issued_at: Time, mode: Mode) -> Self {
        let id = format!("test-{}", uuid::Uuid::new_v4().simple());
        let detail = Detail::Health { since: issued_at, reason: None };
        Self::of(&Alert::bare(MessageType::Test, limit, id, detail), issued_at, mode)
    }

    pub fn log(&self) {
        tracing::warn!(r#type = self.gist.kind.name(), id = self.id, "{}", self.summary);
    }
}

fn released_fields(alert: &Alert) -> Value {
    let Gist { limit, previous_rung, .. } = alert.gist;
    match (&alert.detail, alert.storm) {
        (Detail::Expected { standing, evidence }, _) => {
            let trigger = standing.trigger;
            json!({
                "basis": trigger.basis,
                "expected_crossing_at": trigger.expected_crossing_at,
                "valid_until": standing.valid_until,
                "horizon_minutes": trigger.horizon_minutes,
                "forecast_pfu": (trigger.basis == Basis::Forecast).then_some(trigger.value),
                "probability": (trigger.basis == Basis::Probability).then_some(trigger.value),
                "evidence": evidence,
            })
        }
        (Detail::Cancelled { end_uncertain }, _) => json!({ "end_uncertain": end_uncertain }),
        (Detail::Storm | Detail::Withdrawn, None) => Value::Null,
        (Detail::Storm | Detail::Withdrawn, Some(storm)) => json!({
            "start": storm.start,
            "peak_pfu": storm.peak_pfu,
            "peak_time": storm.peak_time,
            "peak_level": limit.level_of(storm.peak_rung),
            "previous_level": previous_rung.and_then(|rung| limit.level_of(rung)),
            "end": storm.end(),
            "end_uncertain": storm.end_uncertain,
            "fluence": storm.fluence,
            "missing_minutes": storm.missing_minutes,
        }),
        (Detail::Health { since, reason }, _) => json!({ "since": since, "reason": reason }),
        (Detail::Dispute { since }, _) => {
            json!({ "since": since, "reason": "the satellites disagree" })
        }
    }
}

fn later_fields(alert: &Alert) -> Value {
    let Gist { kind, limit, previous_rung, .. } = alert.gist;
    let mut fields = json!({
        "step_pfu": alert.rung().map(|rung| limit.pfu_at(rung)),
        "witness": alert.setting.witness,
    });
    if let Some(storm) = alert.storm {
        let fluences = alert.setting.fluences.iter().map(|&(channel, sum)| (channel.name(), sum));
        fields["previous_step_pfu"] = json!(previous_rung.map(|rung| limit.pfu_at(rung)));
        fields["peak_step_pfu"] = json!(limit.pfu_at(storm.peak_rung));
        (fields["peak_pfu"], fields["peak_time"]) = (json!(storm.peak_pfu), json!(storm.peak_time));
        fields["below_limit_since"] = json!(storm.below_limit_since());
        fields["fluences"] = fluences.collect();
        fields["fluence_start"] = json!(storm.start);
        fields["fluence_end"] = json!(storm.fluence_end());
        fields["start_uncertain"] = json!(storm.start_uncertain);
        fields["trend"] = json!(storm.trend);
    }
    if let Some(found_at) = alert.setting.found_at {
        fields["found_at"] = json!(found_at);
    }
    if let Some(course) = wording::course_of(alert) {
        fields["course"] = json!(course);
    }
    if kind == MessageType::StormEnded {
        fields["withdrawn"] = json!(alert.detail == Detail::Withdrawn);
    }
    fields
}
