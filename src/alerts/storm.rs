//! One storm from its first three rows to its end: its level, peak and fluence.

use serde::{Deserialize, Serialize};

use crate::domain::{Limit, Row, STEP, STEP_MINUTES, STEP_SECONDS, STORM_ROWS, Time};

/// A storm's three rows may have holes between them, over this many steps in all (30 minutes).
const SUSTAINED_WITHIN_STEPS: i64 = 6;
/// Flux above this share of a rung is still near it, so that flicker makes no messages.
pub const NEAR_SHARE: f64 = 0.7;
/// Two hours of present rows well below a rung leave it.
const QUIET_ROWS: u32 = 24;
/// So do six hours just below it, unless it is the threshold.
const LINGERING_ROWS: u32 = 72;
/// Half an hour of present rows below the threshold.
const UNDER_ROWS: u32 = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StormSummary {
    pub start: Time,
    pub peak_pfu: f64,
    pub peak_time: Time,
    pub peak_rung: usize,
    /// The last row at the threshold so far.
    pub last_high: Time,
    pub is_over: bool,
    /// The storm was closed across a long gap, so it may have gone on after `last_high`.
    pub end_uncertain: bool,
    /// Where the newest row is under the storm's rung: the lowest rung above that row, and since when.
    pub below: Option<(usize, Time)>,
    /// Protons per cm2 and steradian, over the rows present from the start to the last high row.
    pub fluence: f64,
    pub missing_minutes: i64,
}

impl StormSummary {
    pub fn end(&self) -> Option<Time> {
        self.is_over.then_some(self.last_high)
    }

    pub fn below_limit_since(&self) -> Option<Time> {
        self.below.filter(|&(rung, _)| rung == 0).map(|(_, since)| since)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Totals {
    fluence: f64,
    rows: i64,
}

/// How the rows have stayed under one rung.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Lull {
    since: Option<Time>,
    /// Present rows since the last one that was near the rung.
    quiet_rows: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Storm {
    start: Row,
    peak: Row,
    last_high: Row,
    /// The current step of [`Limit::rungs`].
    pub rung: usize,
    pub peak_rung: usize,
    /// For each rung, the present rows since the last one that reached it.
    rows_below: Vec<u32>,
    /// Present rows since the last one that was near the threshold.
    quiet_rows: u32,
    so_far: Totals,
    to_last_high: Totals,
    /// For each rung.
    #[serde(default)]
    lulls: Vec<Lull>,
}

/// The least of the newest three rows, if they lie close enough together to count.
pub(super) fn sustained_pfu(recent: &[Row]) -> Option<f64> {
    let run = recent.last_chunk::<STORM_ROWS>()?;
    let is_close = run[STORM_ROWS - 1].slot - run[0].slot <= SUSTAINED_WITHIN_STEPS;
    run.iter().map(|row| row.value).reduce(f64::min).filter(|_| is_close)
}

pub(super) fn sustained_rung(recent: &[Row], limit: Limit) -> Option<usize> {
    let sustained = sustained_pfu(recent)?;
    limit.rungs().take_while(|&pfu| sustained >= pfu).count().checked_sub(1)
}

impl Storm {
    pub fn from_first_rows(rows: &[Row], limit: Limit) -> Self {
        let mut storm = Self {
            start: rows[0],
            peak: rows[0],
            last_high: rows[0],
            rung: 0,
            peak_rung: 0,
            rows_below: Vec::new(),
            quiet_rows: 0,
            so_far: Totals::default(),
            to_last_high: Totals::default(),
            lulls: Vec::new(),
        };
        (1..=rows.len()).for_each(|count| storm.add(&rows[..count], limit));
        storm
    }

    /// Takes in the newest of the `recent` rows.
    pub fn add(&mut self, recent: &[Row], limit: Limit) {
        let row = recent[recent.len() - 1];
        self.so_far.fluence += row.value * STEP_SECONDS as f64;
        self.so_far.rows += 1;
        if row.value >= limit.threshold_pfu {
            (self.last_high, self.to_last_high) = (row, self.so_far);
        }
        if row.value > self.peak.value {
            self.peak = row;
        }
        self.count_rows_below(row, limit);
        let is_held = |&rung: &usize| {
            self.lulls[rung].quiet_rows < QUIET_ROWS && self.rows_below[rung] < LINGERING_ROWS
        };
        let still_held = (1..=self.rung).rfind(is_held);
        self.rung = still_held.max(sustained_rung(recent, limit)).unwrap_or(0);
        self.peak_rung = self.peak_rung.max(self.rung);
    }

    fn count_rows_below(&mut self, row: Row, limit: Limit) {
        let count = |rows: u32, pfu: f64| if row.value < pfu { rows + 1 } else { 0 };
        self.quiet_rows = count(self.quiet_rows, NEAR_SHARE * limit.threshold_pfu);
        self.rows_below.resize(limit.rungs().count(), 0);
        self.lulls.resize(self.rows_below.len(), Lull::default());
        for ((below, lull), pfu) in
            self.rows_below.iter_mut().zip(&mut self.lulls).zip(limit.rungs())
        {
            // A stored storm may have counted its rows without noting when they began.
            let since = lull.since.unwrap_or(row.time() - STEP * *below as i32);
            lull.since = (row.value < pfu).then_some(since);
            lull.quiet_rows = count(lull.quiet_rows, NEAR_SHARE * pfu);
            *below = count(*below, pfu);
        }
    }

    pub fn is_over(&self) -> bool {
        self.quiet_rows >= QUIET_ROWS
    }

    pub fn is_under(&self) -> bool {
        self.rows_below[0] >= UNDER_ROWS
    }

    pub fn summary(&self) -> StormSummary {
        let steps = self.last_high.slot - self.start.slot + 1;
        let mut lulls = self.lulls.iter().take(self.rung + 1).enumerate();
        StormSummary {
            start: self.start.time(),
            peak_pfu: self.peak.value,
            peak_time: self.peak.time(),
            peak_rung: self.peak_rung,
            last_high: self.last_high.time(),
            is_over: false,
            end_uncertain: false,
            below: lulls.find_map(|(rung, lull)| Some((rung, lull.since?))),
            fluence: self.to_last_high.fluence,
            missing_minutes: (steps - self.to_last_high.rows) * STEP_MINUTES,
        }
    }
}
