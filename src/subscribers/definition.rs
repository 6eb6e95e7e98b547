//! An endpoint as the config file states it and as the database stores it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::secret::Secret;
use crate::{
    domain::{Channel, Level, Time},
    wire::matching_types,
};

/// The keys that the first release does not know, and would refuse a stored subscription for.
const LATER_KEYS: [&str; 2] = ["mutes", "real_severities"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Standard,
    Slack,
    PagerDuty,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Definition {
    pub id: Option<String>,
    pub url: Option<Secret>,
    pub secret: Option<Secret>,
    pub previous_secret: Option<Secret>,
    pub previous_secret_until: Option<Time>,
    pub format: Format,
    pub channel: Option<Channel>,
    pub threshold_pfu: Option<f64>,
    pub min_level: Option<Level>,
    pub types: Option<Vec<String>>,
    pub outlook_probability: Option<f64>,
    pub mutes: Vec<MuteDefinition>,
    pub real_severities: bool,
    #[serde(skip_serializing)]
    pub url_file: Option<PathBuf>,
    #[serde(skip_serializing)]
    pub secret_file: Option<PathBuf>,
    #[serde(skip_serializing)]
    pub previous_secret_file: Option<PathBuf>,
}

/// Holds back a limit's messages about lower steps. Health messages and ends always pass.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, utoipa::ToSchema)]
#[schema(as = Mute)]
pub struct MuteDefinition {
    /// That of one of the subscription's limits.
    #[schema(value_type = String, example = "p10")]
    pub channel: Channel,
    /// The lowest step that is still sent: 10, 100 or more times the threshold.
    pub below_pfu: f64,
    /// At most 7 days ahead.
    #[schema(value_type = String, format = DateTime)]
    pub until: Time,
}

impl Definition {
    pub fn read_files(&mut self) -> anyhow::Result<()> {
        Secret::read_twin(&mut self.url, self.url_file.as_deref(), "url")?;
        Secret::read_twin(&mut self.secret, self.secret_file.as_deref(), "secret")?;
        Secret::read_twin(
            &mut self.previous_secret,
            self.previous_secret_file.as_deref(),
            "previous_secret",
        )
    }

    /// Leaves out the keys and message types that only a later release knows.
    pub fn from_stored(mut stored: Value) -> serde_json::Result<Self> {
        let known = json!(Self::default());
        if let Some(keys) = stored.as_object_mut() {
            keys.retain(|key, _| known.get(key).is_some());
        }
        let mut definition: Self = serde_json::from_value(stored)?;
        if let Some(patterns) = &mut definition.types {
            patterns.retain(|pattern| matching_types([pattern.as_str()]).is_ok());
        }
        Ok(definition)
    }

    /// What the first release can read, and the keys that replace or add to that.
    pub fn to_stored(&self) -> (Value, Map<String, Value>) {
        let mut stored = json!(self);
        let mut take = |key: &str| Some((key.to_owned(), stored.as_object_mut()?.remove(key)?));
        let mut additions: Map<_, _> = LATER_KEYS.into_iter().filter_map(&mut take).collect();
        let is_later = |pattern: &&String| pattern.starts_with("limit.");
        let (later, first): (Vec<_>, Vec<_>) = self.types.iter().flatten().partition(is_later);
        if !later.is_empty() {
            additions.insert("types".into(), std::mem::replace(&mut stored["types"], json!(first)));
        }
        (stored, additions)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_releases_keys_and_types_are_passed_over() {
        let stored = json!({"id": "ops", "quiet_hours": [1, 2], "types": ["storm.*", "dose.*"]});
        let definition = Definition::from_stored(stored).unwrap();
        assert_eq!(
            (definition.id.unwrap(), definition.types.unwrap()),
            ("ops".into(), vec!["storm.*".into()])
        );
    }

    #[test]
    fn nothing_new_is_stored_where_the_first_release_reads() {
        let types = Some(vec!["storm.*".into(), "limit.under".into()]);
        let (first, additions) = Definition { types, ..Definition::default() }.to_stored();
        assert_eq!((first.as_object().unwrap().len(), &first["types"]), (11, &json!(["storm.*"])));
        assert_eq!(additions["types"], json!(["storm.*", "limit.under"]));
    }
}
