//! Files of observations: which format each is, and its samples.

use std::path::Path;

use anyhow::{Context, bail};

use super::{
    channel_csv, ncei, omni_ascii, swpc_text,
    table::{self, Table},
};
use crate::{
    sources::feeds::{parsed::Parsed, swpc},
    text,
};

pub fn read(path: &Path) -> anyhow::Result<Parsed> {
    text::read(path).and_then(|text| parse(&text)).with_context(|| path.display().to_string())
}

/// Tells the format from the content, since names and extensions are often wrong.
pub fn parse(text: &str) -> anyhow::Result<Parsed> {
    let table = Table::find(text, |name| channel_csv::is_column(name) || ncei::is_column(name));
    let parsed = if let Some(table) = table {
        if ncei::is_one(&table) { ncei::parse(&table)? } else { channel_csv::parse(&table)? }
    } else if swpc_text::is_one(text) {
        swpc_text::parse(text)?
    } else if omni_ascii::is_one(text) {
        omni_ascii::parse(text)
    } else if text.lines().take(3).any(|line| line.trim_start().starts_with(['[', '{'])) {
        swpc::parse(text.as_bytes())?
    } else {
        return Err(table::no_header(text, "a channel such as `p10`"));
    };
    match parsed.rejects.first() {
        _ if !parsed.samples.is_empty() => Ok(parsed),
        Some(first) => bail!("no row could be read; {first}"),
        None => Ok(parsed),
    }
}
