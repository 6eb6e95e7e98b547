//! Files of observations: which format each is, and its samples.

mod channel_csv;
mod dialects;
mod json_tables;
pub mod ncei;
mod omni_ascii;
mod saved_hapi;
mod suspects;
pub mod swpc_text;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::{Context, bail};

use self::{json_tables::JsonHeader, ncei::Detector};
use super::table::{self, Body, Heading, INDEX_NAMES, Origin, TIME_NAMES, Table};
use crate::{
    sources::feeds::{parsed::Parsed, swpc},
    text,
};

pub fn read(path: &Path, detector: Option<Detector>) -> anyhow::Result<Parsed> {
    let parsed = text::read(path).and_then(|text| parse(&text, detector));
    parsed.with_context(|| path.display().to_string())
}

pub fn parse(text: &str, detector: Option<Detector>) -> anyhow::Result<Parsed> {
    let mut parsed = parse_by_content(text, detector)?;
    // OMNI's own files have a known fill for each column.
    if parsed.format != OMNI_ASCII {
        suspects::drop_fills(&mut parsed);
    }
    suspects::note_shared_stamps(&mut parsed);
    if parsed.samples.is_empty() && parsed.reject_count > 0 {
        bail!(parsed.why_empty());
    }
    Ok(parsed)
}

const OMNI_ASCII: &str = "OMNI's ASCII";

/// The format is found from the text, since names and extensions are often wrong.
fn parse_by_content(text: &str, detector: Option<Detector>) -> anyhow::Result<Parsed> {
    let starts_as_json = pattern!(r#"\A\s*(\{\s*"|\[\s*(\[\s*"|\{|\]))"#).is_match(text);
    if starts_as_json {
        return parse_json(text);
    }
    if let Some((header, body)) = saved_hapi::split_csv(text) {
        let table = saved_hapi::table(&header, body)?;
        return Ok(Parsed { format: "HAPI's CSV", ..channel_csv::parse(&table)? });
    }
    let is_wanted = |name: &str| channel_csv::is_column(name) || ncei::is_column(name);
    let table = Table::find(text, is_wanted)
        .or_else(|| Table::find_with_time_names(text, INDEX_NAMES, is_wanted));
    if let Some(table) = table {
        if ncei::recognises(&table) {
            return Ok(Parsed { format: "NCEI's CSV", ..ncei::parse(&table, detector)? });
        }
        let format = if table.origin == Origin::Cdaweb { "CDAWeb's CSV" } else { "CSV" };
        return Ok(Parsed { format, ..channel_csv::parse(&table)? });
    }
    if swpc_text::recognises(text) {
        return Ok(Parsed { format: "SWPC's text list", ..swpc_text::parse(text)? });
    }
    if omni_ascii::recognises(text) {
        return Ok(Parsed { format: OMNI_ASCII, ..omni_ascii::parse(text) });
    }
    if text.lines().take(3).any(|line| line.trim_start().starts_with(['[', '{'])) {
        return parse_json(text);
    }
    if pattern!(r"\A\d{4}-[\d-]+T[\d:.]+Z,").is_match(text) {
        bail!("the rows have no header; a HAPI server adds one if asked with include=header");
    }
    Err(table::no_header_error(text, "a channel such as `p10`"))
}

fn parse_json(text: &str) -> anyhow::Result<Parsed> {
    let swpc_error = match swpc::parse(text.as_bytes()) {
        Ok(parsed) => return Ok(Parsed { format: "SWPC's JSON", ..parsed }),
        Err(error) => error,
    };
    let looks_like_swpc = text.contains("\"energy\"") && text.trim_start().starts_with("[{");
    let json = match json_tables::parse(text) {
        Ok(json) => json,
        Err(_) if looks_like_swpc => return Err(swpc_error),
        Err(error) => return Err(error),
    };
    let body = Body { text: &json.rows, lines_above: 0 };
    let (format, table) = match &json.header {
        JsonHeader::Hapi(header) => ("HAPI's JSON", saved_hapi::table(header, body)?),
        JsonHeader::Names(names) => {
            let headings = names.iter().map(|name| Heading::parse(name)).collect();
            let time_names = [TIME_NAMES, INDEX_NAMES].concat();
            let table = Table::with_headings(headings, &time_names, body, Origin::Json);
            let has_time = time_names.iter().any(|name| table.has(name));
            let has_channel = table.columns.iter().any(|name| channel_csv::is_column(name));
            if !has_time || !has_channel {
                return Err(table::no_header_error(text, "a channel such as `p10`"));
            }
            ("a JSON table", table)
        }
    };
    Ok(Parsed { format, cut: json.cut, ..channel_csv::parse(&table)? })
}
