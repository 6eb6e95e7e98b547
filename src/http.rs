//! What every HTTP client here shares.

use std::{error::Error, time::Duration};

use chrono::{DateTime, Utc};
use reqwest::header;

pub const USER_AGENT: &str = concat!("sepcast/", env!("CARGO_PKG_VERSION"));

/// The root cause, without the URL, which can hold a secret.
pub fn explain(error: reqwest::Error) -> String {
    if error.is_timeout() {
        return "no answer in time".into();
    }
    let error = error.without_url();
    let mut cause: &dyn Error = &error;
    while let Some(source) = cause.source() {
        cause = source;
    }
    cause.to_string()
}

/// `Retry-After`, in seconds or as a date.
pub fn retry_after(headers: &header::HeaderMap) -> Option<Duration> {
    let text = headers.get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    if let Ok(seconds) = text.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let date = DateTime::parse_from_rfc2822(text).ok()?.to_utc();
    (date - Utc::now()).to_std().ok()
}
