//! The `[delivery]` table of the config.

use std::path::PathBuf;

use serde::Deserialize;
use url::Url;

use crate::subscribers::Secret;

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DeliverySettings {
    pub timeout_seconds: u64,
    pub allow_private_targets: bool,
    pub heartbeat_url: Option<Secret>,
    pub heartbeat_url_file: Option<PathBuf>,
    /// `heartbeat_url`, checked.
    #[serde(skip)]
    pub heartbeat: Option<Url>,
}

impl Default for DeliverySettings {
    fn default() -> Self {
        Self {
            timeout_seconds: 10,
            allow_private_targets: false,
            heartbeat_url: None,
            heartbeat_url_file: None,
            heartbeat: None,
        }
    }
}
