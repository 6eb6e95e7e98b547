//! Forecasts that each have a window of their own, as the SEP Scoreboard's do. As in NASA's SPHINX,
//! each is judged by what happened in that window.

use std::collections::BTreeMap;

use super::{
    protons::FigureScore,
    record::{IssuedEstimates, TrackRecord},
    scorer::{ChanceSums, MedianSums, Pair, Sums},
    truth,
};
use crate::domain::{DAY_STEPS, LnPfu, Pfu, STALE_AFTER, STEP, Slot, Time, days};

#[derive(Clone, Debug)]
pub struct WindowForecast {
    /// A later forecast replaces this one only if it has the same subject, such as the same CME.
    pub subject: String,
    pub issued_at: Time,
    pub start: Time,
    pub end: Time,
    pub is_warning: Option<bool>,
    /// Of a storm in the window.
    pub chance: Option<f64>,
    pub peak_pfu: Option<f64>,
    pub fluxes: Vec<(Time, f64)>,
}

impl WindowForecast {
    /// One that says nothing yet.
    pub fn new(issued_at: Time, start: Time, end: Time) -> Self {
        let (subject, is_warning, chance, peak_pfu, fluxes) = Default::default();
        Self { subject, issued_at, start, end, is_warning, chance, peak_pfu, fluxes }
    }

    /// The first and the last row of the part of its window that lay ahead of it.
    fn slots_ahead(&self) -> (Slot, Slot) {
        (Slot::of(self.start.max(self.issued_at)), Slot::of(self.end - STEP))
    }
}

/// For each of the record's rows that some forecast spoke of, whether any of them warned.
pub fn warnings_at(
    record: &TrackRecord,
    all: &[WindowForecast],
) -> BTreeMap<Slot, IssuedEstimates> {
    let mut forecasts: Vec<_> =
        all.iter().filter(|forecast| forecast.is_warning.is_some()).collect();
    forecasts.sort_by_key(|forecast| (forecast.issued_at, forecast.is_warning));
    let mut standing: BTreeMap<Slot, IssuedEstimates> = BTreeMap::new();
    for (place, forecast) in forecasts.iter().enumerate() {
        let warning = forecast.is_warning == Some(true);
        let from = counts_from(forecast, &record.onsets);
        let until = stands_until(forecast, &forecasts[place + 1..]);
        if until <= from {
            continue;
        }
        for row in &record.rows[record.between(Slot::of(from) - 1, Slot::of(until))] {
            let is_within = row.time() + STEP >= from && row.time() < until;
            if is_within && !standing.get(&row.slot).is_some_and(|earlier| earlier.warning) {
                // A warning that was issued during a gap in the rows counts from the first row after it.
                let issued_at = Some(from.max(row.time()));
                standing
                    .insert(row.slot, IssuedEstimates { warning, issued_at, ..Default::default() });
            }
        }
    }
    standing
}

/// Lead counts from the issue, but a forecast says nothing of a storm that starts before its window.
/// A storm within it is a hit however early the warning, and gets a day of lead at most.
fn counts_from(forecast: &WindowForecast, onsets: &[Slot]) -> Time {
    let next_onset =
        onsets.iter().map(|onset| onset.start()).find(|&start| start > forecast.issued_at);
    match next_onset {
        Some(start) if start < forecast.start => forecast.start,
        Some(start) if start <= forecast.end => forecast.issued_at.max(start - days(1) + STEP),
        _ => forecast.issued_at,
    }
}

/// `later` is in the order of issue.
fn stands_until(forecast: &WindowForecast, later: &[&WindowForecast]) -> Time {
    let mut until = forecast.end;
    for next in later {
        if next.issued_at >= until {
            break;
        }
        if next.subject == forecast.subject && next.end > forecast.start {
            until = until.min(next.issued_at.max(next.start));
        }
    }
    until
}

/// The scores of the chances, peaks and fluxes that `forecasts` give.
pub fn figure_scores(record: &TrackRecord, forecasts: &[WindowForecast]) -> Vec<FigureScore> {
    let mut chances = ChanceSums::default();
    let mut peaks = MedianSums::default();
    let mut fluxes = MedianSums::default();
    let (mut peak_count, mut flux_count) = (0, 0);
    for forecast in forecasts {
        let (first, last) = forecast.slots_ahead();
        let Some(base_pfu) = flux_known_at(record, forecast.issued_at).filter(|_| first <= last)
        else {
            continue;
        };
        let in_ln = |forecast_pfu, observed_pfu| {
            Pair::new(forecast_pfu, base_pfu, observed_pfu).scaled(|pfu| LnPfu::of(Pfu(pfu)).0)
        };
        let window = record.between(first, last);
        let has_most_rows = 4 * window.len() as i64 >= 3 * (last - first + 1);
        let storm_came = truth::steps_to_storm(&record.storm_slots, first)
            .is_some_and(|steps| first + steps <= last);
        // SPHINX does not score a forecast of a storm that is under way.
        let was_calm = truth::steps_since_storm(&record.storm_slots, first - 1)
            .is_none_or(|steps| steps > DAY_STEPS);

        if let Some(chance) = forecast.chance
            && was_calm
            && (storm_came || has_most_rows)
        {
            chances.add(&Pair::of_chance(
                chance,
                base_pfu >= record.limit.threshold_pfu,
                storm_came,
            ));
        }
        if let Some(peak_pfu) = forecast.peak_pfu
            && (storm_came || has_most_rows)
        {
            peaks.add(&in_ln(peak_pfu, record.highest_pfu(window)));
            peak_count += 1;
        }
        for &(time, pfu) in forecast.fluxes.iter().filter(|(time, _)| *time > forecast.issued_at) {
            if let Some(index) = record.index_of(Slot::of(time)) {
                fluxes.add(&in_ln(pfu, record.rows[index].value));
                flux_count += 1;
            }
        }
    }
    let scores = [
        FigureScore::of_chances("storm_in_window", chances.scores()),
        FigureScore::of_fluxes("peak_in_window", peak_count, &peaks),
        FigureScore::of_fluxes("flux_in_window", flux_count, &fluxes),
    ];
    scores.into_iter().flatten().collect()
}

/// The newest row's that had begun by `time`, unless that is stale.
fn flux_known_at(record: &TrackRecord, time: Time) -> Option<f64> {
    let rows = &record.rows[record.between(Slot::of(time - STALE_AFTER), Slot::of(time))];
    let ended = rows.iter().rfind(|row| row.time() + STEP <= time);
    Some(ended.or(rows.first())?.value)
}
