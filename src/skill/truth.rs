//! What really happened, with hindsight: the truth for training targets and for scores.

use super::statistics::{mean, quantile};
use crate::domain::{DAY_STEPS, HOUR_STEPS, Row, STEP_SECONDS, STORM_ROWS, Slot};

/// The slots of every row in a run of three or more at `threshold_pfu` or above.
pub fn storm_slots(rows: &[Row], threshold_pfu: f64) -> Vec<Slot> {
    let high = |row: &Row| row.value >= threshold_pfu;
    let runs = rows.chunk_by(|a, b| high(a) && high(b) && b.slot == a.slot + 1);
    runs.filter(|run| run.len() >= STORM_ROWS).flatten().map(|row| row.slot).collect()
}

/// Steps from `slot` to the next storm row; 0 on one.
pub fn steps_to_storm(storm_slots: &[Slot], slot: Slot) -> Option<i64> {
    storm_slots.get(storm_slots.partition_point(|&storm| storm < slot)).map(|&storm| storm - slot)
}

/// Steps since the last storm row; 0 on one.
pub fn steps_since_storm(storm_slots: &[Slot], slot: Slot) -> Option<i64> {
    storm_slots[..storm_slots.partition_point(|&storm| storm <= slot)].last().map(|&s| slot - s)
}

/// For each row, the steps until the next gap of over 30 minutes: how far ahead the truth is known.
pub fn steps_known_ahead(rows: &[Row]) -> Vec<i64> {
    let stretches = rows.chunk_by(|a, b| b.slot - a.slot <= 7);
    stretches.flat_map(|rows| rows.iter().map(|row| rows[rows.len() - 1].slot - row.slot)).collect()
}

/// The baseline for an end: the hours of a fixed decay from this many times the threshold. It was
/// fitted on the storms of 1986-2009.
pub fn decay_hours(times_threshold: f64) -> f64 {
    15.2 * (times_threshold.ln() + 0.3)
}

/// In protons per cm2 and steradian. `None` unless nine tenths of the day's rows are there.
pub fn fluence_of_day(rows: &[Row]) -> Option<f64> {
    let flux = mean(rows.iter().map(|row| row.value))
        .filter(|_| 10 * rows.len() as i64 >= 9 * DAY_STEPS)?;
    Some(flux * (DAY_STEPS * STEP_SECONDS) as f64)
}

/// Storm rows with no more than a day between them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spell {
    pub first: Slot,
    pub last: Slot,
    /// Whether the rows go on long enough after `last` to show that the flux had fallen.
    pub end_is_seen: bool,
}

pub struct Spells(pub Vec<Spell>);

impl Spells {
    pub fn of(rows: &[Row], threshold_pfu: f64) -> Self {
        let spell = |slots: &[Slot]| {
            let (first, last) = (slots[0], slots[slots.len() - 1]);
            let after = rows[rows.partition_point(|row| row.slot <= last)..].get(..24);
            let end_is_seen = after.is_some_and(|own| {
                own[0].slot - last <= HOUR_STEPS
                    && own[23].slot - last <= DAY_STEPS
                    && quantile(own.iter().map(|row| row.value), 0.5) < Some(threshold_pfu)
            });
            Spell { first, last, end_is_seen }
        };
        Self(
            storm_slots(rows, threshold_pfu)
                .chunk_by(|&a, &b| b - a <= DAY_STEPS)
                .map(spell)
                .collect(),
        )
    }

    /// The one that is under way at `slot`, ended in the two hours before, or starts within a day.
    pub fn around(&self, slot: Slot) -> Option<Spell> {
        let next = self.0.get(self.0.partition_point(|own| own.last < slot - 2 * HOUR_STEPS));
        next.copied().filter(|own| own.first <= slot + DAY_STEPS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::timeline;

    #[test]
    fn a_storm_needs_three_adjacent_rows() {
        let rows = timeline("12 12 9 12 _ 12 12 3 10 11 12 4");
        let first = rows[0].slot;
        let storm = storm_slots(&rows, 10.0);
        assert_eq!(storm, [first + 8, first + 9, first + 10]);
        assert_eq!(steps_to_storm(&storm, first + 2), Some(6));
        assert_eq!(steps_to_storm(&storm, first + 11), None);
        assert_eq!(steps_since_storm(&storm, first + 11), Some(1));
    }
}
