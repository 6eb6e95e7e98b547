//! Observed rows beside what was issued at each, and the storms among them.

use std::{collections::BTreeMap, ops::Range};

use super::{
    said::{Issued, Said, Timing},
    truth,
};
use crate::domain::{DAY_STEPS, HOUR_STEPS, Limit, Row, STEP, Slot, Time, minutes};

/// From the end of a row's average to its appearance in the live feed.
const FEED_DELAY_MINUTES: i64 = 8;
/// A daemon that misses no more forecasts in a row than this was not down, and answers for them.
const LONGEST_SILENCE_STEPS: i64 = 6;

/// Observed rows with what was said at each, and the storms among them.
pub struct TrackRecord {
    pub limit: Limit,
    pub rows: Vec<Row>,
    /// One for each of `rows`.
    pub said: Vec<Said>,
    /// When a live forecaster issued nothing, in order. No figure of these rows is scored, but a
    /// storm among them is a miss.
    pub downtime: Vec<Range<Slot>>,
    pub(super) storm_slots: Vec<Slot>,
    /// Storm starts with no storm in the day before, and the two hours before mostly present.
    pub onsets: Vec<Slot>,
    /// For each row: whether there was no storm in the 24 hours up to it.
    pub(super) calm: Vec<bool>,
}

impl TrackRecord {
    /// Of a forecaster that has said nothing yet.
    pub fn new(limit: Limit, rows: Vec<Row>) -> Self {
        let storm_slots = truth::storm_slots(&rows, limit.threshold_pfu);
        let is_calm = |slot| {
            truth::steps_since_storm(&storm_slots, slot).is_none_or(|since| since > DAY_STEPS)
        };
        let calm = rows.iter().map(|row| is_calm(row.slot)).collect();
        let starts = storm_slots
            .chunk_by(|&a, &b| b - a <= DAY_STEPS)
            .map(|storm| storm[0])
            .collect::<Vec<_>>();
        let (said, downtime) = (vec![Said::SILENT; rows.len()], Vec::new());
        let mut record =
            Self { limit, rows, said, downtime, storm_slots, onsets: Vec::new(), calm };
        let seen_coming = |&start: &Slot| {
            let before = &record.rows[record.between(start - 2 * HOUR_STEPS, start - 1)];
            before.iter().filter(|row| row.value < limit.threshold_pfu).count() >= 20
        };
        record.onsets = starts.into_iter().filter(seen_coming).collect();
        record
    }

    /// It takes the place of what was said at `slot`. With no row there, it cannot be scored.
    pub fn enter(&mut self, slot: Slot, said: Said) {
        if let Some(index) = self.index_of(slot) {
            self.said[index] = said;
        }
    }

    /// `p10` are the observed rows above 10 MeV.
    pub fn enter_all(&mut self, issued: &BTreeMap<Slot, Issued>, p10: &[Row]) {
        for (&row, said) in self.rows.iter().zip(&mut self.said) {
            if let Some(issued) = issued.get(&row.slot) {
                *said = Said::on_time(issued, self.limit, row, p10);
            }
        }
    }

    /// Forgets what was said, so that another forecaster can be scored on the same rows.
    pub fn clear(&mut self) {
        self.said.fill(Said::SILENT);
        self.downtime.clear();
    }

    /// Notes each long stretch before `end` with no forecast on time, whether it has rows or not.
    pub fn find_downtime(&mut self, end: Slot) {
        let on_time =
            self.rows.iter().zip(&self.said).filter(|(_, said)| said.timing == Timing::OnTime);
        let mut previous: Option<Slot> = None;
        for slot in on_time.map(|(row, _)| row.slot).chain([end]) {
            if let Some(previous) =
                previous.filter(|&previous| slot - previous > LONGEST_SILENCE_STEPS + 1)
            {
                self.downtime.push(previous + 1..slot);
            }
            previous = Some(slot);
        }
    }

    pub(super) fn is_down(&self, slot: Slot) -> bool {
        let next = self.downtime.partition_point(|span| span.end <= slot);
        self.downtime.get(next).is_some_and(|span| span.contains(&slot))
    }

    /// How many of `rows` anything was said at.
    pub fn rows_covered(&self) -> usize {
        self.said.iter().filter(|said| said.timing != Timing::Silent).count()
    }

    /// For each row: whether a warning stood.
    pub fn warned(&self) -> Vec<bool> {
        let (mut warned, mut stands) = (Vec::with_capacity(self.said.len()), false);
        for said in &self.said {
            match said.timing {
                Timing::Silent => {}
                Timing::OnTime => stands = said.warning,
                Timing::Late => stands &= said.warning,
            }
            warned.push(stands && said.warning);
        }
        warned
    }

    /// Whether it has most rows of its span. Days that were picked for their storms would give
    /// away whether one comes, so they cannot score the days ahead.
    pub fn is_continuous(&self) -> bool {
        let ends = self.rows.first().zip(self.rows.last());
        ends.is_some_and(|(first, last)| 4 * self.rows.len() as i64 >= 3 * (last.slot - first.slot))
    }

    /// The indices of the rows from `first` to `last`, both included.
    pub fn between(&self, first: Slot, last: Slot) -> Range<usize> {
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
        self.said[index].issued_at.unwrap_or(self.rows[index].time() + STEP)
    }

    /// The same, with the feed's delay where it is not already in the issue time.
    pub(super) fn known_live_at(&self, index: usize) -> Time {
        self.said[index].issued_at.unwrap_or(self.known_at(index) + minutes(FEED_DELAY_MINUTES))
    }
}
