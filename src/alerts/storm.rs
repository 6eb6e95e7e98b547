//! One storm from its first three rows to its end: its level, peak and fluence.

use serde::{Deserialize, Serialize};

use super::surge::{Surge, Trend};
use crate::domain::{Limit, Row, STEP, STEP_MINUTES, STEP_SECONDS, STORM_ROWS, Slot, Time};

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
/// After an hour of present rows below a rung, a return to it is a renewed rise and no flicker.
/// Above the threshold they must be well below it, since flux can hover at a step for days.
const LEFT_ROWS: u32 = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StormSummary {
    pub start: Time,
    /// It was already under way at `start`, which has no row in the half hour before it.
    pub start_uncertain: bool,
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
    /// From the start to the end, or while it is open, to its newest row.
    pub missing_minutes: i64,
    pub trend: Option<Trend>,
    /// The highest row of its latest surge.
    pub latest_peak: Row,
}

/// What imported history shows of a storm before its first live row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beginning {
    pub start: Time,
    /// History, too, begins in the storm.
    pub start_uncertain: bool,
    /// With the highest rung that was held. `None` where history only shows that it had not begun.
    pub peak: Option<(Row, usize)>,
    pub fluence: f64,
    pub missing_minutes: i64,
}

impl StormSummary {
    pub fn end(&self) -> Option<Time> {
        self.is_over.then_some(self.last_high)
    }

    /// The end of its last row at the threshold, up to which the fluence is summed.
    pub fn fluence_end(&self) -> Time {
        self.last_high + STEP
    }

    pub fn prepend(&mut self, beginning: &Beginning) {
        (self.start, self.start_uncertain) = (beginning.start, beginning.start_uncertain);
        self.fluence += beginning.fluence;
        self.missing_minutes += beginning.missing_minutes;
        if let Some((peak, rung)) = beginning.peak {
            self.peak_rung = self.peak_rung.max(rung);
            if peak.value >= self.peak_pfu {
                (self.peak_pfu, self.peak_time) = (peak.value, peak.time());
            }
        }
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
    /// They have been under it for an hour, and three have not reached it since.
    #[serde(default)]
    has_left: bool,
    /// Since they left, a row has raised nothing for the rung. What is raised now is therefore new,
    /// and no echo of the flux that has just been there.
    #[serde(default)]
    can_be_warned_of: bool,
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
    #[serde(default)]
    start_uncertain: bool,
    /// The highest rung of its [`Beginning`]. It is kept apart, since history raises no alert.
    #[serde(default)]
    earlier_peak_rung: usize,
    newest: Option<Slot>,
    surge: Option<Surge>,
}

/// What one row has changed, beside the storm's rung.
#[derive(Clone, Copy, Default)]
pub(super) struct Turn {
    /// Three rows are back at a rung that the flux had left.
    pub has_returned: bool,
    pub has_passed_peak: bool,
}

/// The least of the newest three rows, if they lie close enough together to count.
fn sustained_pfu(recent: &[Row]) -> Option<f64> {
    let run = recent.last_chunk::<STORM_ROWS>()?;
    let is_close = run[STORM_ROWS - 1].slot - run[0].slot <= SUSTAINED_WITHIN_STEPS;
    run.iter().map(|row| row.value).reduce(f64::min).filter(|_| is_close)
}

/// The highest of the newest rows.
pub(super) fn recent_high_pfu(recent: &[Row]) -> f64 {
    recent.iter().map(|row| row.value).fold(0.0, f64::max)
}

pub(super) fn sustained_rung(recent: &[Row], limit: Limit) -> Option<usize> {
    let sustained = sustained_pfu(recent)?;
    limit.rungs().take_while(|&pfu| sustained >= pfu).count().checked_sub(1)
}

impl Storm {
    pub fn from_first_rows(rows: &[Row], limit: Limit, start_uncertain: bool) -> Self {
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
            start_uncertain,
            earlier_peak_rung: 0,
            newest: None,
            surge: None,
        };
        for count in 1..=rows.len() {
            storm.add(&rows[..count], limit);
        }
        storm
    }

    /// Takes in the newest of the `recent` rows.
    pub fn add(&mut self, recent: &[Row], limit: Limit) -> Turn {
        let row = recent[recent.len() - 1];
        self.newest = Some(row.slot);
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
        let sustained = sustained_rung(recent, limit);
        self.rung = still_held.max(sustained).unwrap_or(0);
        self.peak_rung = self.peak_rung.max(self.rung);

        let mut has_returned = false;
        for lull in self.lulls.iter_mut().take(sustained.map_or(0, |rung| rung + 1)) {
            has_returned |= lull.has_left;
            (lull.has_left, lull.can_be_warned_of) = (false, false);
        }
        let surge = self.surge.get_or_insert(Surge::first(row));
        if has_returned && surge.passed_at.is_some() {
            *surge = Surge::renewed(row);
        } else {
            surge.add(row, recent_high_pfu(recent), limit.threshold_pfu);
        }
        let has_passed_peak =
            surge.passed_at == Some(row.slot) && surge.peak_is_news(limit.threshold_pfu);
        Turn { has_returned, has_passed_peak }
    }

    /// The lowest rung that is still to come: one that the flux has left, or the next above.
    pub fn first_rung_to_warn_of(&self) -> usize {
        let mut held = self.lulls.iter().take(self.rung + 1);
        held.position(|lull| lull.can_be_warned_of).unwrap_or(self.rung + 1)
    }

    /// Notes that the newest row has raised neither a watch nor a warning from `first_rung` up.
    pub fn note_calm_from(&mut self, first_rung: usize) {
        for lull in self.lulls.iter_mut().skip(first_rung) {
            lull.can_be_warned_of |= lull.has_left;
        }
    }

    pub fn prepend(&mut self, beginning: &Beginning) {
        let start = Slot::of(beginning.start);
        let rows = self.start.slot - start - beginning.missing_minutes / STEP_MINUTES;
        for totals in [&mut self.so_far, &mut self.to_last_high] {
            totals.fluence += beginning.fluence;
            totals.rows += rows;
        }
        (self.start.slot, self.start_uncertain) = (start, beginning.start_uncertain);
        if let Some((peak, rung)) = beginning.peak {
            self.earlier_peak_rung = self.earlier_peak_rung.max(rung);
            if peak.value >= self.peak.value {
                self.peak = peak;
            }
        }
    }

    /// All of it so far, as the beginning of a storm that is next seen at `resumed_at`.
    pub fn as_beginning(&self, resumed_at: Slot) -> Beginning {
        Beginning {
            start: self.start.time(),
            start_uncertain: self.start_uncertain,
            peak: Some((self.peak, self.peak_rung)),
            fluence: self.so_far.fluence,
            missing_minutes: (resumed_at - self.start.slot - self.so_far.rows) * STEP_MINUTES,
        }
    }

    fn count_rows_below(&mut self, row: Row, limit: Limit) {
        let count = |rows: u32, pfu: f64| if row.value < pfu { rows + 1 } else { 0 };
        self.quiet_rows = count(self.quiet_rows, NEAR_SHARE * limit.threshold_pfu);
        self.rows_below.resize(limit.rungs().count(), 0);
        self.lulls.resize(self.rows_below.len(), Lull::default());
        for (rung, pfu) in limit.rungs().enumerate() {
            let (below, lull) = (&mut self.rows_below[rung], &mut self.lulls[rung]);
            // A stored storm may have counted its rows without noting when they began.
            let since = lull.since.unwrap_or(row.time() - STEP * *below as i32);
            lull.since = (row.value < pfu).then_some(since);
            lull.quiet_rows = count(lull.quiet_rows, NEAR_SHARE * pfu);
            *below = count(*below, pfu);
            let rows_away = if rung == 0 { *below } else { lull.quiet_rows };
            lull.has_left |= rows_away >= LEFT_ROWS && rung <= self.rung;
        }
    }

    pub fn is_over(&self) -> bool {
        self.quiet_rows >= QUIET_ROWS
    }

    pub fn is_under(&self) -> bool {
        self.rows_below[0] >= UNDER_ROWS
    }

    pub fn summary(&self) -> StormSummary {
        let (newest, totals) = match self.newest {
            Some(newest) => (newest, self.so_far),
            None => (self.last_high.slot, self.to_last_high),
        };
        let mut lulls = self.lulls.iter().take(self.rung + 1).enumerate();
        StormSummary {
            start: self.start.time(),
            start_uncertain: self.start_uncertain,
            peak_pfu: self.peak.value,
            peak_time: self.peak.time(),
            peak_rung: self.peak_rung.max(self.earlier_peak_rung),
            last_high: self.last_high.time(),
            is_over: false,
            end_uncertain: false,
            below: lulls.find_map(|(rung, lull)| Some((rung, lull.since?))),
            fluence: self.to_last_high.fluence,
            missing_minutes: self.missing_minutes(newest, totals),
            trend: self.surge.and_then(|surge| surge.trend_at(newest)),
            latest_peak: self.surge.map_or(self.peak, |surge| surge.peak),
        }
    }

    pub fn final_summary(&self, end_uncertain: bool) -> StormSummary {
        let missing_minutes = self.missing_minutes(self.last_high.slot, self.to_last_high);
        StormSummary {
            is_over: true,
            end_uncertain,
            missing_minutes,
            trend: None,
            ..self.summary()
        }
    }

    fn missing_minutes(&self, last: Slot, totals: Totals) -> i64 {
        (last - self.start.slot + 1 - totals.rows) * STEP_MINUTES
    }
}
