//! The `[database]` table of the config.

use std::path::PathBuf;

use serde::Deserialize;

use crate::subscribers::Secret;

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DatabaseSettings {
    pub data_dir: PathBuf,
    pub url: Option<Secret>,
    pub url_file: Option<PathBuf>,
    pub bin_dir: Option<PathBuf>,
    pub outage_notice_seconds: u64,
}

impl DatabaseSettings {
    /// Where a new embedded database would be made, if there is none yet.
    pub fn unmade_folder(&self) -> Option<PathBuf> {
        let is_new = self.url.is_none() && !self.data_dir.join("postgres").exists();
        is_new.then(|| std::path::absolute(&self.data_dir).unwrap_or(self.data_dir.clone()))
    }
}

impl Default for DatabaseSettings {
    fn default() -> Self {
        Self {
            data_dir: "data".into(),
            url: None,
            url_file: None,
            bin_dir: None,
            outage_notice_seconds: 30,
        }
    }
}
