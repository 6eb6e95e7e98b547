//! The daemon's forecasts and alert rules, run over an archive and written as CSV.

use std::io::{self, Write};

use super::protons::{BATCH_ROWS, Forecast, Recipe};
use crate::{
    inference::model::Model,
    parallel,
    science::{
        alerts::Tracker,
        channel::Channel,
        grid::{Grid, Row},
        limit::Limit,
        prediction::Prediction,
        time::iso,
    },
};

/// More would only wait for the one that steps the rules and writes.
const MAX_THREADS: usize = 16;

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
    let batches: Vec<&[Row]> = grid.rows(Channel::P10).chunks(BATCH_ROWS).collect();
    let forecast = |rows: &&[Row]| {
        let outputs = model.run(&grid.windows(&recipe.shape, rows));
        outputs.map(|outputs| recipe.decode(grid, rows, &outputs))
    };
    let mut trackers = Limit::BUILT_IN.map(Tracker::new);
    let mut waiting = Limit::BUILT_IN.map(|limit| grid.rows(limit.channel).iter().peekable());
    parallel::in_order(&batches, MAX_THREADS, forecast, |rows, forecasts| {
        for (&row, forecast) in rows.iter().zip(&forecasts?) {
            for (tracker, waiting) in trackers.iter_mut().zip(&mut waiting) {
                while let Some(&own) = waiting.next_if(|own| own.slot <= row.slot) {
                    recipe.step(tracker, own, forecast.as_ref().filter(|_| own.slot == row.slot));
                }
            }
            emit(HindcastRow { row, forecast: forecast.as_ref(), trackers: &trackers })?;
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
                write!(out, ",{}", self.forecast.map_or("", Forecast::phase_name))?;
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
