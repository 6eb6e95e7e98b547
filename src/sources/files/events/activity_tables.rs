//! Tables of bursts, storms and chances. Each fact is known as late as it would be live.

use super::{
    event_tables::Archive,
    flare_lists::widened,
    flare_tables,
    layout::{Layout, NamedRow},
    swpc_events::{self, add_report},
};
use crate::{
    domain::{HOUR_STEPS, Limit, Probability, Row, STEP, all_time, hours, minutes},
    history::{Activity, CataloguedStorm, ParticleChances, PastStorm},
    skill::truth,
    sources::{
        feeds::{official::add_reports, sun::official_chances},
        files::table::TIME_NAMES,
    },
};

/// SWPC's percentages, in the order that [`official_chances`] takes them.
const CHANCE_COLUMNS: [&str; 5] = ["proton_day1", "proton_day2", "proton_day3", "m_day1", "x_day1"];

pub const ACTIVITY_TABLES: &[Layout<Archive>] = &[
    Layout { required_columns: &CHANCE_COLUMNS, time_names: TIME_NAMES, add_row: add_chances },
    Layout {
        required_columns: &["sweep", "shock_km_s"],
        time_names: TIME_NAMES,
        add_row: add_burst,
    },
    flare_tables::PLAIN,
    flare_tables::OF_SWPC,
    flare_tables::OF_DONKI,
    flare_tables::OF_NCEI,
    flare_tables::OF_NCEI_REPORT,
    flare_tables::OF_SUNPY,
    flare_tables::OF_HEK,
    swpc_events::LAYOUT,
    Layout {
        required_columns: &["p10_start", "p10_peak_pfu"],
        time_names: &["reference_time", "p10_start"],
        add_row: add_storm,
    },
    Layout { required_columns: &["p_storm_360"], time_names: TIME_NAMES, add_row: add_particles },
];

fn add_chances(archive: &mut Archive, row: &NamedRow) -> Result<(), String> {
    let mut percentages = [0.0; 5];
    for (percentage, name) in percentages.iter_mut().zip(CHANCE_COLUMNS) {
        *percentage = row.number(name)?.ok_or_else(|| format!("{name} is empty"))?;
    }
    let chances = official_chances(row.cells.time, percentages)?;
    let issued_at = row.time("issued")?.unwrap_or(chances.usually_issued_at());
    archive.activity.official.push(chances, issued_at);
    Ok(())
}

fn add_burst(archive: &mut Archive, row: &NamedRow) -> Result<(), String> {
    let is_type_ii = row.text("sweep").eq_ignore_ascii_case("II");
    add_report(archive, row, is_type_ii.then_some("shock_km_s"))
}

/// The catalogue has no ends, so each is taken from the decay that follows its peak.
fn add_storm(archive: &mut Archive, row: &NamedRow) -> Result<(), String> {
    let catalogues = &mut archive.catalogues;
    catalogues.catalogued = Some(widened(catalogues.catalogued, row.cells.time));
    let peak = row.number("p10_peak_pfu")?.filter(|&pfu| pfu >= Limit::STORM.threshold_pfu);
    let (Some(start), Some(peak_pfu)) = (row.time("p10_start")?, peak) else { return Ok(()) };
    let decay = minutes((60.0 * truth::decay_hours(peak_pfu / Limit::STORM.threshold_pfu)) as i64);
    let peak_time = row.time("p10_peak_time")?.unwrap_or(start);
    let end = peak_time.max(start) + decay;
    catalogues.storms.push(CataloguedStorm {
        start,
        peak_pfu,
        flare_peak: row.time("flare_peak")?,
    });
    archive.activity.storms.push(PastStorm { start, end: Some(end) }, start);
    Ok(())
}

/// Reads a row of a hindcast of the protons. A row with no flux was forecast from ACE alone.
fn add_particles(archive: &mut Archive, row: &NamedRow) -> Result<(), String> {
    let chance = |name| match row.number(name)? {
        Some(value) if !(0.0..=1.0).contains(&value) => {
            Err(format!("{name} is {value:?}, and must be 0 to 1"))
        }
        value => Ok(value.filter(|&chance| chance > 0.0).map(Probability)),
    };
    let (by_ace, with_goes) = match row.number("flux_30")? {
        Some(_) => (chance("ace_storm_360")?, chance("p_storm_360")?),
        None => (chance("p_storm_360")?, None),
    };
    let particles = ParticleChances { by_ace, with_goes, by_paths: None };
    archive.activity.particles.push(particles, row.cells.time + STEP);
    Ok(())
}

/// Runs once every file has been read. Without a list, storms are found in the samples.
pub fn finish_activity(archive: &mut Archive, protons: &[Row]) -> Activity {
    let mut activity = std::mem::take(&mut archive.activity);
    add_reports(&mut activity, std::mem::take(&mut archive.official_alerts));
    // A file does not say when it was saved, so its alerts count as complete at every time.
    let (_, end_of_time) = all_time();
    activity.alerts_read_at = Some(end_of_time);
    archive.flare_lists.add_to(&mut activity, &archive.samples);
    if archive.catalogues.catalogued.is_none() {
        add_storms_in_rows(&mut activity, protons);
    }
    activity.sort();
    activity
}

/// As in the daemon, a storm is held open for two hours after its last row.
fn add_storms_in_rows(activity: &mut Activity, protons: &[Row]) {
    let slots = truth::storm_slots(protons, Limit::STORM.threshold_pfu);
    for storm in slots.chunk_by(|&earlier, &later| later - earlier <= 2 * HOUR_STEPS) {
        let start = storm[0].start();
        let end = storm[storm.len() - 1].start() + hours(2);
        activity.storms.push(PastStorm { start, end: Some(end) }, start + STEP * 2);
    }
}
