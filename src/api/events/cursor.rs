//! How far a stream has got through the alerts.
//!
//! Alerts are numbered before they commit, so a lower number can appear after a higher one, or
//! never. The cursor therefore holds up no alert for a missing number, and does not pass that
//! number until no transaction can still be holding it.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

const LONGEST_TRANSACTION: Duration = Duration::from_secs(120);

pub struct Cursor {
    /// Every alert up to this number has been seen. A client resumes from it.
    pub settled: i64,
    /// The higher numbers that have been seen, and when.
    ahead: BTreeMap<i64, Instant>,
}

impl Cursor {
    pub fn after(number: i64) -> Self {
        Self { settled: number, ahead: BTreeMap::new() }
    }

    pub fn seen_ahead(&self) -> usize {
        self.ahead.len()
    }

    /// Notes an alert, and says whether it is new.
    pub fn see(&mut self, number: i64, now: Instant) -> bool {
        let is_new = number > self.settled && !self.ahead.contains_key(&number);
        if is_new {
            self.ahead.insert(number, now);
        }
        while let Some((&next, &seen_at)) = self.ahead.first_key_value() {
            let follows_on = next == self.settled + 1;
            let gap_is_final = now - seen_at > LONGEST_TRANSACTION;
            if !follows_on && !gap_is_final {
                break;
            }
            self.ahead.remove(&next);
            self.settled = next;
        }
        is_new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_alert_that_commits_late_is_not_skipped() {
        let mut cursor = Cursor::after(4);
        let now = Instant::now();
        assert!(cursor.see(6, now));
        assert_eq!(cursor.settled, 4);
        assert!(cursor.see(5, now));
        assert!(!cursor.see(6, now));
        assert_eq!(cursor.settled, 6);
    }

    #[test]
    fn a_number_that_was_rolled_back_is_passed_in_time() {
        let mut cursor = Cursor::after(4);
        let now = Instant::now();
        assert!(cursor.see(6, now));
        assert!(!cursor.see(6, now + LONGEST_TRANSACTION * 2));
        assert_eq!((cursor.settled, cursor.seen_ahead()), (6, 0));
    }
}
