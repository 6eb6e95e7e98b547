//! What a HAPI server says of its columns, in `info` or above its data.

use anyhow::Context;
use chrono::TimeDelta;
use serde::Deserialize;
use serde_json::Value;

/// More than any server sends, and few enough to list.
const MAX_COLUMNS: usize = 10_000;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Header {
    parameters: Vec<Parameter>,
    cadence: Option<String>,
    pub time_stamp_location: Option<String>,
}

#[derive(Deserialize)]
pub struct Parameter {
    pub name: String,
    #[serde(default)]
    fill: Value,
    #[serde(default)]
    pub units: Value,
    /// An array parameter takes this many columns.
    #[serde(default)]
    size: Vec<u16>,
}

impl Parameter {
    pub fn fill(&self) -> Option<f64> {
        cell(&self.fill).trim().parse().ok()
    }
}

impl Header {
    pub fn of(reply: &Value) -> anyhow::Result<Self> {
        Self::deserialize(reply).context("its parameters have an unknown shape")
    }

    /// The parameter of each column. The columns of an array have none, since none is read.
    pub fn columns(&self) -> Vec<Option<&Parameter>> {
        let columns = self.parameters.iter().flat_map(|own| {
            let width = own.size.iter().fold(1usize, |all, &one| all.saturating_mul(one.into()));
            std::iter::repeat_n((width == 1).then_some(own), width)
        });
        columns.take(MAX_COLUMNS).collect()
    }

    pub fn cadence(&self) -> Option<TimeDelta> {
        let form = pattern!(r"^P(?:(\d{1,4})D)?T?(?:(\d{1,4})H)?(?:(\d{1,5})M)?(?:(\d{1,6})S)?$");
        let parts = form.captures(self.cadence.as_deref()?)?;
        let seconds = [86_400, 3_600, 60, 1].iter().zip(parts.iter().skip(1));
        let seconds =
            seconds.filter_map(|(unit, part)| Some(unit * part?.as_str().parse::<i64>().ok()?));
        Some(TimeDelta::seconds(seconds.sum()))
    }
}

/// How many halves of its interval lie before a stamp that is said to be at `location`.
pub fn halves_before(location: &str) -> i32 {
    match pattern!(r"(?i)(?:\b|_)(?:(end|ending|stop)|cent(?:er|re)d?|middle|mid|midpoint)(?:\b|_)")
        .captures(location)
    {
        Some(found) => 1 + i32::from(found.get(1).is_some()),
        None => 0,
    }
}

/// A row of JSON as the cells that CSV would have, with arrays spread out.
pub fn cells(row: &Value) -> Vec<String> {
    match row {
        Value::Array(inner) => inner.iter().flat_map(cells).collect(),
        other => vec![cell(other)],
    }
}

pub fn cell(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
