//! Bounds the memory of large replies that their clients have not read yet.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use axum::{
    body::{Body, Bytes, HttpBody},
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use http_body_util::BodyExt;

use super::problem::Problem;

const MAX_UNSENT_BYTES: usize = 128 << 20;
/// Replies up to this size always go out, and the status and the latest forecast are among them.
const SMALL_BYTES: u64 = 64 << 10;

#[derive(Clone, Default)]
pub struct Unsent(Arc<AtomicUsize>);

impl Unsent {
    /// Counts `reply` until it is written, or refuses it if too much is waiting already.
    pub fn admit(self, reply: Response) -> Response {
        let is_small = reply.body().size_hint().upper().is_some_and(|bytes| bytes <= SMALL_BYTES);
        if is_small || is_event_stream(&reply) {
            return reply;
        }
        if self.0.load(Ordering::Relaxed) >= MAX_UNSENT_BYTES {
            let detail = format!(
                "{} MiB of replies are waiting to be read; try again, or ask for less",
                MAX_UNSENT_BYTES >> 20
            );
            let problem = Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail);
            return ([(header::RETRY_AFTER, 5)], problem).into_response();
        }
        reply.map(|body| {
            Body::new(body.map_frame(move |frame| frame.map_data(|bytes| self.count(bytes))))
        })
    }

    fn count(&self, bytes: Bytes) -> Bytes {
        self.0.fetch_add(bytes.len(), Ordering::Relaxed);
        Bytes::from_owner(Counted { bytes, total: self.clone() })
    }
}

/// Event streams are never refused here: they carry alerts, and have a limit of their own.
fn is_event_stream(reply: &Response) -> bool {
    reply.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == "text/event-stream")
}

/// Bytes that leave the total when they are dropped, which is once they are written.
struct Counted {
    bytes: Bytes,
    total: Unsent,
}

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.total.0.fetch_sub(self.bytes.len(), Ordering::Relaxed);
    }
}
