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
    let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}

/// `Retry-After`, in seconds or as a date.
pub fn retry_after(headers: &header::HeaderMap) -> Option<Duration> {
    let text = headers.get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    let as_date = || (DateTime::parse_from_rfc2822(text).ok()?.to_utc() - Utc::now()).to_std().ok();
    text.parse().ok().map(Duration::from_secs).or_else(as_date)
}
