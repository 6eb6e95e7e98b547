//! A HAPI server's reply as a file: JSON, or CSV with its header.

use anyhow::Context;
use serde_json::Value;

use super::table::{Heading, Origin, Table};
use crate::sources::hapi_header::{Header, Parameter};

/// The header of a CSV reply, whose lines each start with `#`, and the rows with the lines above them.
pub fn split_csv(text: &str) -> Option<(Value, (&str, usize))> {
    let is_above = |line: &&str| line.starts_with('#') || line.trim().is_empty();
    let lines: Vec<&str> = text.split_inclusive('\n').take_while(is_above).collect();
    let json: String = lines.iter().map(|line| line.trim_start_matches('#')).collect();
    let header: Value = serde_json::from_str(&json).ok()?;
    let rows = &text[lines.iter().map(|line| line.len()).sum()..];
    header.get("parameters").is_some().then_some((header, (rows, lines.len())))
}

pub fn table<'a>(header: &Value, rows: (&'a str, usize)) -> anyhow::Result<Table<'a>> {
    let header = Header::of(header)?;
    let heading = |parameter: Option<&Parameter>| {
        let Some(parameter) = parameter else { return Heading::named("array") };
        let mut heading = Heading::named(&parameter.name);
        heading.remark(parameter.units.as_str().unwrap_or_default());
        heading.fills.extend(parameter.fill());
        heading
    };
    let mut headings: Vec<Heading> = header.columns().into_iter().map(heading).collect();
    // The time comes first, under any name.
    let time = headings.first_mut().context("its header lists no parameter")?;
    *time = Heading {
        remarks: Vec::from_iter(header.time_stamp_location.clone()),
        ..Heading::named("time")
    };
    // One server lists a name twice, and its first is the one meant.
    for at in 1..headings.len() {
        if headings[..at].iter().any(|earlier| earlier.name == headings[at].name) {
            headings[at].name = "again".into();
        }
    }
    Ok(Table::under(headings, &["time"], rows, Origin::Hapi(header.cadence()))
        .separated_as_its_rows())
}
