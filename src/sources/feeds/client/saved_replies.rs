//! Feeds' raw replies in a folder, so that what one machine was sent can be tried on another.

use std::{
    cmp::Reverse,
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, anyhow};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::settings::FeedSettings;

pub struct SavedReplies {
    folder: PathBuf,
    /// The longest URL comes first, since one may begin with another.
    servers: Vec<Server>,
}

/// A file is named for its server's key, since the URL may differ elsewhere or hold a secret.
struct Server {
    key: &'static str,
    url: String,
}

/// How a request ended. It is saved beside the body.
#[derive(Serialize, Deserialize)]
pub struct Outcome {
    /// `None` where no reply came.
    pub status: Option<u16>,
    pub fault: Option<String>,
}

impl SavedReplies {
    pub fn new(folder: PathBuf, feeds: &FeedSettings) -> Self {
        let mut servers = vec![
            Server { key: "swpc", url: feeds.swpc_url.clone() },
            Server { key: "omni", url: feeds.omni_url.clone() },
            Server { key: "iswa", url: feeds.iswa_url.clone() },
            Server { key: "donki", url: feeds.donki_url.clone() },
            Server { key: "jsoc", url: feeds.jsoc_url.clone() },
        ];
        servers.sort_by_key(|server| Reverse(server.url.len()));
        Self { folder, servers }
    }

    pub fn save(&self, url: &str, body: &[u8], outcome: &Outcome) -> anyhow::Result<()> {
        let context = || format!("cannot write in {}", self.folder.display());
        fs::write(self.file(url, "body"), body).with_context(context)?;
        fs::write(self.file(url, "outcome"), serde_json::to_vec(outcome)?).with_context(context)
    }

    pub fn load(&self, url: &str) -> anyhow::Result<(Vec<u8>, Outcome)> {
        let body = read(&self.file(url, "body"))?;
        let outcome = read(&self.file(url, "outcome"))?;
        Ok((body, serde_json::from_slice(&outcome)?))
    }

    fn file(&self, url: &str, extension: &str) -> PathBuf {
        let (key, request) = match self.servers.iter().find(|server| url.starts_with(&server.url)) {
            Some(server) => (server.key, &url[server.url.len()..]),
            None => ("other", url),
        };
        let readable: String = request
            .chars()
            .take(70)
            .map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '-' })
            .collect();
        let hash = hex::encode(&Sha256::digest(request)[..3]);
        self.folder.join(format!("{key}{readable}-{hash}.{extension}"))
    }
}

fn read(file: &Path) -> anyhow::Result<Vec<u8>> {
    fs::read(file).map_err(|error| anyhow!("cannot read {}: {error}", file.display()))
}
