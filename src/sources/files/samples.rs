//! Files of observations: which format each is, and its samples.

use std::path::Path;

use anyhow::{Context, bail};

use super::{
    channel_csv,
    json_tables::{self, Head},
    ncei::{self, Detector},
    omni_ascii, saved_hapi, suspects, swpc_text,
    table::{self, Heading, INDEX_NAMES, Origin, TIME_NAMES, Table},
};
use crate::{
    sources::feeds::{parsed::Parsed, swpc},
    text,
};

pub fn read(path: &Path, detector: Option<Detector>) -> anyhow::Result<Parsed> {
    let parsed = text::read(path).and_then(|text| parse(&text, detector));
    parsed.with_context(|| path.display().to_string())
}

pub fn parse(text: &str, detector: Option<Detector>) -> anyhow::Result<Parsed> {
    let (format, parsed) = by_content(text, detector)?;
    let mut parsed = Parsed { format, ..parsed };
    // OMNI's own files have a known fill for each column.
    if format != OMNI_ASCII {
        suspects::drop_fills(&mut parsed);
    }
    suspects::note_shared_stamps(&mut parsed);
    if parsed.samples.is_empty() && parsed.reject_count > 0 {
        bail!(parsed.why_empty());
    }
    Ok(parsed)
}

const OMNI_ASCII: &str = "OMNI's ASCII";

/// Names and extensions are often wrong.
fn by_content(text: &str, detector: Option<Detector>) -> anyhow::Result<(&'static str, Parsed)> {
    if pattern!(r#"\A\s*(\{\s*"|\[\s*(\[\s*"|\{|\]))"#).is_match(text) {
        return of_json(text);
    }
    if let Some((header, rows)) = saved_hapi::split_csv(text) {
        return Ok(("HAPI's CSV", channel_csv::parse(&saved_hapi::table(&header, rows)?)?));
    }
    let is_wanted = |name: &str| channel_csv::is_column(name) || ncei::is_column(name);
    let table =
        Table::find(text, is_wanted).or_else(|| Table::find_dated_by(text, INDEX_NAMES, is_wanted));
    Ok(match table {
        Some(table) if ncei::is_one(&table) => ("NCEI's CSV", ncei::parse(&table, detector)?),
        Some(table) if table.origin == Origin::Cdaweb => {
            ("CDAWeb's CSV", channel_csv::parse(&table)?)
        }
        Some(table) => ("CSV", channel_csv::parse(&table)?),
        None if swpc_text::is_one(text) => ("SWPC's text list", swpc_text::parse(text)?),
        None if omni_ascii::is_one(text) => (OMNI_ASCII, omni_ascii::parse(text)),
        None if text.lines().take(3).any(|line| line.trim_start().starts_with(['[', '{'])) => {
            of_json(text)?
        }
        None if pattern!(r"\A\d{4}-[\d-]+T[\d:.]+Z,").is_match(text) => {
            bail!("the rows have no header; a HAPI server adds one if asked with include=header")
        }
        None => return Err(table::no_header(text, "a channel such as `p10`")),
    })
}

fn of_json(text: &str) -> anyhow::Result<(&'static str, Parsed)> {
    let as_swpc = match swpc::parse(text.as_bytes()) {
        Ok(parsed) => return Ok(("SWPC's JSON", parsed)),
        Err(error) => error,
    };
    let is_swpc = text.contains("\"energy\"") && text.trim_start().starts_with("[{");
    let json = match json_tables::parse(text) {
        Err(_) if is_swpc => return Err(as_swpc),
        json => json?,
    };
    let (format, table) = match &json.head {
        Head::Hapi(header) => ("HAPI's JSON", saved_hapi::table(header, (&json.rows, 0))?),
        Head::Names(names) => {
            let headings = names.iter().map(|name| Heading::of(name)).collect();
            let time_names = [TIME_NAMES, INDEX_NAMES].concat();
            let table = Table::under(headings, &time_names, (&json.rows, 0), Origin::Json);
            if !time_names.iter().any(|name| table.has(name))
                || !table.columns.iter().any(|name| channel_csv::is_column(name))
            {
                return Err(table::no_header(text, "a channel such as `p10`"));
            }
            ("a JSON table", table)
        }
    };
    Ok((format, Parsed { cut: json.cut, ..channel_csv::parse(&table)? }))
}
