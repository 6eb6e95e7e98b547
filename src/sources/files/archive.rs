//! Recorded files as history. Each file is known by its content.

use super::{
    event_tables::{Archive, CME_TABLES, DAILY_TABLES, REGION_TABLES, SHARP_TABLES},
    layout::read_table,
    samples, table,
};
use crate::{
    history::{Grid, History, Source, means},
    sources::feeds::{donki, indices, jsoc, parsed::Parsed, records::Records},
};

/// Adds one file of `source`, and returns what could not be read.
pub fn add_text(archive: &mut Archive, source: Source, text: &str) -> anyhow::Result<Parsed> {
    let layouts = match source {
        Source::Samples | Source::Days => DAILY_TABLES,
        Source::Cmes => CME_TABLES,
        Source::Frames => SHARP_TABLES,
    };
    if let Some(faults) = read_table(layouts, text, archive)? {
        return Ok(faults);
    }
    let is_json = text.trim_start().starts_with(['[', '{']);
    let unknown = || {
        let wanted: Vec<String> = layouts.iter().map(|layout| layout.marks.join(", ")).collect();
        table::no_header(text, &format!("one of these sets: {}", wanted.join("; ")))
    };
    match source {
        Source::Days if text.contains("Daily Solar Data") => {
            Ok(keep(indices::parse(text)?, &mut archive.days))
        }
        Source::Samples | Source::Days => {
            let mut parsed = match samples::parse(text) {
                Err(error) if error.to_string().contains("no header") => return Err(unknown()),
                parsed => parsed?,
            };
            archive.samples.append(&mut parsed.samples);
            Ok(parsed)
        }
        Source::Cmes if is_json => {
            let Records { items, faults } = donki::parse(text.as_bytes())?;
            archive.cmes.extend(items.into_iter().map(|cme| (cme.id.clone(), cme)));
            Ok(faults)
        }
        Source::Cmes => Err(unknown()),
        Source::Frames if is_json => Ok(keep(jsoc::parse(text.as_bytes())?, &mut archive.frames)),
        Source::Frames => read_table(REGION_TABLES, text, archive)?.ok_or_else(unknown),
    }
}

fn keep<T>(records: Records<T>, all: &mut Vec<T>) -> Parsed {
    all.extend(records.items);
    records.faults
}

impl From<Archive> for History {
    fn from(Archive { samples, days, fallbacks, cmes, frames, mut hindsight }: Archive) -> Self {
        hindsight.flares.sort_by_key(|flare| flare.peak);
        hindsight.eruptions.sort_by_key(|eruption| eruption.peak);
        for frame in frames.iter().filter(|frame| frame.is_usable()) {
            let known = hindsight.noaa_regions.entry(frame.harp).or_default();
            known.extend(&frame.noaa_regions);
            known.sort();
            known.dedup();
        }
        let mut history = History::default();
        history.add_days(days.into_iter().chain(means(&samples)).chain(fallbacks));
        history.add_cmes(cmes.into_values());
        history.add_recorded_frames(frames);
        (history.grid, history.hindsight) = (Grid::new(samples), hindsight);
        history
    }
}
