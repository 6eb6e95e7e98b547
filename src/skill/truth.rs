//! What really happened, with hindsight: the truth for training targets and for scores.

use crate::domain::{Row, STORM_ROWS, Slot};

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
