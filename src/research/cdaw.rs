//! The 18 inputs of Torres's chapter 3, from the CDAW catalogue. They serve the study alone: the
//! catalogue is months late, and a type II burst is listed only after its CME.

use std::collections::BTreeMap;

use crate::{
    domain::{Time, days, floor_to_day, hours, minutes},
    history::between,
    products::{FOOTPOINT_WEST_DEG, as_input, connection_angle, log_shock, richardson},
    sources::{
        files::{
            events::layout::{Layout, NamedRow},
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
    Layout {
        required_columns: &["speed_km_s", "width_deg", "cpa_deg"],
        time_names: TIME_NAMES,
        add_row: Catalogue::add_entry,
    },
    Layout {
        required_columns: &["start", "end", "start_khz", "end_khz"],
        time_names: &["cme_time"],
        add_row: Catalogue::add_burst,
    },
    Layout {
        required_columns: &["sunspot_number"],
        time_names: TIME_NAMES,
        add_row: Catalogue::add_sunspots,
    },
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
    pub source: Option<SourcePosition>,
}

/// Where on the Sun a burst came from.
#[derive(Clone, Copy, Debug)]
pub struct SourcePosition {
    latitude_deg: f64,
    longitude_west_deg: f64,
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
        let speed_km_s = row.number("speed_km_s")?.filter(|&speed| speed > 0.0);
        let cpa_deg = row.number("cpa_deg")?;
        let mut measured = Vec::new();
        for name in columns {
            measured.push(match name {
                // A halo has no central position angle, and counts as 360.
                "cpa_deg" => cpa_deg.or(Some(360.0)),
                _ => row.number(name)?,
            });
        }
        let storm = row.flag("sep_cdaw")?;
        self.entries.push(Entry { time: row.cells.time, speed_km_s, cpa_deg, measured, storm });
        Ok(())
    }

    fn add_burst(&mut self, row: &NamedRow) -> Result<(), String> {
        let duration = stamp::parse(row.text("end"))? - stamp::parse(row.text("start"))?;
        let area = match (row.number("start_khz")?, row.number("end_khz")?) {
            (Some(start_khz), Some(end_khz)) => {
                Some(((start_khz - end_khz) * duration.num_minutes() as f64).abs())
            }
            _ => None,
        };
        let source = match (row.number("lat_deg")?, row.number("lon_west_deg")?) {
            (Some(latitude_deg), Some(longitude_west_deg)) => {
                Some(SourcePosition { latitude_deg, longitude_west_deg })
            }
            _ => None,
        };
        self.bursts.push(Burst { cme_time: row.cells.time, area, source });
        Ok(())
    }

    fn add_sunspots(&mut self, row: &NamedRow) -> Result<(), String> {
        if let Some(number) = row.number("sunspot_number")? {
            self.sunspots.insert(floor_to_day(row.cells.time), number);
        }
        Ok(())
    }

    /// Each entry with its window, oldest first.
    pub fn windows(&mut self) -> Vec<(&Entry, Vec<f32>)> {
        self.entries.sort_by_key(|entry| entry.time);
        self.bursts.sort_by_key(|burst| burst.cme_time);
        let mut windows = Vec::new();
        for (index, entry) in self.entries.iter().enumerate() {
            windows.push((entry, self.window(entry, &self.entries[..index])));
        }
        windows
    }

    /// The inputs for one CME, in the order of [`CDAW_INPUTS`].
    fn window(&self, entry: &Entry, earlier: &[Entry]) -> Vec<f32> {
        let Entry { time, speed_km_s, cpa_deg, .. } = *entry;
        let cmes_within = |span| between(earlier, |cme| cme.time, time - span, time);
        let speeds_within = |span| cmes_within(span).iter().filter_map(|cme| cme.speed_km_s);
        // The burst list gives its CME's time to the minute.
        let burst =
            between(&self.bursts, |burst| burst.cme_time, time - minutes(2), time + minutes(1))
                .first();
        let angle_deg = match (burst.and_then(|burst| burst.source), cpa_deg) {
            (Some(source), _) => connection_angle(source.latitude_deg, source.longitude_west_deg),
            (None, None) => 45.0,
            (None, Some(cpa_deg @ 90.0..=270.0)) => cpa_deg - FOOTPOINT_WEST_DEG,
            (None, Some(_)) => 90.0,
        };

        let cmes_past_month = cmes_within(days(30)).len();
        let cmes_past_9_hours = cmes_within(hours(9)).len();
        let max_speed_past_day = speeds_within(days(1)).fold(0.0, f64::max);
        let fast_cmes_past_9_hours =
            speeds_within(hours(9)).filter(|&speed| speed > 1000.0).count();
        let v_log_v = speed_km_s.map(|speed| speed * speed.ln());
        let is_halo = cpa_deg.is_none();
        let sunspots = self.sunspots.get(&floor_to_day(time)).copied();
        let type_2_area = burst.map_or(Some(0.0), |burst| burst.area);
        let derived = [
            Some(cmes_past_month as f64),
            Some(cmes_past_9_hours as f64),
            Some(max_speed_past_day),
            Some(fast_cmes_past_9_hours as f64),
            v_log_v,
            Some(f64::from(is_halo)),
            speed_km_s.map(log_shock),
            sunspots,
            type_2_area,
            // The thesis sets the speed to 0 here, so that this input is the direction alone.
            Some(richardson(0.0, angle_deg)),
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
