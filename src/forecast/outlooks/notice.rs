//! `outlook.raised`: a probability for planning, worded so that nobody takes it for a warning.

use chrono::TimeDelta;
use serde_json::json;

use super::{
    Card,
    issued::{Draft, Period, current_for},
};
use crate::{
    notify::message::{Body, Data, Message, Mode},
    science::{
        alerts::{Gist, MessageType},
        limit::Limit,
        outlooks::{Product, scores},
        time::{Time, days, hours, spoken},
    },
};

/// An analysis or a frame older than this is history, as at a first start or after downtime.
const NEWS_FOR: TimeDelta = hours(6);

pub struct Notice<'a> {
    pub draft: &'a Draft,
    pub probability: f64,
    outlook_id: i64,
    period: &'a Period,
    card: &'a Card,
}

impl<'a> Notice<'a> {
    /// `None` for an outlook that has no probability, or is old news.
    pub fn of(outlook_id: i64, draft: &'a Draft, card: &'a Card, now: Time) -> Option<Self> {
        let (period, probability) = draft.headline()?;
        let known_at = draft.inputs.submitted_at.unwrap_or(draft.base_time);
        let is_news =
            now - known_at <= NEWS_FOR && now - draft.base_time <= current_for(draft.product);
        is_news.then_some(Self { draft, probability, outlook_id, period, card })
    }

    /// How long its subject must stay below a subscriber's level before that one is told again.
    pub fn memory(&self) -> TimeDelta {
        match self.draft.product {
            // Longer than a CME is news, so each is told of once.
            Product::Cme => days(7),
            _ => days(1),
        }
    }

    pub fn message(&self, issued_at: Time, mode: Mode) -> Message {
        let Draft { product, subject, base_time, inputs, .. } = self.draft;
        let detail = json!({
            "product": product,
            "subject": subject,
            "outlook_id": self.outlook_id,
            "probability": self.probability,
            "valid_from": self.period.start,
            "valid_until": self.period.end,
            "inputs": inputs,
            "evidence": scores::summary(&self.card.scores),
        });
        let data = Data {
            channel: Limit::STORM.channel.name().into(),
            threshold_pfu: Limit::STORM.threshold_pfu,
            episode_id: format!("outlook-{}", self.outlook_id),
            sequence: 1,
            data_time: Some(*base_time),
            flux_pfu: None,
            level: None,
            drill: mode.is_drill(),
            simulated: mode == Mode::Simulated,
            summary: format!("{}{}", mode.label(), self.summary()),
            detail: detail.as_object().cloned().unwrap_or_default(),
        };
        let body = Body { kind: MessageType::OutlookRaised, timestamp: issued_at, data };
        Message::from_body(&body, Gist::new(body.kind, Limit::STORM, 0))
    }

    fn summary(&self) -> String {
        let Draft { product, subject, base_time, inputs, .. } = self.draft;
        let numbers: Vec<String> =
            inputs.noaa_regions.iter().flatten().map(u32::to_string).collect();
        let region = if numbers.is_empty() { subject.clone() } else { numbers.join("/") };
        let event = match product {
            Product::Cme => format!("the CME of {} brings a radiation storm", spoken(*base_time)),
            Product::Flare => format!("region {region} has an M or X flare"),
            Product::Region | Product::Daily => {
                format!("region {region} flares and brings a particle event")
            }
        };
        // No model here has earned "0%" or "100%".
        let chance = match (self.probability * 100.0).round() {
            ..1.0 => "under 1%".into(),
            100.0.. => "over 99%".into(),
            percent => format!("{percent}%"),
        };
        let until = spoken(self.period.end);
        format!("Outlook, for planning only: the chance that {event} by {until} is {chance}.")
    }
}
