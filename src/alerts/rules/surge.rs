//! One rise and fall of the flux within a storm. A further eruption, or a shock, brings another.

use serde::{Deserialize, Serialize};

use crate::domain::{Row, Slot};

/// Flux this many times what was last reported, or its lowest since, is news even within one step.
pub(super) const NEWS_FACTOR: f64 = 3.0;
/// A peak has passed once three rows are under this share of it.
const PASSED_SHARE: f64 = 0.5;
/// A trend is reported for this many steps after the highest row, or after the peak has passed.
const TREND_LASTS_STEPS: i64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Trend {
    Rising,
    /// The flux rises after an earlier peak had passed, or returns to a step that it had left.
    RisingAgain,
    PastPeak,
}

/// It is stored as JSON, so a field may be added but never renamed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Surge {
    pub peak: Row,
    is_renewed: bool,
    /// The row at which its peak was seen to have passed.
    pub passed_at: Option<Slot>,
    /// The lowest flux that three rows have stayed under since the peak.
    lowest_pfu: f64,
}

impl Surge {
    pub fn first(row: Row) -> Self {
        Self { peak: row, is_renewed: false, passed_at: None, lowest_pfu: row.value }
    }

    pub fn renewed(row: Row) -> Self {
        Self { is_renewed: true, ..Self::first(row) }
    }

    /// Takes in `row`. `recent_high_pfu` is the highest of the newest three, so that one low row
    /// does not count as a passed peak.
    pub fn add(&mut self, row: Row, recent_high_pfu: f64, threshold_pfu: f64) {
        self.lowest_pfu = self.lowest_pfu.min(recent_high_pfu);
        if self.passed_at.is_some() {
            let has_risen =
                row.value >= NEWS_FACTOR * self.lowest_pfu || row.value > self.peak.value;
            if has_risen && row.value >= threshold_pfu {
                *self = Self::renewed(row);
            }
        } else if row.value > self.peak.value {
            self.peak = row;
            self.lowest_pfu = row.value;
        } else if recent_high_pfu <= PASSED_SHARE * self.peak.value {
            self.passed_at = Some(row.slot);
        }
    }

    /// A peak under twice the threshold passes as the storm ends, which has a message of its own.
    pub fn peak_is_news(&self, threshold_pfu: f64) -> bool {
        PASSED_SHARE * self.peak.value >= threshold_pfu
    }

    /// Returns `None` where the flux is doing nothing new.
    pub fn trend_at(&self, newest: Slot) -> Option<Trend> {
        let (since, trend) = match self.passed_at {
            Some(passed_at) => (passed_at, Trend::PastPeak),
            None if self.is_renewed => (self.peak.slot, Trend::RisingAgain),
            None => (self.peak.slot, Trend::Rising),
        };
        (newest - since <= TREND_LASTS_STEPS).then_some(trend)
    }
}
