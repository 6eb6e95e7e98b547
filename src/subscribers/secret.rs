use std::{fmt, fs, path::Path};

use anyhow::{Context, bail};
use serde::{Deserialize, Deserializer, Serialize, de::Error};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::text;

/// Text that must stay out of logs, errors and replies. It has no `Display`.
#[derive(Clone, PartialEq, Serialize)]
pub struct Secret(String);

impl Secret {
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Compares digests, so that the time taken shows neither content nor length.
    pub fn matches(&self, offered: &str) -> bool {
        Sha256::digest(&self.0).ct_eq(&Sha256::digest(offered)).into()
    }

    /// Reads `value` from `file`, where the config gives `{key}_file` in place of `key`.
    pub fn read_from_file(
        value: &mut Option<Self>,
        file: Option<&Path>,
        key: &str,
    ) -> anyhow::Result<()> {
        let Some(file) = file else { return Ok(()) };
        if value.is_some() {
            bail!("{key} and {key}_file are both set; keep one");
        }
        let bytes = fs::read(file);
        let bytes = bytes.with_context(|| format!("{key}_file: cannot read {}", file.display()))?;
        *value = Some(text::decode(&bytes).as_ref().into());
        Ok(())
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        Self(text.trim().to_owned())
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}

impl<'de> Deserialize<'de> for Secret {
    /// The usual error for a wrong type would quote the value.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match serde_json::Value::deserialize(deserializer)? {
            serde_json::Value::String(text) => Ok(text.as_str().into()),
            _ => Err(D::Error::custom("expected text in quotes")),
        }
    }
}
