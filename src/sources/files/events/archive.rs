//! Recorded files as history. Each file is known by its content.

use super::{
    activity_tables::{ACTIVITY_TABLES, finish_activity},
    event_tables::{Archive, CME_TABLES, DAILY_TABLES, REGION_TABLES, SHARP_TABLES},
    layout::{Layout, is_json, read_table},
    swpc_events,
};
use crate::{
    domain::{Channel, days},
    history::{
        Catalogues, Flare, Frame, Grid, History, M_CLASS_W_M2, RegionDay, Source, between, means,
    },
    sources::{
        feeds::{donki, indices, jsoc, official, parsed::Parsed, records::Records, sun},
        files::{Hints, samples, table},
    },
};

/// Adds one file of `source`, and returns what could not be read.
pub fn add_file(
    archive: &mut Archive,
    source: Source,
    text: &str,
    hints: &Hints,
) -> anyhow::Result<Parsed> {
    let events = swpc_events::text_as_table(text);
    let text = events.as_deref().unwrap_or(text);
    let layouts = match source {
        Source::Days => DAILY_TABLES,
        Source::Samples | Source::Activity => ACTIVITY_TABLES,
        Source::Cmes => CME_TABLES,
        Source::Frames => SHARP_TABLES,
    };
    if let Some(faults) = read_table(layouts, text, hints, archive)? {
        archive.flare_lists.finish_list();
        return Ok(faults);
    }
    match source {
        Source::Days if text.contains("Daily Solar Data") => {
            Ok(append(indices::parse(text)?, &mut archive.days))
        }
        Source::Days => add_samples(archive, layouts, text, hints),
        Source::Samples | Source::Activity => add_activity(archive, text, hints),
        Source::Cmes if is_json(text) => {
            let Records { items, faults } = donki::parse(text.as_bytes())?;
            archive.cmes.extend(items.into_iter().map(|cme| (cme.id.clone(), cme)));
            Ok(faults)
        }
        Source::Cmes => Err(unknown_table(layouts, text)),
        Source::Frames if is_json(text) && text.contains("observed_date") => {
            Ok(append(sun::parse_regions(text.as_bytes())?, &mut archive.region_days))
        }
        Source::Frames if is_json(text) => {
            Ok(append(jsoc::parse(text.as_bytes())?, &mut archive.frames))
        }
        Source::Frames => read_table(REGION_TABLES, text, hints, archive)?
            .ok_or_else(|| unknown_table(layouts, text)),
    }
}

/// Adds a file that is none of [`ACTIVITY_TABLES`]: CMEs, SWPC's chances or alerts, or samples.
fn add_activity(archive: &mut Archive, text: &str, hints: &Hints) -> anyhow::Result<Parsed> {
    if let Some(faults) = read_table(CME_TABLES, text, hints, archive)? {
        return Ok(faults);
    }
    if is_json(text) && text.contains("10mev_protons_1_day") {
        let Records { items, faults } = sun::parse_chances(text.as_bytes())?;
        for chances in items {
            archive.activity.official.push(chances, chances.usually_issued_at());
        }
        return Ok(faults);
    }
    if is_json(text) && text.contains("issue_datetime") {
        let (alerts, faults) = official::parse_alerts(text.as_bytes())?;
        archive.official_alerts.extend(alerts);
        return Ok(faults);
    }
    if is_json(text) && text.contains("cmeAnalyses") {
        return add_file(archive, Source::Cmes, text, hints);
    }
    add_samples(archive, ACTIVITY_TABLES, text, hints)
}

/// If `text` holds no samples either, the error lists the layouts that were `tried`.
fn add_samples(
    archive: &mut Archive,
    tried: &[Layout<Archive>],
    text: &str,
    hints: &Hints,
) -> anyhow::Result<Parsed> {
    match samples::parse(text, hints) {
        Ok(parsed) => {
            archive.samples.extend(&parsed.samples);
            Ok(parsed)
        }
        Err(error) if error.is::<table::NoHeader>() => Err(unknown_table(tried, text)),
        Err(error) => Err(error),
    }
}

fn unknown_table(tried: &[Layout<Archive>], text: &str) -> anyhow::Error {
    let wanted: Vec<String> =
        tried.iter().map(|layout| layout.required_columns.join(", ")).collect();
    table::no_header_error(text, &format!("one of these sets: {}", wanted.join("; ")))
}

/// Moves the items to `all`, and returns what could not be read.
fn append<T>(records: Records<T>, all: &mut Vec<T>) -> Parsed {
    all.extend(records.items);
    records.faults
}

pub fn into_history(mut archive: Archive, source: Source) -> History {
    let mut history = History::default();
    history.grid = Grid::new(archive.samples.iter().copied());
    history.activity = finish_activity(&mut archive, history.grid.rows(Channel::P10));
    let Archive {
        samples,
        days,
        f107_fallbacks,
        cmes,
        mut frames,
        region_days,
        mut catalogues,
        ..
    } = archive;
    catalogues.flares.sort_by_key(|flare| flare.peak);
    catalogues.eruptions.sort_by_key(|eruption| eruption.peak);
    catalogues.storms.sort_by_key(|storm| storm.start);
    fill_in_noaa_regions(&mut frames, &mut catalogues);
    // Only the daily outlook reads the means of samples, which are costly to make.
    let means = if source == Source::Days { means(&samples) } else { Vec::new() };
    history.add_days(days.into_iter().chain(means).chain(f107_fallbacks));
    history.add_cmes(cmes.into_values());
    history.add_recorded_frames(frames);
    history.add_region_days(with_flares(region_days, &catalogues.flares));
    history.catalogues = catalogues;
    history
}

/// Gathers each patch's NOAA regions, and gives them to its frames that name none.
fn fill_in_noaa_regions(frames: &mut [Frame], catalogues: &mut Catalogues) {
    for frame in frames.iter().filter(|frame| frame.is_usable()) {
        let known = catalogues.noaa_regions.entry(frame.harp).or_default();
        known.extend(&frame.noaa_regions);
        known.sort();
        known.dedup();
    }
    for frame in frames.iter_mut().filter(|frame| frame.noaa_regions.is_empty()) {
        frame.noaa_regions = catalogues.noaa_regions.get(&frame.harp).cloned().unwrap_or_default();
    }
}

/// Counts each region's listed flares, on the days that the list covers.
fn with_flares(mut region_days: Vec<RegionDay>, flares: &[Flare]) -> Vec<RegionDay> {
    let (Some(first), Some(last)) = (flares.first(), flares.last()) else { return region_days };
    for region_day in &mut region_days {
        let RegionDay { day, region, .. } = *region_day;
        if region_day.flares.is_some() || !(first.peak..last.peak).contains(&day) {
            continue;
        }
        let mut c_flares = 0;
        let mut m_and_x_flares = 0;
        for flare in between(flares, |flare| flare.peak, day, day + days(1)) {
            if flare.noaa_region != Some(region) {
                continue;
            }
            if flare.peak_w_m2 >= M_CLASS_W_M2 {
                m_and_x_flares += 1;
            } else if flare.peak_w_m2 >= M_CLASS_W_M2 / 10.0 {
                c_flares += 1;
            }
        }
        region_day.flares = Some((c_flares, m_and_x_flares));
    }
    region_days
}
