//! The one HTTP client for upstream feeds. Every wait and every body has a limit.

use std::{sync::Arc, time::Duration};

use anyhow::anyhow;
use reqwest::{Client, StatusCode, header};

use super::{
    settings::FeedSettings,
    tape::{Outcome, Tape},
};
use crate::http::{USER_AGENT, explain};

/// After unpacking. The largest real reply, a week of X-rays, is 4.5 MB.
const MAX_BODY_BYTES: usize = 32 << 20;
const ARCHIVE_PATIENCE: u32 = 6;

#[derive(Clone)]
pub struct Fetcher {
    client: Client,
    time_limit: Duration,
    tape: Option<Arc<Tape>>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: StatusCode,
    pub headers: header::HeaderMap,
    pub body: Vec<u8>,
    /// Why the body ends early, where the transfer broke off.
    pub broken: Option<String>,
}

impl Fetcher {
    pub fn new(config: &FeedSettings) -> anyhow::Result<Self> {
        let client = Client::builder().user_agent(USER_AGENT).build()?;
        Ok(Self { client, time_limit: Duration::from_secs(config.timeout_seconds), tape: None })
    }

    pub fn with_tape(self, tape: Option<Tape>) -> Self {
        Self { tape: tape.map(Arc::new), ..self }
    }

    /// For archives, which build each reply on request.
    pub fn patient(&self) -> Self {
        Self { time_limit: self.time_limit * ARCHIVE_PATIENCE, ..self.clone() }
    }

    /// The reply, whatever its status. With an `etag`, that may be 304.
    pub async fn get(&self, url: &str, etag: Option<&str>) -> anyhow::Result<Reply> {
        let Some(tape) = &self.tape else { return self.ask(url, etag).await };
        if tape.is_playing {
            let (body, Outcome { status, fault }) = tape.play(url)?;
            let status = status.ok_or_else(|| anyhow!(fault.clone().unwrap_or_default()))?;
            return Ok(Reply {
                status: status.try_into()?,
                headers: Default::default(),
                body,
                broken: fault,
            });
        }
        let reply = self.ask(url, etag).await;
        let (body, status, fault) = match &reply {
            Ok(reply) => (&reply.body[..], Some(reply.status.as_u16()), reply.broken.clone()),
            Err(error) => (&[][..], None, Some(error.to_string())),
        };
        tape.save(url, body, &Outcome { status, fault }).and(reply)
    }

    async fn ask(&self, url: &str, etag: Option<&str>) -> anyhow::Result<Reply> {
        let mut request = self.client.get(url).timeout(self.time_limit);
        if let Some(etag) = etag {
            request = request.header(header::IF_NONE_MATCH, etag);
        }
        let mut response = request.send().await.map_err(|error| anyhow!(explain(error)))?;
        let (status, headers) = (response.status(), response.headers().clone());
        let mut body = Vec::new();
        let broken = loop {
            match response.chunk().await {
                Ok(Some(chunk)) if body.len() + chunk.len() > MAX_BODY_BYTES => {
                    return Err(anyhow!("the body is over {} MiB", MAX_BODY_BYTES >> 20));
                }
                Ok(Some(chunk)) => body.extend_from_slice(&chunk),
                Ok(None) => break None,
                Err(error) => break Some(explain(error)),
            }
        };
        Ok(Reply { status, headers, body, broken })
    }

    /// The whole body of a successful reply.
    pub async fn get_whole(&self, url: &str) -> anyhow::Result<Vec<u8>> {
        let reply = self.get(url, None).await?;
        match reply.broken {
            _ if !reply.status.is_success() => Err(anyhow!("HTTP {}", reply.status)),
            Some(cause) => Err(anyhow!("the body broke off: {cause}")),
            None => Ok(reply.body),
        }
    }
}

impl Reply {
    pub fn etag(&self) -> Option<String> {
        Some(self.headers.get(header::ETAG)?.to_str().ok()?.to_owned())
    }
}
