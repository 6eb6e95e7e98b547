//! What a HAPI server says of its columns, in `info` or above its data.

use anyhow::Context;
use chrono::TimeDelta;
use serde::Deserialize;
use serde_json::Value;

/// No server sends this many. The limit keeps a huge `size` from filling the memory.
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

    fn column_count(&self) -> usize {
        self.size.iter().fold(1, |count, &length| count.saturating_mul(length.into()))
    }
}

impl Header {
    pub fn of(reply: &Value) -> anyhow::Result<Self> {
        Self::deserialize(reply).context("its parameters have an unknown shape")
    }

    /// The parameter of each column. The columns of an array have none, since none is read.
    pub fn columns(&self) -> Vec<Option<&Parameter>> {
        let mut columns = Vec::new();
        for parameter in &self.parameters {
            match parameter.column_count() {
                1 => columns.push(Some(parameter)),
                count => columns.extend(std::iter::repeat_n(None, count.min(MAX_COLUMNS))),
            }
            columns.truncate(MAX_COLUMNS);
        }
        columns
    }

    /// Reads an ISO 8601 duration such as `PT5M`.
    pub fn cadence(&self) -> Option<TimeDelta> {
        let pattern = pattern!(
            r"^P(?:(?<days>\d{1,4})D)?T?(?:(?<hours>\d{1,4})H)?(?:(?<minutes>\d{1,5})M)?(?:(?<seconds>\d{1,6})S)?$"
        );
        let found = pattern.captures(self.cadence.as_deref()?)?;
        let number = |name| found.name(name).map_or(0, |part| part.as_str().parse().unwrap_or(0));
        Some(
            TimeDelta::days(number("days"))
                + TimeDelta::hours(number("hours"))
                + TimeDelta::minutes(number("minutes"))
                + TimeDelta::seconds(number("seconds")),
        )
    }
}

/// How many halves of its interval lie before a stamp at `location`: 0 at the start, 1 in the
/// middle and 2 at the end.
pub fn half_intervals_before_stamp(location: &str) -> i32 {
    let pattern = pattern!(
        r"(?i)(?:\b|_)(?:(?<end>end|ending|stop)|cent(?:er|re)d?|middle|mid|midpoint)(?:\b|_)"
    );
    match pattern.captures(location) {
        Some(found) if found.name("end").is_some() => 2,
        Some(_) => 1,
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
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
