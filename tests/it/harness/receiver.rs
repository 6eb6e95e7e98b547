//! A webhook receiver that keeps what it gets, and can be told to misbehave.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
    time::Instant,
};

use axum::{
    extract::State,
    http::{HeaderMap, StatusCode},
    response::{IntoResponse, Response},
};
use serde_json::Value;

use super::eventually;

pub const SECRET: &str = "whsec_c2VwY2FzdC10ZXN0LXNlY3JldC0wMDAwMDAx";
pub const ROUTING_KEY: &str = "0123456789abcdef0123456789abcdef";

#[derive(Clone, Debug)]
pub struct Received {
    pub headers: HeaderMap,
    pub text: String,
    pub json: Value,
    pub at: Instant,
    /// Whether it was answered with 200.
    pub accepted: bool,
}

impl Received {
    pub fn id(&self) -> &str {
        self.headers["webhook-id"].to_str().unwrap()
    }

    pub fn kind(&self) -> &str {
        self.json["type"].as_str().unwrap_or_default()
    }

    pub fn data(&self) -> &Value {
        &self.json["data"]
    }

    pub fn summary(&self) -> &str {
        self.data()["summary"].as_str().unwrap()
    }

    /// By the Standard Webhooks library.
    pub fn is_signed_with(&self, secret: &str) -> bool {
        standardwebhooks::Webhook::new(secret)
            .unwrap()
            .verify(self.text.as_bytes(), &self.headers)
            .is_ok()
    }
}

#[derive(Default)]
struct Inbox {
    received: Vec<Received>,
    /// The statuses of the next replies.
    script: VecDeque<u16>,
    stalled: bool,
}

#[derive(Clone)]
pub struct Receiver {
    pub url: String,
    inbox: Arc<Mutex<Inbox>>,
}

impl Receiver {
    pub async fn start() -> Self {
        let inbox = Arc::<Mutex<Inbox>>::default();
        let url =
            super::serve(axum::Router::new().fallback(receive).with_state(Arc::clone(&inbox)))
                .await;
        Self { url: format!("{url}/hook-path"), inbox }
    }

    /// A `[[webhooks]]` table for this receiver, with `more` keys.
    pub fn config(&self, more: &str) -> String {
        let secret = if more.contains("pagerduty") { ROUTING_KEY } else { SECRET };
        format!("[[webhooks]]\nurl = {:?}\nsecret = {secret:?}\n{more}\n", self.url)
    }

    /// Answers the next requests so. A 429 asks for 3 seconds, and a 3xx points back here.
    pub fn answer_with(&self, statuses: &[u16]) {
        self.inbox.lock().unwrap().script = statuses.iter().copied().collect();
    }

    pub fn stall(&self, stalled: bool) {
        self.inbox.lock().unwrap().stalled = stalled;
    }

    pub fn attempts(&self) -> Vec<Received> {
        self.inbox.lock().unwrap().received.clone()
    }

    pub fn accepted(&self) -> Vec<Received> {
        self.attempts().into_iter().filter(|received| received.accepted).collect()
    }

    /// The accepted messages for `channel`, such as `storm.escalated S2`, less those of health.
    pub fn story(&self, channel: &str) -> Vec<String> {
        let about_flux = |m: &Received| {
            ["storm", "warning", "watch", "limit"].iter().any(|p| m.kind().starts_with(p))
        };
        // A daemon that stops in mid-delivery sends that message again, under the same id.
        let mut all = self.accepted();
        all.dedup_by(|a, b| a.id() == b.id());
        let own = all.into_iter().filter(|m| m.data()["channel"] == channel && about_flux(m));
        own.map(|m| {
            format!("{} {}", m.kind(), m.data()["level"].as_str().unwrap_or_default()).trim().into()
        })
        .collect()
    }

    /// The story of `p10`, once its last message is `last`.
    pub async fn story_until(&self, last: &str) -> Vec<String> {
        let is_done = |story: &Vec<String>| story.last().is_some_and(|told| told == last);
        eventually(last, async || Some(self.story("p10")).filter(is_done)).await
    }

    pub async fn wait_for(&self, kind: &str, channel: &str) -> Received {
        let wanted = |m: &Received| m.kind() == kind && m.data()["channel"] == channel;
        eventually(kind, async || self.accepted().into_iter().find(wanted)).await
    }
}

async fn receive(
    State(inbox): State<Arc<Mutex<Inbox>>>,
    headers: HeaderMap,
    text: String,
) -> Response {
    let status = {
        let mut inbox = inbox.lock().unwrap();
        let status = (!inbox.stalled).then(|| inbox.script.pop_front().unwrap_or(200));
        let json = serde_json::from_str(&text).unwrap_or_default();
        inbox.received.push(Received {
            headers,
            text,
            json,
            at: Instant::now(),
            accepted: status == Some(200),
        });
        status
    };
    let Some(status) = status else { return std::future::pending().await };
    let answer = format!("no such hook as /hook-path for {SECRET}{}", ".".repeat(1000));
    let mut response =
        (StatusCode::from_u16(status).unwrap(), [("location", "/moved")], answer).into_response();
    if status == 429 {
        response.headers_mut().insert("retry-after", 3.into());
    }
    response
}
