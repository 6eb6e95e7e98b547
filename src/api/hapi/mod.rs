//! A HAPI 3.1 server, the heliophysics standard for time series.

mod datasets;
mod request;

use std::sync::Arc;

use axum::{
    Json, Router,
    body::Body,
    extract::{RawQuery, State},
    http::header,
    middleware::map_response,
    response::{Html, IntoResponse, Redirect, Response},
    routing::get,
};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use serde_json::{Value, json};

use self::{
    datasets::{Dataset, Record, stamp},
    request::{HapiError, Request, VERSION},
};
use super::http::shared::Api;
use crate::{domain::STEP, store::page::Page};

/// A reply of any length holds only this many records, and no connection between reads.
const RECORDS_PER_READ: usize = 5_000;

pub fn routes() -> Router<Api> {
    Router::new()
        .route("/hapi", get(show_landing))
        .route("/hapi/about", get(show_about))
        .route("/hapi/capabilities", get(show_capabilities))
        .route("/hapi/catalog", get(show_catalog))
        .route("/hapi/info", get(show_info))
        .route("/hapi/data", get(stream_data))
        .route("/hapi/", get(async || Redirect::permanent("../hapi")))
        .route("/hapi/{*endpoint}", get(refuse_unknown_endpoint))
        .layer(map_response(allow_any_origin))
}

async fn refuse_unknown_endpoint() -> HapiError {
    HapiError::new(1400, "unknown endpoint; they are about, capabilities, catalog, info and data")
}

/// HAPI's clients run in other sites' pages. A browser sends them no token of ours.
async fn allow_any_origin(reply: Response) -> impl IntoResponse {
    let headers = [
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "Content-Type"),
    ];
    (headers, reply)
}

/// `fields`, with the version and status that open every reply.
fn ok(fields: Value) -> Value {
    let mut reply = json!({"HAPI": VERSION, "status": {"code": 1200, "message": "OK"}});
    for (name, value) in fields.as_object().into_iter().flatten() {
        reply[name] = value.clone();
    }
    reply
}

async fn show_landing(State(api): State<Api>) -> Html<String> {
    let page = maud::html! {
        (maud::DOCTYPE)
        title { "sepcast HAPI server" }
        h1 { (api.mode.label()) "sepcast HAPI " (VERSION) " server" }
        p { "Observations and forecasts. sepcast is not an official warning service." }
        ul {
            @for path in ["hapi/about", "hapi/capabilities", "hapi/catalog", "hapi/info?dataset=p10"] {
                li { a href=(path) { (path) } }
            }
        }
    };
    Html(page.into_string())
}

async fn show_about(
    State(api): State<Api>,
    RawQuery(query): RawQuery,
) -> Result<Json<Value>, HapiError> {
    Request::read(query, &[])?;
    Ok(Json(ok(json!({
        "id": "sepcast",
        "title": format!("{}sepcast", api.mode.label()),
        "contact": "The operator of this server",
        "description": "Data of NOAA SWPC and NASA, and unofficial forecasts of proton flux.",
    }))))
}

async fn show_capabilities(RawQuery(query): RawQuery) -> Result<Json<Value>, HapiError> {
    Request::read(query, &[])?;
    Ok(Json(ok(json!({"outputFormats": ["csv", "json"]}))))
}

async fn show_catalog(
    State(api): State<Api>,
    RawQuery(query): RawQuery,
) -> Result<Json<Value>, HapiError> {
    Request::read(query, &[])?;
    let mut catalog = Vec::new();
    for dataset in Dataset::all() {
        if !dataset.records(&api, Page::newest(1)).await?.is_empty() {
            catalog.push(json!({"id": dataset.id(), "title": dataset.title(api.mode)}));
        }
    }
    Ok(Json(ok(json!({"catalog": catalog}))))
}

async fn show_info(
    State(api): State<Api>,
    RawQuery(query): RawQuery,
) -> Result<Json<Value>, HapiError> {
    let request = Request::read(query, &["dataset", "parameters", "resolve_references"])?;
    let dataset = request.dataset()?;
    Ok(Json(info(&api, dataset, &request.columns(&dataset.parameters())?).await?))
}

async fn info(api: &Api, dataset: Dataset, columns: &[usize]) -> Result<Value, HapiError> {
    let parameters = dataset.parameters();
    let now = api.clock.now();
    let (first, last) = dataset.extent(api).await?.unwrap_or((now, now));
    let mut info = ok(json!({
        "description": dataset.title(api.mode),
        "startDate": stamp(first),
        // A request leaves out its stop, so this lies past the last record.
        "stopDate": stamp(last + STEP),
        "timeStampLocation": "begin",
        "parameters": columns.iter().map(|&column| &parameters[column]).collect::<Vec<_>>(),
    }));
    if let Some(cadence) = dataset.cadence() {
        info["cadence"] = cadence.into();
    }
    Ok(info)
}

async fn stream_data(
    State(api): State<Api>,
    RawQuery(query): RawQuery,
) -> Result<Response, HapiError> {
    let request =
        Request::read(query, &["dataset", "start", "stop", "parameters", "include", "format"])?;
    let dataset = request.dataset()?;
    let (start, end) = request.span()?;
    let columns = request.columns(&dataset.parameters())?;
    let format = request.get("format").unwrap_or("csv");
    if !matches!(format, "csv" | "json") {
        return Err(HapiError::new(1409, "unsupported output format; use csv or json"));
    }
    if request.get("include").is_some_and(|include| include != "header") {
        return Err(HapiError::new(1410, "unsupported include value; use header"));
    }
    let page =
        Page { start, end, after: None, newest_first: false, limit: RECORDS_PER_READ as i64 };
    let first = dataset.records(&api, page).await?;
    let mut info = info(&api, dataset, &columns).await?;
    info["format"] = format.into();
    if first.is_empty() {
        info["status"] = json!({"code": 1201, "message": "OK - no data for time range"});
    }

    let info = info.to_string();
    let is_json = format == "json";
    let (media_type, opening, closing) = if is_json {
        // The records go inside the info object, so its closing brace comes after them.
        let open_info = &info[..info.len() - 1];
        ("application/json", format!("{open_info},\"data\":["), "]}\n")
    } else if request.get("include").is_some() {
        ("text/csv", format!("#{info}\n"), "")
    } else {
        ("text/csv", String::new(), "")
    };
    let mut writer = RecordWriter { columns, is_json, has_written: false };
    let lines = batches(api, dataset, page, first).map_ok(move |batch| writer.write(&batch));
    let body = stream::iter([Ok(opening)]).chain(lines).chain(stream::iter([Ok(closing.into())]));
    Ok(([(header::CONTENT_TYPE, media_type)], Body::from_stream(body)).into_response())
}

/// Turns a reply's records into text, a batch at a time.
struct RecordWriter {
    columns: Vec<usize>,
    is_json: bool,
    has_written: bool,
}

impl RecordWriter {
    fn write(&mut self, batch: &[Record]) -> String {
        let mut text = String::new();
        for record in batch {
            let cells: Vec<&Value> =
                self.columns.iter().map(|&column| &record.cells[column]).collect();
            if self.is_json {
                text += if self.has_written { ",\n" } else { "\n" };
                text += &json!(cells).to_string();
            } else {
                text += &cells.into_iter().map(csv_cell).collect::<Vec<_>>().join(",");
                text += "\n";
            }
            self.has_written = true;
        }
        text
    }
}

/// No text cell can hold a comma or a quote, so none is quoted.
fn csv_cell(cell: &Value) -> String {
    match cell {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// `first`, and the rest of the page's span. An error breaks the reply off, so that a client
/// cannot take a part for the whole.
fn batches(
    api: Api,
    dataset: Dataset,
    page: Page,
    first: Vec<Record>,
) -> impl Stream<Item = Result<Vec<Record>, String>> {
    // Only a full batch has a cursor, since only then can there be more.
    let cursor = |batch: &[Record]| Some(batch.get(RECORDS_PER_READ - 1)?.time.timestamp_micros());
    let rest = stream::try_unfold((api, cursor(&first)), move |(api, after)| async move {
        if after.is_none() {
            return Ok(None);
        }
        if api.stop.is_cancelled() {
            return Err("the daemon is stopping".to_owned());
        }
        let _permit = Arc::clone(&api.downloads).acquire_owned().await;
        let batch = dataset.records(&api, Page { after, ..page }).await;
        let batch = batch.map_err(|problem| problem.to_string())?;
        let after = cursor(&batch);
        Ok(Some((batch, (api, after))))
    });
    stream::iter([Ok(first)]).chain(rest)
}
