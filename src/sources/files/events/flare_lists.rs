//! The flares of the lists that have been read, and the days that those lists stand for.

use std::collections::{BTreeMap, BTreeSet};

use chrono::TimeDelta;

use super::layout::NamedRow;
use crate::{
    domain::{
        Channel, STEP, Sample, Time, days, flare_class, floor_to_day, hours, iso, minutes, quoted,
        spans,
    },
    history::{
        Activity, LARGE_FLARE_W_M2, M_CLASS_W_M2, Report, XrayFlare, find_flares, to_modern,
    },
    sources::number::says_missing,
};

/// The usual delay of SWPC's alert with a flare's position, from its peak.
const POSITION_DELAY: TimeDelta = minutes(23);
/// Entries that peak this near each other are of one flare.
const SAME_FLARE_WITHIN: TimeDelta = minutes(5);
const LONGEST_FLARE: TimeDelta = hours(12);

/// What one publisher calls each column. The row's own time is the flare's start.
#[derive(Default)]
pub(super) struct Columns {
    /// A flux in W/m2, or a class such as `X2.0`.
    pub size: &'static str,
    pub peak: &'static str,
    pub end: &'static str,
    /// In J/m2.
    pub fluence: &'static str,
    /// In degrees west, or a position such as `N12W55`.
    pub longitude: &'static str,
    /// The publisher has put its old flares on GOES-R's scale.
    pub is_rescaled: bool,
}

#[derive(Default)]
pub struct FlareLists {
    /// The M and X flares, by the time of their peak.
    flares: BTreeMap<Time, ListedFlare>,
    /// The positions that other rows give, with the time of the optical flare's peak.
    optical_positions: Vec<(Time, f64)>,
    /// The times of the first and the last row of the list that is being read.
    span: Option<(Time, Time)>,
    /// The days from each finished list's first row to its last.
    days: BTreeSet<Time>,
}

struct ListedFlare {
    flare: XrayFlare,
    longitude_deg: Option<f64>,
}

impl FlareLists {
    pub(super) fn add(&mut self, row: &NamedRow, columns: Columns) -> Result<(), String> {
        let start = row.cells.time;
        let on_modern_scale = |listed| {
            if columns.is_rescaled { listed } else { to_modern(Channel::Xl, listed, None, start) }
        };
        let listed_w_m2 = size_of(row, columns.size)?;
        self.span = Some(widened(self.span, start));
        let Some(peak_w_m2) = listed_w_m2.map(on_modern_scale) else {
            row.note("rows with no X-ray class are left out".into());
            return Ok(());
        };
        if peak_w_m2 < M_CLASS_W_M2 {
            return Ok(());
        }
        let name = format!("the {} of {}", flare_class(peak_w_m2), iso(start));
        let end = row.time(columns.end)?.and_then(|end| after_start(end, start));
        let listed_peak = row.time(columns.peak)?;
        let peak = match listed_peak.and_then(|peak| after_start(peak, start)) {
            Some(peak) if Some(peak) == listed_peak => peak,
            Some(peak) => {
                row.note(format!(
                    "{name} peaked after midnight, and not on the day that is listed"
                ));
                peak
            }
            // No forecast may know of it sooner than it could have.
            None => {
                let end =
                    end.ok_or_else(|| format!("{name} has no peak or end after its start"))?;
                row.note(format!("{name} has no peak after its start, so its end stands for that"));
                end
            }
        };
        let end = end.filter(|&end| end >= peak);
        let fluence =
            row.number(columns.fluence)?.filter(|&fluence| fluence > 0.0 && end.is_some());
        let flare =
            XrayFlare { start, peak, peak_w_m2, end, fluence_j_m2: fluence.map(on_modern_scale) };
        self.insert(ListedFlare { flare, longitude_deg: longitude_of(row, columns.longitude)? });
        Ok(())
    }

    pub(super) fn add_optical(&mut self, peak: Time, longitude_deg: f64) {
        self.optical_positions.push((peak, longitude_deg));
    }

    /// Of two entries of one flare the larger counts, and of two alike the first.
    fn insert(&mut self, mut new: ListedFlare) {
        let nearby = new.flare.peak - SAME_FLARE_WITHIN..=new.flare.peak + SAME_FLARE_WITHIN;
        let known: Vec<_> = self.flares.extract_if(nearby, |_, _| true).collect();
        for (_, known) in known {
            let (larger, smaller) = if new.flare.peak_w_m2 > known.flare.peak_w_m2 {
                (new, known)
            } else {
                (known, new)
            };
            new = ListedFlare {
                longitude_deg: larger.longitude_deg.or(smaller.longitude_deg),
                ..larger
            };
        }
        self.flares.insert(new.flare.peak, new);
    }

    /// Call it after each file, since the days between two lists are not listed.
    pub(super) fn finish_list(&mut self) {
        if let Some((first, last)) = self.span.take() {
            self.days.extend(spans(floor_to_day(first), last + STEP, days(1)).map(|(day, _)| day));
        }
    }

    /// On the days that no list has, flares are found in the `samples`.
    pub(super) fn add_to(&mut self, activity: &mut Activity, samples: &[Sample]) {
        for &(peak, longitude_deg) in &self.optical_positions {
            let nearby = peak - SAME_FLARE_WITHIN..=peak + SAME_FLARE_WITHIN;
            for (_, listed) in self.flares.range_mut(nearby) {
                listed.longitude_deg = listed.longitude_deg.or(Some(longitude_deg));
            }
        }
        for listed in self.flares.values() {
            listed.add_to(activity);
        }
        for (flare, known_at) in find_flares(samples).versions {
            if !self.days.contains(&floor_to_day(flare.start)) {
                activity.flares.push(flare, known_at);
            }
        }
        let xrays = samples.iter().filter(|sample| sample.channel == Channel::Xl);
        let mut measured_days: Vec<Time> = xrays.map(|sample| floor_to_day(sample.time)).collect();
        measured_days.dedup();
        activity.xray_days.extend(measured_days.iter().chain(&self.days));
    }
}

impl ListedFlare {
    /// Live, a flare's peak, its end and its position each become known at a time of their own.
    fn add_to(&self, activity: &mut Activity) {
        let flare = self.flare;
        let peak_known_at = flare.peak + minutes(2);
        activity.flares.push(XrayFlare { end: None, fluence_j_m2: None, ..flare }, peak_known_at);
        if let Some(end) = flare.end {
            activity.flares.push(flare, peak_known_at.max(end) + minutes(1));
        }
        // SWPC's alerts give no position for a weaker flare, so a list's is not used either.
        if let Some(longitude_deg) = self.longitude_deg
            && flare.peak_w_m2 >= LARGE_FLARE_W_M2
        {
            let position = Report::Position { peak: flare.peak, longitude_deg };
            activity.reports.push(position.into(), flare.peak + POSITION_DELAY);
        }
    }
}

pub(super) fn widened(span: Option<(Time, Time)>, time: Time) -> (Time, Time) {
    span.map_or((time, time), |(first, last)| (first.min(time), last.max(time)))
}

/// Some lists give a time after midnight the date of the start. `None` if it cannot be the flare's.
fn after_start(time: Time, start: Time) -> Option<Time> {
    [time, time + days(1)].into_iter().find(|time| (start..start + LONGEST_FLARE).contains(time))
}

/// In W/m2, on the scale of the list's own day.
fn size_of(row: &NamedRow, column: &str) -> Result<Option<f64>, String> {
    let text = row.text(column).replace(',', ".");
    let Some(class) = pattern!(r"(?i)^([ABCMX])\s*(\d+\.?\d*)?\+?$").captures(&text) else {
        return match row.number(column)? {
            Some(flux) if flux >= 1.0 => Err(format!("{column} is not a flux in W/m2")),
            flux => Ok(flux.filter(|&flux| flux > 0.0)),
        };
    };
    let exponent = "XMCBA".find(&class[1].to_uppercase()).map_or(0, |place| place + 4);
    let digits = class.get(2).map_or("1", |digits| digits.as_str());
    Ok(format!("{digits}e-{exponent}").parse().ok())
}

/// West is positive.
pub(super) fn longitude_of(row: &NamedRow, column: &str) -> Result<Option<f64>, String> {
    let text = row.text(column);
    if !text.starts_with(['N', 'S', 'n', 's']) || says_missing(text) {
        return row.longitude(column);
    }
    let position = pattern!(r"(?i)^[NS]\d\d?([EW])(\d{1,3})$").captures(text);
    let Some((_, [side, degrees])) = position.map(|found| found.extract()) else {
        row.note(format!("{} is no position such as N12W55, and is left out", quoted(text)));
        return Ok(None);
    };
    let sign = if side.eq_ignore_ascii_case("w") { 1.0 } else { -1.0 };
    Ok(degrees.parse::<f64>().ok().map(|degrees| sign * degrees))
}
