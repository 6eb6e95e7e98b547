//! The one HTTP client for upstream feeds. Every wait and every body has a limit.

use std::{sync::Arc, time::Duration};

use anyhow::{anyhow, bail, ensure};
use reqwest::{Client, StatusCode, header};

use super::{
    saved_replies::{Outcome, SavedReplies},
    settings::FeedSettings,
};
use crate::http::{USER_AGENT, explain};

/// This counts unpacked bytes. The largest real reply, a week of X-rays, is 4.5 MB.
const MAX_BODY_BYTES: usize = 32 << 20;
/// An archive gets this many times the configured timeout.
const ARCHIVE_TIMEOUT_FACTOR: u32 = 6;

#[derive(Clone)]
pub struct Fetcher {
    client: Client,
    time_limit: Duration,
    mode: Mode,
}

#[derive(Clone)]
enum Mode {
    Live,
    /// Asks the servers, and saves each reply.
    Saving(Arc<SavedReplies>),
    /// Answers from saved replies, and asks no server.
    Replaying(Arc<SavedReplies>),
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
        Ok(Self {
            client,
            time_limit: Duration::from_secs(config.timeout_seconds),
            mode: Mode::Live,
        })
    }

    pub fn saving_to(self, replies: SavedReplies) -> Self {
        Self { mode: Mode::Saving(Arc::new(replies)), ..self }
    }

    pub fn replaying(self, replies: SavedReplies) -> Self {
        Self { mode: Mode::Replaying(Arc::new(replies)), ..self }
    }

    /// Waits longer, since an archive builds each reply on request.
    pub fn for_archive(&self) -> Self {
        Self { time_limit: self.time_limit * ARCHIVE_TIMEOUT_FACTOR, ..self.clone() }
    }

    /// The reply, whatever its status. With an `etag`, that may be 304.
    pub async fn get(&self, url: &str, etag: Option<&str>) -> anyhow::Result<Reply> {
        match &self.mode {
            Mode::Live => self.ask(url, etag).await,
            Mode::Saving(replies) => {
                let reply = self.ask(url, etag).await;
                save(replies, url, &reply)?;
                reply
            }
            Mode::Replaying(replies) => replay(replies, url),
        }
    }

    async fn ask(&self, url: &str, etag: Option<&str>) -> anyhow::Result<Reply> {
        let mut request = self.client.get(url).timeout(self.time_limit);
        if let Some(etag) = etag {
            request = request.header(header::IF_NONE_MATCH, etag);
        }
        let mut response = request.send().await.map_err(|error| anyhow!(explain(error)))?;
        let status = response.status();
        let headers = response.headers().clone();
        let mut body = Vec::new();
        let broken = loop {
            match response.chunk().await {
                Ok(Some(chunk)) if body.len() + chunk.len() > MAX_BODY_BYTES => {
                    bail!("the body is over {} MiB", MAX_BODY_BYTES >> 20);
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
        ensure!(reply.status.is_success(), "HTTP {}", reply.status);
        if let Some(cause) = reply.broken {
            bail!("the body broke off: {cause}");
        }
        Ok(reply.body)
    }
}

fn save(replies: &SavedReplies, url: &str, reply: &anyhow::Result<Reply>) -> anyhow::Result<()> {
    match reply {
        Ok(reply) => {
            let outcome =
                Outcome { status: Some(reply.status.as_u16()), fault: reply.broken.clone() };
            replies.save(url, &reply.body, &outcome)
        }
        Err(error) => {
            replies.save(url, &[], &Outcome { status: None, fault: Some(error.to_string()) })
        }
    }
}

fn replay(replies: &SavedReplies, url: &str) -> anyhow::Result<Reply> {
    let (body, Outcome { status, fault }) = replies.load(url)?;
    let Some(status) = status else { bail!(fault.unwrap_or_default()) };
    Ok(Reply { status: status.try_into()?, headers: Default::default(), body, broken: fault })
}

impl Reply {
    pub fn etag(&self) -> Option<String> {
        Some(self.headers.get(header::ETAG)?.to_str().ok()?.to_owned())
    }
}
