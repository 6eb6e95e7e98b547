//! The daemon's forecasts and alert rules, run over an archive and written as CSV.

use std::{
    io::{self, Write},
    num::NonZero,
    sync::mpsc,
    thread,
};

use super::protons::{BATCH_ROWS, Forecast, Recipe};
use crate::{
    inference::model::Model,
    science::{
        alerts::Tracker,
        channel::Channel,
        grid::{Grid, Row},
        limit::Limit,
        prediction::Prediction,
        time::iso,
    },
};

/// What the daemon would have held after one `p10` row.
pub struct HindcastRow<'a> {
    pub row: Row,
    pub forecast: Option<&'a Forecast>,
    /// In the order of [`Limit::BUILT_IN`].
    pub trackers: &'a [Tracker; 2],
}

/// Calls `emit` for each `p10` row in time order, while other threads run the model ahead of it.
pub fn run(
    grid: &Grid,
    recipe: &Recipe,
    model: &Model,
    mut emit: impl FnMut(HindcastRow) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let batches = || grid.rows(Channel::P10).chunks(BATCH_ROWS);
    let lanes = thread::available_parallelism().map_or(1, NonZero::get).min(16);
    thread::scope(|scope| {
        let start_lane = |lane| {
            let (sender, results) = mpsc::sync_channel(4);
            scope.spawn(move || {
                batches().skip(lane).step_by(lanes).try_for_each(|rows| {
                    let outputs = model.run(&grid.windows(&recipe.shape, rows));
                    sender.send(outputs.map(|outputs| recipe.decode(grid, rows, &outputs))).ok()
                })
            });
            results
        };
        let results: Vec<_> = (0..lanes).map(start_lane).collect();
        let mut trackers = Limit::BUILT_IN.map(Tracker::new);
        for (rows, lane) in batches().zip(results.iter().cycle()) {
            for (&row, forecast) in rows.iter().zip(&lane.recv()??) {
                for tracker in &mut trackers {
                    let first = tracker.newest().map_or(i64::MIN, |newest| newest.slot + 1);
                    for &own in grid.rows_between(tracker.limit.channel, first, row.slot) {
                        recipe.step(
                            tracker,
                            own,
                            forecast.as_ref().filter(|_| own.slot == row.slot),
                        );
                    }
                }
                emit(HindcastRow { row, forecast: forecast.as_ref(), trackers: &trackers })?;
            }
        }
        Ok(())
    })
}

pub const CSV_HEADER: &str = "time,flux_30,flux_60,phase,warning,\
    low_30,high_30,low_60,high_60,p_storm_60,p_storm_180,crossing_minutes,watch,\
    p100_flux_30,p100_flux_60,p100_warning,p100_low_30,p100_high_30,p100_low_60,p100_high_60,\
    p100_p_storm_60,p100_p_storm_180,p100_crossing_minutes,p100_watch";

impl HindcastRow<'_> {
    pub fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        write!(out, "{}", iso(self.row.time()))?;
        for tracker in self.trackers {
            let prediction = self.forecast.and_then(|f| f.prediction(tracker.limit.channel));
            let warning = tracker.is_warning();
            write_numbers(out, [0, 1].map(|index| Some(prediction?.horizons[index].flux_pfu)))?;
            if tracker.limit == Limit::STORM {
                write!(out, ",{}", self.forecast.map_or("", |forecast| forecast.phase().name()))?;
            }
            write!(out, ",{}", u8::from(warning))?;
            write_numbers(out, prediction.map_or([None; 7], |p| certainty(p, tracker)))?;
            write!(out, ",{}", u8::from(warning || tracker.expecting().is_some()))?;
        }
        writeln!(out)
    }
}

fn certainty(prediction: &Prediction, tracker: &Tracker) -> [Option<f64>; 7] {
    let [(low_30, high_30), (low_60, high_60)] = prediction.horizons.map(|h| h.band_pfu.unzip());
    let now_pfu = tracker.newest().map_or(0.0, |row| row.value);
    let crossing = prediction.minutes_to_storm(tracker.limit.threshold_pfu, now_pfu);
    [low_30, high_30, low_60, high_60, prediction.storm_60, prediction.storm_180, crossing]
}

/// In single precision, which is all that the model has.
fn write_numbers<const N: usize>(out: &mut impl Write, cells: [Option<f64>; N]) -> io::Result<()> {
    cells.into_iter().try_for_each(|cell| {
        out.write_all(b",")?;
        cell.map_or(Ok(()), |value| Ok(serde_json::to_writer(&mut *out, &(value as f32))?))
    })
}
