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
