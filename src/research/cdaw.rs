//! The 18 inputs of Torres's chapter 3, from the CDAW catalogue. They serve the study alone: the
//! catalogue is months late, and a type II burst is listed only after its CME.

use std::collections::BTreeMap;

use crate::{
    domain::{Time, days, floor_to_day, hours, minutes},
    history::between,
    products::{FOOTPOINT_WEST_DEG, as_input, connection_angle, log_shock, richardson},
    sources::{
        files::{
            layout::{Layout, NamedRow, layout},
            table::TIME_NAMES,
        },
        stamp,
    },
};

/// The thesis's three sets are the first 8, the first 17, and all.
pub const CDAW_INPUTS: [&str; 18] = [
    "speed",
    "width",
    "acceleration",
    "speed_initial",
    "speed_final",
    "speed_20rs",
    "cpa",
    "mpa",
    "cmes_past_month",
    "cmes_past_9_hours",
    "max_speed_past_day",
    "fast_cmes_past_9_hours",
    "v_log_v",
    "halo",
    "log_shock",
    "sunspots",
    "type_2_area",
    "richardson",
];

pub const CDAW_TABLES: &[Layout<Catalogue>] = &[
    layout(&["speed_km_s", "width_deg", "cpa_deg"], TIME_NAMES, Catalogue::add_entry),
    layout(&["start", "end", "start_khz", "end_khz"], &["cme_time"], Catalogue::add_burst),
    layout(&["sunspot_number"], TIME_NAMES, Catalogue::add_sunspots),
];

#[derive(Debug)]
pub struct Entry {
    pub time: Time,
    speed_km_s: Option<f64>,
    /// The central position angle, which a halo lacks.
    cpa_deg: Option<f64>,
    /// The first eight inputs.
    measured: Vec<Option<f64>>,
    pub storm: Option<bool>,
}

#[derive(Debug)]
pub struct Burst {
    pub cme_time: Time,
    /// Duration times frequency range, in kHz minutes.
    pub area: Option<f64>,
    /// Latitude and western longitude.
    pub source: Option<(f64, f64)>,
}

#[derive(Debug, Default)]
pub struct Catalogue {
    pub entries: Vec<Entry>,
    pub bursts: Vec<Burst>,
    pub sunspots: BTreeMap<Time, f64>,
}

impl Catalogue {
    fn add_entry(&mut self, row: &NamedRow) -> Result<(), String> {
        let columns = [
            "speed_km_s",
            "width_deg",
            "accel_m_s2",
            "speed_initial_km_s",
            "speed_final_km_s",
            "speed_20rs_km_s",
            "cpa_deg",
            "mpa_deg",
        ];
        let cell = |name| Ok(row.number(name)?.or((name == "cpa_deg").then_some(360.0)));
        self.entries.push(Entry {
            time: row.cells.time,
            speed_km_s: row.number("speed_km_s")?.filter(|&speed| speed > 0.0),
            cpa_deg: row.number("cpa_deg")?,
            measured: columns.into_iter().map(cell).collect::<Result<_, String>>()?,
            storm: row.flag("sep_cdaw")?,
        });
        Ok(())
    }

    fn add_burst(&mut self, row: &NamedRow) -> Result<(), String> {
        let duration = stamp::parse(row.text("end"))? - stamp::parse(row.text("start"))?;
        let range = row.number("start_khz")?.zip(row.number("end_khz")?);
        self.bursts.push(Burst {
            cme_time: row.cells.time,
            area: range.map(|(from, to)| ((from - to) * duration.num_minutes() as f64).abs()),
            source: row.number("lat_deg")?.zip(row.number("lon_west_deg")?),
        });
        Ok(())
    }

    fn add_sunspots(&mut self, row: &NamedRow) -> Result<(), String> {
        let day = floor_to_day(row.cells.time);
        self.sunspots.extend(row.number("sunspot_number")?.map(|number| (day, number)));
        Ok(())
    }

    /// Each entry with its window, oldest first.
    pub fn windows(&mut self) -> Vec<(&Entry, Vec<f32>)> {
        self.entries.sort_by_key(|entry| entry.time);
        self.bursts.sort_by_key(|burst| burst.cme_time);
        let entries = self.entries.iter().enumerate();
        entries.map(|(index, entry)| (entry, self.window(entry, &self.entries[..index]))).collect()
    }

    fn window(&self, entry: &Entry, earlier: &[Entry]) -> Vec<f32> {
        let (time, speed, cpa) = (entry.time, entry.speed_km_s, entry.cpa_deg);
        let past = |span| between(earlier, |entry| entry.time, time - span, time);
        let speeds = |span| past(span).iter().filter_map(|entry| entry.speed_km_s);
        // The burst list gives its CME's time to the minute.
        let burst = between(&self.bursts, |b| b.cme_time, time - minutes(2), time + minutes(1));
        let angle = match (burst.first().and_then(|burst| burst.source), cpa) {
            (Some((latitude, west)), _) => connection_angle(latitude, west),
            (None, None) => 45.0,
            (None, Some(cpa @ 90.0..=270.0)) => cpa - FOOTPOINT_WEST_DEG,
            (None, Some(_)) => 90.0,
        };
        let derived = [
            Some(past(days(30)).len() as f64),
            Some(past(hours(9)).len() as f64),
            Some(speeds(days(1)).fold(0.0, f64::max)),
            Some(speeds(hours(9)).filter(|&speed| speed > 1000.0).count() as f64),
            speed.map(|speed| speed * speed.ln()),
            Some(f64::from(cpa.is_none())),
            speed.map(log_shock),
            self.sunspots.get(&floor_to_day(time)).copied(),
            burst.first().map_or(Some(0.0), |burst| burst.area),
            // The thesis sets the speed to 0 here, so that this input is the direction alone.
            Some(richardson(0.0, angle)),
        ];
        entry.measured.iter().copied().chain(derived).map(as_input).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::row_time;

    #[test]
    fn a_cme_counts_only_those_before_it() {
        let entry = |hour, speed| Entry {
            time: row_time(0) + hours(hour),
            speed_km_s: Some(speed),
            cpa_deg: None,
            measured: Vec::new(),
            storm: None,
        };
        let entries =
            vec![entry(21, 3000.0), entry(0, 1500.0), entry(15, 1100.0), entry(20, 400.0)];
        let mut catalogue = Catalogue { entries, ..Catalogue::default() };
        assert_eq!(catalogue.windows()[2].1[..4], [2.0, 1.0, 1500.0, 1.0]);
    }
}
