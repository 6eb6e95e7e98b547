//! HAPI's request parameters, and the status codes for what is wrong with them.

use std::collections::BTreeMap;

use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};

use super::datasets::Dataset;
use crate::{
    api::http::problem::Problem,
    domain::{Time, all_time, quoted},
    sources::stamp,
};

pub const VERSION: &str = "3.1";
/// HAPI 2's names, which version 3 must still take.
const OLD_NAMES: [(&str, &str); 3] =
    [("id", "dataset"), ("time.min", "start"), ("time.max", "stop")];

#[derive(Debug)]
pub struct HapiError {
    http: StatusCode,
    code: u16,
    message: String,
}

impl HapiError {
    pub fn new(code: u16, cause: impl std::fmt::Display) -> Self {
        let is_unknown_name = matches!(code, 1406 | 1407);
        let http = if is_unknown_name { StatusCode::NOT_FOUND } else { StatusCode::BAD_REQUEST };
        Self { http, code, message: format!("Bad request - {cause}") }
    }
}

impl From<Problem> for HapiError {
    fn from(problem: Problem) -> Self {
        let message = format!("Internal server error - {problem}");
        Self { http: StatusCode::INTERNAL_SERVER_ERROR, code: 1500, message }
    }
}

impl IntoResponse for HapiError {
    fn into_response(self) -> Response {
        let status = json!({"code": self.code, "message": self.message});
        (self.http, Json(json!({"HAPI": VERSION, "status": status}))).into_response()
    }
}

/// A request's parameters, by their HAPI 3 names.
pub struct Request(BTreeMap<String, String>);

impl Request {
    /// Refuses a parameter that is not among `known`, or is given twice.
    pub fn read(query: Option<String>, known: &[&str]) -> Result<Self, HapiError> {
        let mut request = Self(BTreeMap::new());
        for (name, value) in url::form_urlencoded::parse(query.unwrap_or_default().as_bytes()) {
            let renamed = OLD_NAMES.iter().find(|(old, _)| *old == name);
            let name = renamed.map_or(&*name, |(_, new)| new);
            if !known.contains(&name) {
                return Err(HapiError::new(
                    1401,
                    format!("unknown API parameter name {}", quoted(name)),
                ));
            }
            if request.get(name).is_some() {
                return Err(HapiError::new(1400, format!("{name} is given twice")));
            }
            request.0.insert(name.into(), value.into());
        }
        Ok(request)
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub fn dataset(&self) -> Result<Dataset, HapiError> {
        let id = self.get("dataset").ok_or_else(|| HapiError::new(1400, "dataset is missing"))?;
        let dataset = Dataset::all().find(|dataset| dataset.id() == id);
        dataset.ok_or_else(|| HapiError::new(1406, format!("unknown dataset id {}", quoted(id))))
    }

    /// The places among `parameters` of those asked for. The time is always the first.
    pub fn columns(&self, parameters: &[Value]) -> Result<Vec<usize>, HapiError> {
        // Clients send an empty list to mean all of them.
        let Some(names) = self.get("parameters").filter(|names| !names.is_empty()) else {
            return Ok((0..parameters.len()).collect());
        };
        let place = |name: &str| {
            let place = parameters.iter().position(|parameter| parameter["name"] == name);
            place.ok_or_else(|| {
                HapiError::new(1407, format!("unknown dataset parameter {}", quoted(name)))
            })
        };
        let mut columns = names.split(',').map(place).collect::<Result<Vec<_>, _>>()?;
        if !columns.is_sorted_by(|a, b| a < b) {
            return Err(HapiError::new(1411, "out of order or duplicate parameters"));
        }
        if columns[0] != 0 {
            columns.insert(0, 0);
        }
        Ok(columns)
    }

    pub fn span(&self) -> Result<(Time, Time), HapiError> {
        let time = |name: &str, code| {
            let text =
                self.get(name).ok_or_else(|| HapiError::new(code, format!("{name} is missing")))?;
            stamp::parse_hapi(text).ok_or_else(|| {
                let text = quoted(text);
                HapiError::new(
                    code,
                    format!("{name} {text} is not a time such as 2024-05-10T13:35Z"),
                )
            })
        };
        let start = time("start", 1402)?;
        let stop = time("stop", 1403)?;
        if start >= stop {
            return Err(HapiError::new(1404, "start time equal to or after stop time"));
        }
        let (earliest, latest) = all_time();
        Ok((start.clamp(earliest, latest), stop.clamp(earliest, latest)))
    }
}
