//! A track record's weeks, which are its blocks in the bootstrap.

use crate::domain::{DAY_STEPS, Row, Slot};

const WEEK_STEPS: i64 = 7 * DAY_STEPS;

/// The weeks that have any row, in order.
pub struct Weeks(Vec<i64>);

impl Weeks {
    pub fn of(rows: &[Row]) -> Self {
        let mut weeks = Vec::new();
        for row in rows {
            let week = row.slot.period(WEEK_STEPS);
            if weeks.last() != Some(&week) {
                weeks.push(week);
            }
        }
        Self(weeks)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The number of the block that holds the row at `slot`.
    pub fn block_of(&self, slot: Slot) -> usize {
        let week = slot.period(WEEK_STEPS);
        self.0.partition_point(|&earlier| earlier < week)
    }
}
