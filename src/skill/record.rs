//! Observed rows beside what was issued at each, and the storms among them.

use std::collections::BTreeMap;

use super::truth;
use crate::domain::{DAY_STEPS, Estimates, HOUR_STEPS, Limit, Row, STEP, Slot, Time, minutes};

/// From the end of a row's average to its appearance in the live feed.
const FEED_DELAY_MINUTES: i64 = 8;

/// What was said at one base time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Issued {
    pub estimates: Estimates,
    /// The chances of a storm at 10 pfu above 10 MeV, up to three days, whatever the record's limit.
    pub storms: Estimates,
    pub warning: bool,
    pub watch: Option<bool>,
    /// `None` in a hindcast, where a row counts as known when its average ends.
    pub issued_at: Option<Time>,
}

/// Observed rows with what was said at each, and the storms among them.
pub struct TrackRecord {
    pub limit: Limit,
    pub rows: Vec<Row>,
    /// One for each of `rows`; empty where nothing was said.
    pub issued: Vec<Issued>,
    /// How many of `rows` anything was said at.
    pub rows_covered: usize,
    pub(super) storm_slots: Vec<Slot>,
    /// Storm starts with no storm in the day before, and the two hours before mostly present.
    pub onsets: Vec<Slot>,
    /// For each row: whether there was no storm in the 24 hours up to it.
    pub(super) calm: Vec<bool>,
}

impl TrackRecord {
    pub fn new(limit: Limit, rows: Vec<Row>, mut issued: BTreeMap<Slot, Issued>) -> Self {
        let storm_slots = truth::storm_slots(&rows, limit.threshold_pfu);
        let is_calm = |slot| {
            truth::steps_since_storm(&storm_slots, slot).is_none_or(|since| since > DAY_STEPS)
        };
        let calm = rows.iter().map(|row| is_calm(row.slot)).collect();
        let starts = storm_slots
            .chunk_by(|&a, &b| b - a <= DAY_STEPS)
            .map(|storm| storm[0])
            .collect::<Vec<_>>();
        let rows_covered = rows.iter().filter(|row| issued.contains_key(&row.slot)).count();
        let issued = rows.iter().map(|row| issued.remove(&row.slot).unwrap_or_default()).collect();
        let mut record =
            Self { limit, rows, issued, rows_covered, storm_slots, onsets: Vec::new(), calm };
        let seen_coming = |&start: &Slot| {
            let before = &record.rows[record.between(start - 2 * HOUR_STEPS, start - 1)];
            before.iter().filter(|row| row.value < limit.threshold_pfu).count() >= 20
        };
        record.onsets = starts.into_iter().filter(seen_coming).collect();
        record
    }

    /// Whether it has most rows of its span. Days that were picked for their storms would give
    /// away whether one comes, so they cannot score the days ahead.
    pub fn is_continuous(&self) -> bool {
        let ends = self.rows.first().zip(self.rows.last());
        ends.is_some_and(|(first, last)| 4 * self.rows.len() as i64 >= 3 * (last.slot - first.slot))
    }

    /// The indices of the rows from `first` to `last`, both included.
    pub fn between(&self, first: Slot, last: Slot) -> std::ops::Range<usize> {
        self.rows.partition_point(|row| row.slot < first)
            ..self.rows.partition_point(|row| row.slot <= last)
    }

    pub(super) fn index_of(&self, slot: Slot) -> Option<usize> {
        self.rows.binary_search_by_key(&slot, |row| row.slot).ok()
    }

    /// Flux from a tenth of the threshold up counts as active.
    pub(super) fn active_pfu(&self) -> f64 {
        self.limit.threshold_pfu / 10.0
    }

    /// From the last row below the active level, 6 hours back at most, to the first day's peak.
    pub fn rise(&self, onset: Slot) -> std::ops::RangeInclusive<usize> {
        let before = self.between(onset - 6 * HOUR_STEPS, onset);
        let first = before.clone().rfind(|&index| self.rows[index].value < self.active_pfu());
        // Reversed, so that of equal peaks the earliest counts.
        let day = self.between(onset, onset + DAY_STEPS).rev();
        let peak = day.max_by(|&a, &b| self.rows[a].value.total_cmp(&self.rows[b].value));
        first.unwrap_or(before.start)..=peak.unwrap_or(before.start)
    }

    /// For each row: whether a row at `pfu` or above lies in the `hold` steps up to it.
    pub fn level_rule(&self, pfu: f64, hold: i64) -> Vec<bool> {
        self.held(hold, |index| self.rows[index].value >= pfu)
    }

    pub fn held(&self, hold: i64, triggers: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut until = None;
        let warned = self.rows.iter().enumerate().map(|(index, row)| {
            if triggers(index) {
                until = Some(row.slot + hold);
            }
            Some(row.slot) < until
        });
        warned.collect()
    }

    /// When what was said at row `index` could first be acted on.
    pub(super) fn known_at(&self, index: usize) -> Time {
        self.issued[index].issued_at.unwrap_or(self.rows[index].time() + STEP)
    }

    /// The same, with the feed's delay where it is not already in the issue time.
    pub(super) fn known_live_at(&self, index: usize) -> Time {
        self.issued[index].issued_at.unwrap_or(self.known_at(index) + minutes(FEED_DELAY_MINUTES))
    }
}
