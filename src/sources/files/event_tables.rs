//! The kinds of table among the outlooks' files, and what each one's rows add to an archive.

use std::collections::BTreeMap;

use super::{
    layout::{Layout, NamedRow, layout},
    ncei::Detector,
    table::TIME_NAMES,
};
use crate::{
    domain::{Channel, Sample, Time, days, floor_to_day, iso},
    history::{
        Activity, Analysis, Cme, Cone, Daily, DailyValue, Eruption, Flare, Frame, Hindsight,
        KEYWORDS, RegionDay, XrayFlare, observed_f107, to_modern,
    },
    sources::feeds::official::OfficialAlert,
};

pub const DAILY_TABLES: &[Layout<Archive>] = &[
    layout(&["p10_pfu", "p30_pfu", "p60_pfu"], TIME_NAMES, Archive::add_day),
    layout(&["f107_observed_sfu"], TIME_NAMES, Archive::add_day),
    layout(&["xray_long_w_m2"], TIME_NAMES, Archive::add_day),
];
pub const CME_TABLES: &[Layout<Archive>] =
    &[layout(&["speed_km_s", "half_width_deg"], TIME_NAMES, Archive::add_cone)];
pub const SHARP_TABLES: &[Layout<Archive>] = &[
    layout(&["harp", "usflux"], TIME_NAMES, Archive::add_frame),
    layout(&["harp", "sep", "cme_id"], &["peak"], Archive::add_eruption),
    layout(&["peak_w_m2", "region"], &["peak"], Archive::add_flare),
    layout(&["harp", "weight"], &["first"], Archive::add_weight),
    layout(&["region", "lon", "mcintosh"], TIME_NAMES, Archive::add_sunspots),
];
pub const REGION_TABLES: &[Layout<Archive>] =
    &[layout(&["harp", "region"], &[], Archive::add_noaa_region)];

/// What the files hold, as they are read.
#[derive(Default)]
pub struct Archive {
    pub detector: Option<Detector>,
    pub samples: Vec<Sample>,
    pub days: Vec<DailyValue>,
    /// From an adjusted F10.7, for the days that have no observed one.
    pub fallbacks: Vec<DailyValue>,
    pub cmes: BTreeMap<String, Cme>,
    pub frames: Vec<Frame>,
    pub region_days: Vec<RegionDay>,
    /// By peak. Each has its longitude, where the list gives one.
    pub listed_flares: BTreeMap<Time, (XrayFlare, Option<f64>)>,
    /// From the first to the last row of those lists.
    pub flares_listed: Option<(Time, Time)>,
    pub activity: Activity,
    pub official_alerts: Vec<OfficialAlert>,
    pub hindsight: Hindsight,
}

impl Archive {
    fn add_day(&mut self, row: &NamedRow) -> Result<(), String> {
        let day = row.cells.time;
        if day != floor_to_day(day) {
            return Err(format!("{} is not the start of a UTC day", iso(day)));
        }
        for (column, quantity) in [
            ("p10_pfu", Daily::P10),
            ("p30_pfu", Daily::P30),
            ("p60_pfu", Daily::P60),
            ("p10_max_pfu", Daily::P10Max),
            ("xray_long_w_m2", Daily::Xl),
            ("xray_short_w_m2", Daily::Xs),
            ("f107_observed_sfu", Daily::F107),
            ("swpc_sunspot_number", Daily::Sunspots),
            ("speed_km_s", Daily::WindSpeed),
            ("imf_nt", Daily::WindField),
            ("m_flares", Daily::MFlares),
            ("x_flares", Daily::XFlares),
        ] {
            let value = row.number(column)?.map(|value| match quantity {
                Daily::Xl => to_modern(Channel::Xl, value, None, day),
                Daily::Xs => to_modern(Channel::Xs, value, None, day),
                _ => value,
            });
            self.days.extend(value.and_then(|value| DailyValue::new(day, quantity, value)));
        }
        let observed = row.number("f107_sfu")?.map(|adjusted| observed_f107(adjusted, day));
        self.fallbacks.extend(observed.and_then(|value| DailyValue::new(day, Daily::F107, value)));
        Ok(())
    }

    /// A table holds each CME's final analysis, and not when it came.
    fn add_cone(&mut self, row: &NamedRow) -> Result<(), String> {
        let size = row.number("speed_km_s")?.zip(row.number("half_width_deg")?);
        let (speed_km_s, half_width_deg) = size.ok_or("it has no speed or no half width")?;
        let (latitude_deg, longitude_deg) = (
            row.number("lat_deg")?.or(row.number("latitude_deg")?),
            row.number("lon_deg")?.or(row.number("longitude_deg")?),
        );
        let cone = Cone { speed_km_s, half_width_deg, latitude_deg, longitude_deg }.checked()?;
        let start = row.cells.time;
        let id = match row.text("id") {
            "" => format!("cme-{}", self.cmes.len() + 1),
            id => id.to_owned(),
        };
        let analyses =
            vec![Analysis { cone, submitted_at: start, most_accurate: true, of_shock: false }];
        match row.flag("sep_srag")? {
            Some(storm) => self.hindsight.cme_storms.insert(id.clone(), storm),
            None => self.hindsight.cme_storms.remove(&id),
        };
        self.cmes.insert(id.clone(), Cme { id, start, analyses });
        Ok(())
    }

    fn add_frame(&mut self, row: &NamedRow) -> Result<(), String> {
        let mut cells = Vec::with_capacity(KEYWORDS.len());
        for (name, column) in KEYWORDS.iter().zip(row.keywords) {
            cells.push(row.cells.number(column.ok_or_else(|| format!("there is no {name}"))?)?);
        }
        self.frames.push(Frame {
            harp: row.harp()?,
            time: row.cells.time,
            values: Frame::complete(cells.into_iter()),
            longitude_deg: row.number("lon_fwt")?,
            noaa_regions: Vec::new(),
        });
        Ok(())
    }

    fn add_eruption(&mut self, row: &NamedRow) -> Result<(), String> {
        self.hindsight.eruptions.push(Eruption {
            peak: row.cells.time,
            harp: row.harp()?,
            with_cme: row.text("cme_id").contains("CME"),
            storm: row.flag("sep")?.ok_or("sep is empty")?,
        });
        Ok(())
    }

    fn add_flare(&mut self, row: &NamedRow) -> Result<(), String> {
        let listed = row.number("peak_w_m2")?.filter(|&flux| Channel::Xl.is_reading(flux));
        let (peak, listed) = (row.cells.time, listed.ok_or("peak_w_m2 is not a flux")?);
        let peak_w_m2 = to_modern(Channel::Xl, listed, None, peak);
        self.hindsight.flares.push(Flare { peak, peak_w_m2, noaa_region: row.whole("region")? });
        Ok(())
    }

    /// A region summary is issued after midnight, with the positions of that midnight.
    fn add_sunspots(&mut self, row: &NamedRow) -> Result<(), String> {
        let (day, region) = (
            floor_to_day(row.cells.time) - days(1),
            row.whole("region")?.ok_or("region is empty")?,
        );
        self.region_days.push(RegionDay {
            day,
            region,
            longitude_deg: row.longitude("lon")?,
            flares: None,
        });
        Ok(())
    }

    fn add_weight(&mut self, row: &NamedRow) -> Result<(), String> {
        let weight = row.number("weight")?.filter(|&weight| weight >= 0.0);
        self.hindsight.weights.insert(row.harp()?, weight.ok_or("weight must be 0 or more")?);
        Ok(())
    }

    fn add_noaa_region(&mut self, row: &NamedRow) -> Result<(), String> {
        let (harp, region) = (row.harp()?, row.whole("region")?.ok_or("region is empty")?);
        self.hindsight.noaa_regions.entry(harp).or_default().push(region);
        Ok(())
    }
}
