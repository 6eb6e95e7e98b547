//! Recorded files as history. Each file is known by its content.

use super::{
    activity_tables::{ACTIVITY_TABLES, settle_activity},
    event_tables::{Archive, CME_TABLES, DAILY_TABLES, REGION_TABLES, SHARP_TABLES},
    layout::read_table,
    samples, table,
};
use crate::{
    domain::{Channel, days},
    history::{Flare, Grid, History, M_CLASS_W_M2, RegionDay, Source, between, means},
    sources::feeds::{donki, indices, jsoc, official, parsed::Parsed, records::Records, sun},
};

/// Adds one file of `source`, and returns what could not be read.
pub fn add_text(archive: &mut Archive, source: Source, text: &str) -> anyhow::Result<Parsed> {
    let layouts = match source {
        Source::Days => DAILY_TABLES,
        Source::Samples | Source::Activity => ACTIVITY_TABLES,
        Source::Cmes => CME_TABLES,
        Source::Frames => SHARP_TABLES,
    };
    if let Some(faults) = read_table(layouts, text, archive)? {
        return Ok(faults);
    }
    let of_activity = matches!(source, Source::Samples | Source::Activity);
    if of_activity && let Some(faults) = read_table(CME_TABLES, text, archive)? {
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
        _ if of_activity && is_json && text.contains("10mev_protons_1_day") => {
            let Records { items, faults } = sun::parse_chances(text.as_bytes())?;
            items
                .into_iter()
                .for_each(|own| archive.activity.official.push(own, own.usually_issued_at()));
            Ok(faults)
        }
        _ if of_activity && is_json && text.contains("issue_datetime") => {
            let (alerts, faults) = official::parse_alerts(text.as_bytes())?;
            archive.official_alerts.extend(alerts);
            Ok(faults)
        }
        _ if of_activity && is_json && text.contains("cmeAnalyses") => {
            add_text(archive, Source::Cmes, text)
        }
        Source::Samples | Source::Days | Source::Activity => {
            let parsed = match samples::parse(text, archive.detector) {
                Err(error) if error.to_string().contains("no header") => return Err(unknown()),
                parsed => parsed?,
            };
            archive.samples.extend(&parsed.samples);
            Ok(parsed)
        }
        Source::Cmes if is_json => {
            let Records { items, faults } = donki::parse(text.as_bytes())?;
            archive.cmes.extend(items.into_iter().map(|cme| (cme.id.clone(), cme)));
            Ok(faults)
        }
        Source::Cmes => Err(unknown()),
        Source::Frames if is_json && text.contains("observed_date") => {
            Ok(keep(sun::parse_regions(text.as_bytes())?, &mut archive.region_days))
        }
        Source::Frames if is_json => Ok(keep(jsoc::parse(text.as_bytes())?, &mut archive.frames)),
        Source::Frames => read_table(REGION_TABLES, text, archive)?.ok_or_else(unknown),
    }
}

fn keep<T>(records: Records<T>, all: &mut Vec<T>) -> Parsed {
    all.extend(records.items);
    records.faults
}

/// Only the daily outlook reads the means of samples, which are costly to make.
pub fn into_history(mut archive: Archive, source: Source) -> History {
    let mut history = History::default();
    history.grid = Grid::new(archive.samples.iter().copied());
    history.activity = settle_activity(&mut archive, history.grid.rows(Channel::P10));
    let Archive { samples, days, fallbacks, cmes, mut frames, region_days, mut hindsight, .. } =
        archive;
    hindsight.flares.sort_by_key(|flare| flare.peak);
    hindsight.eruptions.sort_by_key(|eruption| eruption.peak);
    hindsight.storms.sort_by_key(|storm| storm.start);
    for frame in frames.iter().filter(|frame| frame.is_usable()) {
        let known = hindsight.noaa_regions.entry(frame.harp).or_default();
        known.extend(&frame.noaa_regions);
        known.sort();
        known.dedup();
    }
    for frame in frames.iter_mut().filter(|frame| frame.noaa_regions.is_empty()) {
        frame.noaa_regions = hindsight.noaa_regions.get(&frame.harp).cloned().unwrap_or_default();
    }
    let means = if source == Source::Days { means(&samples) } else { Vec::new() };
    history.add_days(days.into_iter().chain(means).chain(fallbacks));
    history.add_cmes(cmes.into_values());
    history.add_recorded_frames(frames);
    history.add_region_days(with_flares(region_days, &hindsight.flares));
    history.hindsight = hindsight;
    history
}

/// Counts each region's listed flares, on the days that the list covers.
fn with_flares(mut region_days: Vec<RegionDay>, flares: &[Flare]) -> Vec<RegionDay> {
    let Some((first, last)) = flares.first().zip(flares.last()) else { return region_days };
    for own in region_days
        .iter_mut()
        .filter(|own| own.flares.is_none() && (first.peak..last.peak).contains(&own.day))
    {
        let day = between(flares, |flare| flare.peak, own.day, own.day + days(1));
        let from = |least| {
            day.iter()
                .filter(|flare| flare.noaa_region == Some(own.region) && flare.peak_w_m2 >= least)
                .count() as u32
        };
        own.flares = Some((from(M_CLASS_W_M2 / 10.0) - from(M_CLASS_W_M2), from(M_CLASS_W_M2)));
    }
    region_days
}
