//! Simulated years: the demo's storm once every 20 days, and quiet between.

use std::{fmt::Write, fs, path::PathBuf};

use sepcast::{
    domain::{Channel, Slot, Time},
    history::{Grid, simulated},
};

use crate::harness::{iso, time};

const CHANNELS: [Channel; 5] =
    [Channel::P10, Channel::P50, Channel::P100, Channel::Xs, Channel::Xl];

/// Writes a file for each of `years`, and returns their paths.
pub fn write_years(folder: &std::path::Path, years: std::ops::Range<i32>) -> Vec<PathBuf> {
    let storm = Grid::new(simulated::storm(Time::UNIX_EPOCH));
    let cells = |step: i64| -> String {
        // The storm's first four hours are quiet.
        let slot = if (1..480).contains(&step) { step } else { 1 + step % 40 };
        CHANNELS
            .iter()
            .map(|&channel| {
                format!(
                    ",{:.3e}",
                    storm.value_at(channel, Slot::of(Time::UNIX_EPOCH) + slot).unwrap()
                )
            })
            .collect()
    };
    let cycle: Vec<String> = (0..20 * 288).map(cells).collect();
    let write = |year: i32| {
        let first = |year| Slot::of(time(&format!("{year}-01-01T00:00:00Z")));
        let mut text = "time,p10,p50,p100,xs,xl\n".to_owned();
        for slot in first(year).through(first(year + 1) - 1) {
            writeln!(text, "{}{}", iso(slot.start()), cycle[slot.period(1) as usize % cycle.len()])
                .unwrap();
        }
        let path = folder.join(format!("simulated_{year}.csv"));
        fs::write(&path, text).unwrap();
        path
    };
    years.map(write).collect()
}
