//! Where settings come from: the file, with the environment laid over it.

use std::path::Path;

use anyhow::{Context, anyhow};
use figment::{
    Figment,
    error::Kind,
    providers::{Format, Serialized, Toml},
    value::{Dict, Value},
};

use crate::text;

const PREFIX: &str = "SEPCAST_";

pub fn read<T: serde::de::DeserializeOwned>(
    file: Option<&Path>,
    variables: impl Iterator<Item = (String, String)>,
) -> anyhow::Result<T> {
    let mut figment = Figment::new();
    if let Some(path) = file {
        let table = text::read(path).and_then(|text| parse_toml(&text));
        figment =
            figment.merge(Serialized::defaults(table.with_context(|| path.display().to_string())?));
    }
    let mut webhook = Dict::new();
    for (name, text) in variables.filter(|(_, text)| !text.is_empty()) {
        // Names without `__` are not settings: Kubernetes sets SEPCAST_PORT, for one.
        let Some((table, key)) = name.strip_prefix(PREFIX).and_then(|n| n.split_once("__")) else {
            continue;
        };
        let (table, key) = (table.to_lowercase(), key.to_lowercase());
        let value: Value = match key.as_str() {
            "types" => text.split(',').map(str::trim).collect::<Vec<_>>().into(),
            // Left as text, these would be read in single precision.
            "threshold_pfu" | "outlook_probability" | "speed" => {
                text.parse::<f64>().map_or(text.into(), Value::from)
            }
            _ => text.into(),
        };
        if table == "webhooks" {
            webhook.insert(key, value);
        } else {
            figment = figment.merge(Serialized::default(&format!("{table}.{key}"), value));
        }
    }
    if !webhook.is_empty() {
        figment = figment.admerge(Serialized::default("webhooks", [webhook]));
    }
    figment.extract_lossy().map_err(|error| {
        let key = error.path.join(".");
        match error.kind {
            Kind::UnknownField(_, known) => {
                anyhow!("unknown key {key}; the keys there are {}", known.join(", "))
            }
            // Neither quotes the value, which may be a secret in the wrong place.
            Kind::InvalidType(_, expected) | Kind::InvalidValue(_, expected) => {
                anyhow!("{key}: expected {expected}")
            }
            other => anyhow!("{key}: {other}"),
        }
    })
}

/// Takes text as it is pasted from a page. The parser's own message would quote the line, which
/// may hold a secret.
fn parse_toml(text: &str) -> anyhow::Result<Dict> {
    let without_fences = text.lines().map(|line| if line.starts_with("```") { "" } else { line });
    let text = without_fences.collect::<Vec<_>>().join("\n");
    let table = Toml::from_str(&text)
        .or_else(|_| Toml::from_str(&text.replace(['\u{a0}', '\u{fffd}'], "  ")));
    table.map_err(|error| {
        let line = error.span().map_or(1, |span| {
            text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1
        });
        let curly = text.contains(['“', '”', '‘', '’', '\u{fffd}']);
        let hint = if curly { "; use plain quotes, not curly ones" } else { "" };
        anyhow!("line {line} is not valid TOML: {}{hint}", error.message().replace('\n', "; "))
    })
}
