//! The console and the API's reference page. They hold no data, so they need no token.

use axum::{
    Router,
    extract::Path,
    http::header,
    middleware::map_response,
    response::{IntoResponse, Response},
    routing::get,
};
use include_dir::{Dir, include_dir};
use utoipa_swagger_ui::{Config, SwaggerUi};

use super::http::{problem::Problem, shared::Api};
use crate::domain::quoted;

static ASSETS: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/api/page/assets");

/// Has the browser itself refuse outside requests, and any script that came in as data.
const POLICY: &str = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'";

pub fn routes() -> Router<Api> {
    Router::new()
        .route("/", get(async || asset("index.html")))
        .merge(reference())
        .route("/assets/{*path}", get(async |Path(path): Path<String>| asset(&path)))
}

/// Swagger UI, built into the binary, and told not to have the document validated outside.
fn reference() -> Router<Api> {
    let config = Config::from("../openapi.json")
        .validator_url("none")
        .try_it_out_enabled(true)
        .use_base_layout();
    let policy = async |reply: Response| ([(header::CONTENT_SECURITY_POLICY, POLICY)], reply);
    Router::from(SwaggerUi::new("/reference").config(config)).layer(map_response(policy))
}

fn asset(path: &str) -> Result<Response, Problem> {
    let missing = || Problem::not_found(format!("there is no asset {}", quoted(path)));
    let file = ASSETS.get_file(path).ok_or_else(missing)?;
    let media_type = match path.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => return Err(missing()),
    };
    let headers = [
        (header::CONTENT_TYPE, media_type),
        // An upgraded daemon must not be read by the last version's scripts.
        (header::CACHE_CONTROL, "no-cache"),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    Ok((headers, file.contents()).into_response())
}
