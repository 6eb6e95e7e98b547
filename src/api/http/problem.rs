//! Every HTTP failure, as an RFC 9457 problem document.

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{ContentBuilder, OpenApi, Ref, ResponseBuilder},
};

const MEDIA_TYPE: &str = "application/problem+json";

#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    status: u16,
    /// The cause, and where it can, the fix.
    detail: String,
    /// True where the newest forecast is too old to speak for the present.
    #[serde(skip_serializing_if = "Option::is_none")]
    stale: Option<bool>,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        let title = status.canonical_reason().unwrap_or("Error");
        Self {
            kind: "about:blank",
            title,
            status: status.as_u16(),
            detail: detail.into(),
            stale: None,
        }
    }

    pub fn stale(detail: impl Into<String>) -> Self {
        Self { stale: Some(true), ..Self::new(StatusCode::SERVICE_UNAVAILABLE, detail) }
    }

    pub fn bad_request(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, detail)
    }

    pub fn not_found(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, detail)
    }

    pub fn conflict(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::CONFLICT, detail)
    }

    pub fn database_unavailable() -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "the database is out of reach or too busy")
    }

    /// The cause goes to the log, and stays out of the reply.
    pub fn internal(cause: impl std::fmt::Display) -> Self {
        tracing::error!("a request failed: {cause}");
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the request failed; the daemon's log says why",
        )
    }
}

impl std::fmt::Display for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.detail)
    }
}

impl From<sqlx::Error> for Problem {
    fn from(error: sqlx::Error) -> Self {
        // Classes 08, 53 and 57: a lost connection, no resources, a shutdown or a time-out.
        let is_transient =
            |code: &str| ["08", "53", "57"].iter().any(|class| code.starts_with(class));
        match &error {
            sqlx::Error::Io(_) | sqlx::Error::PoolTimedOut => Self::database_unavailable(),
            sqlx::Error::Database(cause)
                if cause.code().is_some_and(|code| is_transient(&code)) =>
            {
                Self::database_unavailable()
            }
            _ => Self::internal(error),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response = (status, axum::Json(self)).into_response();
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
        if status == StatusCode::UNAUTHORIZED {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

/// Declares the problem document as each operation's reply to any status that it does not list.
pub fn document_on_every_route(document: &mut OpenApi) {
    document.components.get_or_insert_default().schemas.insert("Problem".into(), Problem::schema());
    let content = ContentBuilder::new().schema(Some(Ref::from_schema_name("Problem"))).build();
    let response = ResponseBuilder::new()
        .description("A problem document")
        .content(MEDIA_TYPE, content)
        .build();
    for path in document.paths.paths.values_mut() {
        for operation in
            [&mut path.get, &mut path.post, &mut path.patch, &mut path.delete].into_iter().flatten()
        {
            operation.responses.responses.insert("default".into(), response.clone().into());
        }
    }
}
