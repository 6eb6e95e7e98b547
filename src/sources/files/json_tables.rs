//! JSON that is a table: SWPC's arrays of arrays, HAPI's replies and what pandas saves.

use anyhow::{Context, bail, ensure};
use serde_json::{Map, Value};

use crate::sources::hapi_header::{cell, cells};

/// Such JSON is held whole, at many times its size.
const MAX_BYTES: usize = 64 << 20;
const MAX_COLUMNS: usize = 1_000;

pub struct JsonTable {
    pub head: Head,
    /// The rows as CSV, so that one reader judges every table.
    pub rows: String,
    pub cut: bool,
}

pub enum Head {
    Names(Vec<String>),
    Hapi(Value),
}

pub fn parse(text: &str) -> anyhow::Result<JsonTable> {
    ensure!(
        text.len() <= MAX_BYTES,
        "a JSON table may hold {} MiB; save it as CSV",
        MAX_BYTES >> 20
    );
    let (values, cut) = values(text)?;
    let mut values = values.into_iter();
    let (head, rows) = match (values.next().context("the file is empty")?, values.len()) {
        (Value::Array(mut rows), _) => {
            for more in values {
                let Value::Array(more) = more else {
                    bail!("an array is followed by something else")
                };
                rows.extend(more);
            }
            of_array(rows)?
        }
        (Value::Object(whole), 0) => of_object(whole)?,
        (first, _) => of_array(std::iter::once(first).chain(values).collect())?,
    };
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.write_record(row))?;
    Ok(JsonTable { head, rows: String::from_utf8(writer.into_inner()?)?, cut })
}

/// The values of `text`, one after another, and whether an array of arrays had to be closed.
fn values(text: &str) -> anyhow::Result<(Vec<Value>, bool)> {
    let all = |text: &str| {
        serde_json::Deserializer::from_str(text).into_iter().collect::<Result<Vec<Value>, _>>()
    };
    match (all(text), text.rfind(']')) {
        (Ok(values), _) => Ok((values, false)),
        (Err(error), last) => {
            let closed = last
                .filter(|_| error.is_eof())
                .and_then(|last| all(&format!("{}]", &text[..=last])).ok());
            Ok((closed.ok_or(error).context("the JSON is damaged or cut short")?, true))
        }
    }
}

type Rows = Vec<Vec<String>>;

fn of_array(rows: Vec<Value>) -> anyhow::Result<(Head, Rows)> {
    if let Some(names @ Value::Array(_)) = rows.first() {
        return Ok((Head::Names(cells(names)), rows[1..].iter().map(cells).collect()));
    }
    let records = rows
        .iter()
        .map(|row| row.as_object().context("the JSON's rows are neither arrays nor objects"));
    let records = records.collect::<anyhow::Result<Vec<_>>>()?;
    let mut names: Vec<&String> = Vec::new();
    for name in records.iter().flat_map(|record| record.keys()) {
        if !names.contains(&name) {
            names.push(name);
            ensure!(names.len() <= MAX_COLUMNS, "the JSON has over {MAX_COLUMNS} columns");
        }
    }
    let row = |record: &&Map<String, Value>| {
        names.iter().map(|&name| record.get(name).map(cell).unwrap_or_default()).collect()
    };
    let rows = records.iter().map(row).collect();
    Ok((Head::Names(names.into_iter().cloned().collect()), rows))
}

fn of_object(mut whole: Map<String, Value>) -> anyhow::Result<(Head, Rows)> {
    let data = whole.shift_remove("data").or_else(|| whole.shift_remove("items"));
    match (data, whole.get("columns")) {
        (Some(Value::Array(rows)), _) if whole.contains_key("parameters") => {
            Ok((Head::Hapi(whole.into()), rows.iter().map(cells).collect()))
        }
        (Some(Value::Array(rows)), Some(names)) => {
            let index = whole
                .get("index")
                .map(cells)
                .unwrap_or_default()
                .into_iter()
                .chain(std::iter::repeat(String::new()));
            let rows =
                index.zip(&rows).map(|(key, row)| [vec![key], cells(row)].concat()).collect();
            Ok((Head::Names([vec!["index".into()], cells(names)].concat()), rows))
        }
        (Some(Value::Array(rows)), None) => of_array(rows),
        _ if whole.values().all(|own| own.is_object() || own.is_array()) => {
            of_array(records_of(whole))
        }
        _ => of_array(vec![whole.into()]),
    }
}

/// From objects by time, or from columns by name. The keys of the rows become the column `index`.
fn records_of(whole: Map<String, Value>) -> Vec<Value> {
    let is_by_time =
        whole.keys().all(|key| key.len() > 9 && key.starts_with(|c: char| c.is_ascii_digit()));
    let mut records = Map::new();
    for (outer, inner) in whole {
        let inner: Vec<(String, Value)> = match inner {
            Value::Array(all) => {
                all.into_iter().enumerate().map(|(at, own)| (at.to_string(), own)).collect()
            }
            Value::Object(all) => all.into_iter().collect(),
            _ => Vec::new(),
        };
        for (inner, value) in inner {
            let (key, name) = if is_by_time { (&outer, &inner) } else { (&inner, &outer) };
            records.entry(key).or_insert_with(|| serde_json::json!({"index": key}))[name] = value;
        }
    }
    records.into_iter().map(|(_, record)| record).collect()
}
