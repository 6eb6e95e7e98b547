//! Feeds' raw replies in a folder, so that what one machine was sent can be tried on another.

use std::{fs, path::PathBuf};

use anyhow::{Context, anyhow};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::settings::FeedSettings;

pub struct Tape {
    folder: PathBuf,
    pub is_playing: bool,
    /// Longest first. A file is named for the server's key, since its URL may differ or hold a secret.
    servers: Vec<(String, &'static str)>,
}

/// What stands beside a body.
#[derive(Serialize, Deserialize)]
pub struct Outcome {
    /// `None` where no reply came.
    pub status: Option<u16>,
    pub fault: Option<String>,
}

impl Tape {
    pub fn new(folder: PathBuf, is_playing: bool, feeds: &FeedSettings) -> Self {
        let FeedSettings { swpc_url, omni_url, iswa_url, donki_url, jsoc_url, .. } = feeds;
        let urls = [swpc_url, omni_url, iswa_url, donki_url, jsoc_url].map(String::clone);
        let mut servers =
            Vec::from_iter(urls.into_iter().zip(["swpc", "omni", "iswa", "donki", "jsoc"]));
        servers.sort_by_key(|(url, _)| std::cmp::Reverse(url.len()));
        Self { folder, is_playing, servers }
    }

    /// The files of the body and of the outcome.
    fn files(&self, url: &str) -> [PathBuf; 2] {
        let known =
            self.servers.iter().find_map(|(server, key)| Some((*key, url.strip_prefix(server)?)));
        let (key, request) = known.unwrap_or(("other", url));
        let plain: String = request
            .chars()
            .take(70)
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '-' })
            .collect();
        let stem = format!("{key}{plain}-{}", hex::encode(&Sha256::digest(request)[..3]));
        ["body", "outcome"].map(|extension| self.folder.join(format!("{stem}.{extension}")))
    }

    pub fn save(&self, url: &str, body: &[u8], outcome: &Outcome) -> anyhow::Result<()> {
        let [body_file, outcome_file] = self.files(url);
        let written =
            fs::write(body_file, body).and(fs::write(outcome_file, serde_json::to_vec(outcome)?));
        written.with_context(|| format!("cannot write in {}", self.folder.display()))
    }

    pub fn play(&self, url: &str) -> anyhow::Result<(Vec<u8>, Outcome)> {
        let [body, outcome] = self.files(url).map(|file| {
            fs::read(&file).map_err(|error| anyhow!("cannot read {}: {error}", file.display()))
        });
        Ok((body?, serde_json::from_slice(&outcome?)?))
    }
}
