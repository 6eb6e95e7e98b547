//! Tables of flares, bursts, storms and chances. Each fact is known as late as it would be live.

use chrono::TimeDelta;

use super::{
    event_tables::Archive,
    layout::{Layout, NamedRow, layout},
    table::TIME_NAMES,
};
use crate::{
    domain::{
        Channel, HOUR_STEPS, Limit, Probability, Row, STEP, Time, all_time, days, floor_to_day,
        hours, minutes, spans,
    },
    history::{
        Activity, CataloguedStorm, LARGE_FLARE_W_M2, M_CLASS_W_M2, Particles, PastStorm, Report,
        XrayFlare, find_flares, to_modern,
    },
    skill::truth,
    sources::feeds::{official::add_reports, sun::official_chances},
};

/// The usual delays of SWPC's alerts, from a flare's peak and from a burst's start.
const POSITION_DELAY: TimeDelta = minutes(23);
const BURST_DELAY: TimeDelta = minutes(31);
/// A flare this near another's peak is the same one, from a second list.
const REPEAT_WITHIN: TimeDelta = minutes(5);

pub const ACTIVITY_TABLES: &[Layout<Archive>] = &[
    layout(
        &["proton_day1", "proton_day2", "proton_day3", "m_day1", "x_day1"],
        TIME_NAMES,
        add_chances,
    ),
    layout(&["sweep", "shock_km_s"], TIME_NAMES, add_burst),
    layout(&["xray_peak", "max_time"], TIME_NAMES, add_flare),
    layout(&["p10_start", "p10_peak_pfu"], &["reference_time", "p10_start"], add_storm),
    layout(&["p_storm_360"], TIME_NAMES, add_particles),
];

fn add_chances(archive: &mut Archive, row: &NamedRow) -> Result<(), String> {
    let mut percentages = [0.0; 5];
    for (cell, name) in percentages.iter_mut().zip(ACTIVITY_TABLES[0].marks) {
        *cell = row.number(name)?.ok_or_else(|| format!("{name} is empty"))?;
    }
    let chances = official_chances(row.cells.time, percentages)?;
    archive
        .activity
        .official
        .push(chances, row.time("issued")?.unwrap_or(chances.usually_issued_at()));
    Ok(())
}

/// Any report on a day shows that a burst would have been reported too.
fn add_burst(archive: &mut Archive, row: &NamedRow) -> Result<(), String> {
    let start = row.cells.time;
    archive.activity.report_days.insert(floor_to_day(start));
    if row.text("sweep").eq_ignore_ascii_case("II") {
        let speed_km_s = row.number("shock_km_s")?.filter(|&own| own > 0.0);
        archive
            .activity
            .reports
            .push(Report::Burst { start, speed_km_s }.into(), start + BURST_DELAY);
    }
    Ok(())
}

fn add_flare(archive: &mut Archive, row: &NamedRow) -> Result<(), String> {
    let start = row.cells.time;
    let modern = |listed| to_modern(Channel::Xl, listed, None, start);
    let listed = row.number("xray_peak")?;
    if listed.is_some_and(|flux| flux >= 1.0) {
        return Err("xray_peak is not a flux in W/m2".into());
    }
    archive.flares_listed = Some(widened(archive.flares_listed, start));
    let flux = listed.map(modern).filter(|&flux| flux >= M_CLASS_W_M2);
    let Some((peak, peak_w_m2)) = row.time("max_time")?.filter(|&peak| peak >= start).zip(flux)
    else {
        return Ok(());
    };
    let end = row.time("end_time")?.filter(|&end| end >= peak);
    let fluence_j_m2 =
        row.number("xray_fluence")?.filter(|&own| own > 0.0 && end.is_some()).map(modern);
    // SWPC's alerts give no position for a weaker flare, so a list's is not used either.
    let longitude = row.longitude("lon")?.filter(|_| peak_w_m2 >= LARGE_FLARE_W_M2);
    match archive.listed_flares.range_mut(peak - REPEAT_WITHIN..=peak + REPEAT_WITHIN).next() {
        Some((_, (_, known))) => *known = known.or(longitude),
        None => drop(
            archive
                .listed_flares
                .insert(peak, (XrayFlare { start, peak, peak_w_m2, end, fluence_j_m2 }, longitude)),
        ),
    }
    Ok(())
}

fn widened(span: Option<(Time, Time)>, time: Time) -> (Time, Time) {
    span.map_or((time, time), |(first, last)| (first.min(time), last.max(time)))
}

/// The catalogue has no ends, so each is taken from the decay that follows its peak.
fn add_storm(archive: &mut Archive, row: &NamedRow) -> Result<(), String> {
    let hindsight = &mut archive.hindsight;
    hindsight.catalogued = Some(widened(hindsight.catalogued, row.cells.time));
    let peak = row.number("p10_peak_pfu")?.filter(|&pfu| pfu >= Limit::STORM.threshold_pfu);
    let Some((start, peak_pfu)) = row.time("p10_start")?.zip(peak) else { return Ok(()) };
    let decay = minutes((60.0 * truth::decay_hours(peak_pfu / Limit::STORM.threshold_pfu)) as i64);
    let end = row.time("p10_peak_time")?.map_or(start, |own| own.max(start)) + decay;
    hindsight.storms.push(CataloguedStorm { start, peak_pfu, flare_peak: row.time("flare_peak")? });
    archive.activity.storms.push(PastStorm { start, end: Some(end) }, start);
    Ok(())
}

/// From a hindcast of the protons. A row with no flux is of ACE alone.
fn add_particles(archive: &mut Archive, row: &NamedRow) -> Result<(), String> {
    let chance = |name| match row.number(name)? {
        Some(value) if !(0.0..=1.0).contains(&value) => {
            Err(format!("{name} is {value:?}, and must be 0 to 1"))
        }
        value => Ok(value.filter(|&own| own > 0.0).map(Probability)),
    };
    let particles = match row.number("flux_30")? {
        Some(_) => {
            Particles { by_ace: chance("ace_storm_360")?, with_goes: chance("p_storm_360")? }
        }
        None => Particles { by_ace: chance("p_storm_360")?, with_goes: None },
    };
    archive.activity.particles.push(particles, row.cells.time + STEP);
    Ok(())
}

/// Once every file has been read. Without a list, flares and storms are found in the samples.
pub fn settle_activity(archive: &mut Archive, protons: &[Row]) -> Activity {
    let mut activity = std::mem::take(&mut archive.activity);
    add_reports(&mut activity, std::mem::take(&mut archive.official_alerts));
    // A file does not say when it was saved.
    activity.alerts_read_at = Some(all_time().1);
    for &(flare, longitude) in archive.listed_flares.values() {
        let known_at = flare.peak + minutes(2);
        activity.flares.push(XrayFlare { end: None, fluence_j_m2: None, ..flare }, known_at);
        flare
            .end
            .into_iter()
            .for_each(|end| activity.flares.push(flare, known_at.max(end) + minutes(1)));
        if let Some(longitude_deg) = longitude {
            activity.reports.push(
                Report::Position { peak: flare.peak, longitude_deg }.into(),
                flare.peak + POSITION_DELAY,
            );
        }
    }
    if let Some((first, last)) = archive.flares_listed {
        activity
            .xray_days
            .extend(spans(floor_to_day(first), last + STEP, days(1)).map(|(day, _)| day));
    } else {
        for (flare, known_at) in find_flares(&archive.samples).versions {
            activity.flares.push(flare, known_at);
        }
        let xrays = archive.samples.iter().filter(|own| own.channel == Channel::Xl);
        let mut days = Vec::from_iter(xrays.map(|own| floor_to_day(own.time)));
        days.dedup();
        activity.xray_days.extend(days);
    }
    if archive.hindsight.catalogued.is_none() {
        // As the daemon does, a storm is held open for two hours after its last row.
        let slots = truth::storm_slots(protons, Limit::STORM.threshold_pfu);
        for storm in slots.chunk_by(|&a, &b| b - a <= 2 * HOUR_STEPS) {
            let (start, end) = (storm[0].start(), storm[storm.len() - 1].start() + hours(2));
            activity.storms.push(PastStorm { start, end: Some(end) }, start + STEP * 2);
        }
    }
    activity.sort();
    activity
}
