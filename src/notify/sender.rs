//! One delivery attempt over HTTP.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use chrono::Utc;
use reqwest::{Client, RequestBuilder, header, redirect};
use url::Url;

use super::{
    endpoint::{Endpoint, Format, Origin},
    formats,
    retry::Outcome,
    signing,
    target::{self, PublicResolver},
};
use crate::{
    config,
    http::{USER_AGENT, explain, retry_after},
};

pub struct Sender {
    /// For URLs that the operator wrote.
    trusting: Client,
    /// For subscribers' URLs, unless private targets are allowed.
    guarded: Option<Client>,
}

impl Sender {
    pub fn new(config: &config::Delivery) -> anyhow::Result<Self> {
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

    pub async fn send(&self, endpoint: &Endpoint, id: &str, stored_body: &str) -> Outcome {
        let client = match (&self.guarded, endpoint.origin) {
            (Some(_), Origin::Api) if target::is_plainly_private(&endpoint.url) => {
                return Outcome::failed(target::REFUSAL);
            }
            (Some(guarded), Origin::Api) => guarded,
            _ => &self.trusting,
        };
        let body = match formats::render(endpoint, stored_body) {
            Ok(body) => body,
            Err(error) => return Outcome::failed(&format!("cannot render the message: {error}")),
        };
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
        attempt(request.body(body)).await
    }

    pub async fn ping(&self, url: &Url) -> Outcome {
        attempt(self.trusting.get(url.clone())).await
    }
}

/// The reply's body is never read: it could be endless, or echo a secret.
async fn attempt(request: RequestBuilder) -> Outcome {
    let began = Instant::now();
    let outcome = match request.send().await {
        Err(error) => Outcome::failed(&explain(error)),
        Ok(reply) => Outcome {
            status: Some(reply.status().as_u16()),
            retry_after: retry_after(reply.headers()),
            ..Outcome::default()
        },
    };
    Outcome { duration: began.elapsed(), ..outcome }
}
