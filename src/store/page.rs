//! Paging by key, which every list shares.

use crate::domain::{Time, all_time};

/// One page of a list, in the order of a whole-number key.
#[derive(Clone, Copy, Debug)]
pub struct Page {
    /// The earliest time, which is included.
    pub start: Time,
    /// The latest time, which is not included.
    pub end: Time,
    /// The key of the previous page's last item.
    pub after: Option<i64>,
    pub newest_first: bool,
    pub limit: i64,
}

impl Page {
    /// The newest `limit` items of all time.
    pub fn newest(limit: i64) -> Self {
        let (start, end) = all_time();
        Self { start, end, after: None, newest_first: true, limit }
    }

    pub(super) fn direction(&self) -> &'static str {
        if self.newest_first { "DESC" } else { "ASC" }
    }

    /// The bounds, neither included, of the keys that may come next.
    pub(super) fn keys(&self) -> (i64, i64) {
        match self.after {
            None => (i64::MIN, i64::MAX),
            Some(key) if self.newest_first => (i64::MIN, key),
            Some(key) => (key, i64::MAX),
        }
    }

    /// `start` and `end` narrowed by the cursor, for lists whose key is a time in microseconds.
    pub(super) fn times(&self) -> (Time, Time) {
        let (low, high) = self.keys();
        let start = Time::from_timestamp_micros(low.saturating_add(1)).unwrap_or(self.start);
        let end = Time::from_timestamp_micros(high).unwrap_or(self.end);
        (start.clamp(self.start, self.end), end.clamp(self.start, self.end))
    }
}
