//! One delivery attempt over HTTP.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use chrono::Utc;
use reqwest::{Client, RequestBuilder, header, redirect};
use url::Url;

use super::settings::DeliverySettings;
use crate::{
    http::{USER_AGENT, explain, retry_after},
    subscribers::{
        Endpoint, Format, Origin, Outcome, OutgoingMessage, PublicResolver, formats, signing,
        target,
    },
};

/// As much of a refusal's body as is logged. The rest could be endless.
const MAX_ANSWER_CHARACTERS: usize = 200;
/// A word this long may be a secret that the receiver echoes, such as a key or a signature.
const SECRET_CHARACTERS: usize = 20;

pub struct Sender {
    /// For URLs that the operator wrote.
    trusting: Client,
    /// For subscribers' URLs, unless private targets are allowed.
    guarded: Option<Client>,
}

impl Sender {
    pub fn new(config: &DeliverySettings) -> anyhow::Result<Self> {
        let builder = || {
            let builder =
                Client::builder().user_agent(USER_AGENT).redirect(redirect::Policy::none());
            builder.timeout(Duration::from_secs(config.timeout_seconds))
        };
        // A proxy would resolve the name itself, out of the guard's sight.
        let guarded = || builder().no_proxy().dns_resolver(Arc::new(PublicResolver)).build();
        let guarded = (!config.allow_private_targets).then(guarded).transpose()?;
        Ok(Self { trusting: builder().build()?, guarded })
    }

    pub async fn send(&self, endpoint: &Endpoint, letter: OutgoingMessage<'_>) -> Outcome {
        let client = match (&self.guarded, endpoint.origin) {
            (Some(_), Origin::Api) if target::is_plainly_private(&endpoint.url) => {
                return Outcome::failed(target::REFUSAL);
            }
            (Some(guarded), Origin::Api) => guarded,
            _ => &self.trusting,
        };
        let bodies = match formats::render(endpoint, letter) {
            Ok(bodies) => bodies,
            Err(error) => return Outcome::failed(&format!("cannot render the message: {error}")),
        };
        let mut outcome = Outcome::default();
        for body in bodies {
            outcome = attempt(request(client, endpoint, letter.id, body)).await;
            if outcome.error().is_some() {
                break;
            }
        }
        Outcome {
            answer: outcome.answer.map(|answer| without_secrets(&answer, endpoint)),
            ..outcome
        }
    }

    pub async fn ping(&self, url: &Url) -> Outcome {
        attempt(self.trusting.get(url.clone())).await
    }
}

fn request(client: &Client, endpoint: &Endpoint, id: &str, body: String) -> RequestBuilder {
    // The wall clock even in a drill, or receivers would reject the signature as too old.
    let now = Utc::now();
    let mut request =
        client.post(endpoint.url.clone()).header(header::CONTENT_TYPE, "application/json");
    request = request.header("webhook-id", id).header("webhook-timestamp", now.timestamp());
    let Endpoint { definition, .. } = endpoint;
    if definition.format != Format::PagerDuty && definition.secret.is_some() {
        let signature =
            signing::signature(endpoint.signing_secrets(now), id, now.timestamp(), &body);
        request = request.header("webhook-signature", signature);
    }
    request.body(body)
}

async fn attempt(request: RequestBuilder) -> Outcome {
    let began = Instant::now();
    let mut reply = match request.send().await {
        Ok(reply) => reply,
        Err(error) => {
            return Outcome { duration: began.elapsed(), ..Outcome::failed(&explain(error)) };
        }
    };
    let mut outcome = Outcome {
        status: Some(reply.status().as_u16()),
        retry_after: retry_after(reply.headers()),
        duration: began.elapsed(),
        ..Outcome::default()
    };
    if outcome.is_refusal() {
        let start = reply.chunk().await.ok().flatten();
        outcome.answer = start.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    }
    outcome
}

fn without_secrets(answer: &str, endpoint: &Endpoint) -> String {
    let url = &endpoint.url;
    let mut secrets: Vec<&str> = Vec::new();
    secrets.extend(endpoint.definition.secret.as_ref().map(|secret| secret.expose()));
    secrets.extend(url.path().split('/'));
    secrets.extend(url.query());
    secrets.extend(url.password());
    let mut answer = answer.to_owned();
    for secret in secrets.into_iter().filter(|secret| secret.len() > 3) {
        answer = answer.replace(secret, "...");
    }
    let is_break = |letter: char| !letter.is_ascii_alphanumeric() && !"+/=".contains(letter);
    let words = answer.split_inclusive(is_break);
    let words = words.map(|word| if word.len() > SECRET_CHARACTERS { "... " } else { word });
    words.flat_map(str::chars).take(MAX_ANSWER_CHARACTERS).collect()
}
