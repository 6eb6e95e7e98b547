//! Rule-derived labels of a proton event's phases, for training.

use crate::domain::{Phase, Row};

const EVENT_PFU: f64 = 1.0;
/// A swing by less than this factor is noise, not a new rise or fall.
const SWING: f64 = 2.0;
/// A rise starts at its last row within this factor of the level that it rose from.
const LEAVES_BACKGROUND: f64 = 1.3;
/// The level that a rise started from is looked for at most this many rows back (6 hours).
const ONSET_SEARCH_ROWS: usize = 72;
const MAX_GAP_STEPS: i64 = 12;

/// Rule-derived phase labels, one per row. They use hindsight, so they are only ever targets.
///
/// On the 5-row centred median, a rise is a swing up by 2 times or more that peaks at 1 pfu or
/// above. Other rows at 1 pfu or above are falling, and the rest is background.
pub fn label(rows: &[Row]) -> Vec<Phase> {
    let stretches = rows.chunk_by(|a, b| b.slot - a.slot <= MAX_GAP_STEPS);
    stretches.flat_map(|stretch| label_stretch(&centred_median(stretch))).collect()
}

fn label_stretch(flux: &[f64]) -> Vec<Phase> {
    let phase_outside_rise =
        |&pfu: &f64| if pfu >= EVENT_PFU { Phase::Falling } else { Phase::Background };
    let mut phases: Vec<Phase> = flux.iter().map(phase_outside_rise).collect();
    for Swing { trough, peak } in swings_up(flux) {
        if flux[peak] >= EVENT_PFU {
            phases[onset(flux, trough, peak) + 1..=peak].fill(Phase::Rising);
        }
    }
    phases
}

fn centred_median(rows: &[Row]) -> Vec<f64> {
    let median = |index: usize| {
        let near = &rows[index.saturating_sub(2)..rows.len().min(index + 3)];
        let mut values: Vec<f64> = near.iter().map(|row| row.value).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    };
    (0..rows.len()).map(median).collect()
}

/// The indices of a trough and of the peak that follows it.
struct Swing {
    trough: usize,
    peak: usize,
}

/// Each rise by at least a factor of [`SWING`].
fn swings_up(flux: &[f64]) -> Vec<Swing> {
    let mut swings = Vec::new();
    let mut trough = 0;
    let mut peak = None;
    for (index, &value) in flux.iter().enumerate() {
        match peak {
            None if value <= flux[trough] => trough = index,
            None if value >= SWING * flux[trough] => peak = Some(index),
            Some(top) if value > flux[top] => peak = Some(index),
            Some(top) if value * SWING <= flux[top] => {
                swings.push(Swing { trough, peak: top });
                trough = index;
                peak = None;
            }
            _ => {}
        }
    }
    if let Some(peak) = peak {
        swings.push(Swing { trough, peak });
    }
    swings
}

/// The last row before the rise: the trough itself may be a dip in the noise of a long quiet.
fn onset(flux: &[f64], trough: usize, peak: usize) -> usize {
    let clear_of_noise = EVENT_PFU.max(SWING * flux[trough]);
    let risen = (trough..=peak).find(|&index| flux[index] >= clear_of_noise).unwrap_or(peak);
    let first = trough.max(risen.saturating_sub(ONSET_SEARCH_ROWS));
    let mut before = flux[first..risen].to_vec();
    before.sort_by(f64::total_cmp);
    let background = before[before.len() / 4];
    (first..risen).rfind(|&index| flux[index] <= LEAVES_BACKGROUND * background).unwrap_or(first)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::timeline;

    fn check(flux: &str, expected: &str) {
        let letters: String =
            label(&timeline(flux)).iter().map(|phase| &<&str>::from(phase)[..1]).collect();
        assert_eq!(letters, expected);
    }

    #[test]
    fn an_event_rises_to_its_peak_and_falls_to_one_pfu() {
        check(".2*4 .5 2 8 30*3 20 9 4 2 .8 .4*3", "bbbbrrrrffffffbbbb");
    }

    #[test]
    fn a_spike_is_background() {
        check(".2*4 343 .2*4", "bbbbbbbbb");
    }

    #[test]
    fn a_second_surge_rises_again() {
        check("40*3 20 10*3 30 90*3", "fffffffrrff");
    }
}
