//! How good the chances of a storm are, on calm rows whose future is known.

use crate::{
    domain::{HOUR_STEPS, STEP_MINUTES, Slot},
    skill::{
        record::TrackRecord,
        scorer::{ChanceSums, Pair, ProbabilityScores, Sums},
        truth,
    },
};

/// A longer span nearly always has some gap, so it is scored with nine tenths of its rows.
const LONGEST_GAPLESS_STEPS: i64 = 6 * HOUR_STEPS;

/// Scores the chance of a storm within `minutes`. `None` if no row has one.
pub fn score(record: &TrackRecord, minutes: i64) -> Option<ProbabilityScores> {
    let steps = minutes / STEP_MINUTES;
    let known_ahead = truth::steps_known_ahead(&record.rows);
    let mut sums = ChanceSums::default();
    for (index, row) in record.rows.iter().enumerate() {
        if !record.calm[index] {
            continue;
        }
        let Some(chance) = record.forecasts[index].storm_chance(minutes) else { continue };
        let steps_to_storm = truth::steps_to_storm(&record.storm_slots, row.slot);
        let storm_came = steps_to_storm.is_some_and(|to_storm| to_storm <= steps);
        let outcome_is_known = storm_came
            || known_ahead[index] >= steps
            || (steps > LONGEST_GAPLESS_STEPS && has_most_rows(record, row.slot, steps));
        if outcome_is_known {
            let is_high_now = row.value >= record.limit.threshold_pfu;
            sums.add(&Pair::of_chance(chance, is_high_now, storm_came));
        }
    }
    sums.scores()
}

fn has_most_rows(record: &TrackRecord, base: Slot, steps: i64) -> bool {
    let rows = record.between(base + 1, base + steps).len() as i64;
    10 * rows >= 9 * steps
}
