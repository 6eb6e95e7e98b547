//! The kinds of table among the outlooks' files, and what each one's rows add to an archive.

use std::collections::BTreeMap;

use anyhow::bail;

use super::Archive;
use crate::{
    feeds::parsed::Parsed,
    files::table::{TIME_NAMES, Table, TableRow},
    science::{
        channel::Channel,
        outlooks::{
            cdaw,
            cme::{Analysis, Cme, Cone},
            daily::{self, Quantity, Reading},
            flare::Flare,
            region::Eruption,
            sharp::{Frame, KEYWORDS},
        },
        time::{floor_to_day, iso},
        xray_scale::to_modern,
    },
    spelling::stamp,
};

/// A kind of table.
pub struct Layout {
    /// The columns by which it is known.
    pub marks: &'static [&'static str],
    /// The names of the column that dates its rows.
    dated_by: &'static [&'static str],
    read: fn(&mut Archive, &Row) -> Result<(), String>,
}

const fn layout(
    marks: &'static [&'static str],
    dated_by: &'static [&'static str],
    read: fn(&mut Archive, &Row) -> Result<(), String>,
) -> Layout {
    Layout { marks, dated_by, read }
}

pub const DAILY_TABLES: &[Layout] = &[
    layout(&["p10_pfu", "p30_pfu", "p60_pfu"], TIME_NAMES, Archive::add_day),
    layout(&["f107_observed_sfu"], TIME_NAMES, Archive::add_day),
    layout(&["xray_long_w_m2"], TIME_NAMES, Archive::add_day),
];
pub const CME_TABLES: &[Layout] = &[
    layout(&["speed_km_s", "half_width_deg"], TIME_NAMES, Archive::add_cone),
    layout(&["speed_km_s", "width_deg", "cpa_deg"], TIME_NAMES, Archive::add_cdaw_entry),
    layout(&["start", "end", "start_khz", "end_khz"], &["cme_time"], Archive::add_burst),
    layout(&["sunspot_number"], TIME_NAMES, Archive::add_sunspots),
];
pub const SHARP_TABLES: &[Layout] = &[
    layout(&["harp", "usflux"], TIME_NAMES, Archive::add_frame),
    layout(&["harp", "sep", "cme_id"], &["peak"], Archive::add_eruption),
    layout(&["peak_w_m2", "region"], &["peak"], Archive::add_flare),
    layout(&["harp", "weight"], &["first"], Archive::add_weight),
];
pub const NOAA_REGIONS: Layout = layout(&["harp", "region"], &[], Archive::add_noaa_region);

impl Archive {
    /// `None` if `text` is not that kind of table.
    pub(super) fn add_table(
        &mut self,
        text: &str,
        layout: &Layout,
    ) -> anyhow::Result<Option<Parsed>> {
        let has_marks = |t: &Table| layout.marks.iter().all(|m| t.columns.iter().any(|c| c == m));
        let Some(table) =
            Table::find_dated_by(text, layout.dated_by, |name| name == layout.marks[0])
                .filter(has_marks)
        else {
            return Ok(None);
        };
        let mut columns = BTreeMap::new();
        for name in table.columns.iter().filter(|name| !name.is_empty()) {
            columns.extend(table.column(name)?.map(|column| (name.as_str(), column)));
        }
        let keywords = KEYWORDS.map(|name| columns.get(name.to_lowercase().as_str()).copied());
        let mut read = 0;
        let faults = table.read_rows(|cells, _| {
            (layout.read)(self, &Row { cells, columns: &columns, keywords: &keywords })?;
            read += 1;
            Ok(())
        })?;
        match faults.rejects.first() {
            Some(first) if read == 0 => bail!("no row could be read; {first}"),
            None if read == 0 => bail!("there are no rows under the header"),
            _ => Ok(Some(faults)),
        }
    }

    fn add_day(&mut self, row: &Row) -> Result<(), String> {
        let day = row.cells.time;
        if day != floor_to_day(day) {
            return Err(format!("{} is not the start of a UTC day", iso(day)));
        }
        for (column, quantity) in [
            ("p10_pfu", Quantity::P10),
            ("p30_pfu", Quantity::P30),
            ("p60_pfu", Quantity::P60),
            ("p10_max_pfu", Quantity::P10Max),
            ("xray_long_w_m2", Quantity::Xl),
            ("xray_short_w_m2", Quantity::Xs),
            ("f107_observed_sfu", Quantity::F107),
            ("swpc_sunspot_number", Quantity::Sunspots),
            ("speed_km_s", Quantity::WindSpeed),
            ("imf_nt", Quantity::WindField),
            ("m_flares", Quantity::MFlares),
            ("x_flares", Quantity::XFlares),
        ] {
            let value = row.number(column)?.map(|value| match quantity {
                Quantity::Xl => to_modern(Channel::Xl, value, None, day),
                Quantity::Xs => to_modern(Channel::Xs, value, None, day),
                _ => value,
            });
            self.readings.extend(value.and_then(|value| Reading::new(day, quantity, value)));
        }
        let observed = row.number("f107_sfu")?.map(|adjusted| daily::observed_f107(adjusted, day));
        self.fallbacks.extend(observed.and_then(|value| Reading::new(day, Quantity::F107, value)));
        Ok(())
    }

    /// A table holds each CME's final analysis, and not when it came.
    fn add_cone(&mut self, row: &Row) -> Result<(), String> {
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
        self.cmes.insert(id.clone(), Cme { id, start, analyses, storm: row.flag("sep_srag")? });
        Ok(())
    }

    fn add_cdaw_entry(&mut self, row: &Row) -> Result<(), String> {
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
        let mut measured = [None; 8];
        for (value, column) in measured.iter_mut().zip(columns) {
            *value = row.number(column)?;
        }
        let storm = row.flag("sep_cdaw")?.map(f64::from);
        self.cdaw.entries.push(cdaw::Entry { time: row.cells.time, measured, storm });
        Ok(())
    }

    fn add_burst(&mut self, row: &Row) -> Result<(), String> {
        let duration = stamp::parse(row.text("end"))? - stamp::parse(row.text("start"))?;
        let range = row.number("start_khz")?.zip(row.number("end_khz")?);
        self.cdaw.bursts.push(cdaw::Burst {
            cme_time: row.cells.time,
            area: range.map(|(from, to)| ((from - to) * duration.num_minutes() as f64).abs()),
            source: row.number("lat_deg")?.zip(row.number("lon_west_deg")?),
        });
        Ok(())
    }

    fn add_sunspots(&mut self, row: &Row) -> Result<(), String> {
        let day = floor_to_day(row.cells.time);
        self.cdaw.sunspots.extend(row.number("sunspot_number")?.map(|number| (day, number)));
        Ok(())
    }

    fn add_frame(&mut self, row: &Row) -> Result<(), String> {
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

    fn add_eruption(&mut self, row: &Row) -> Result<(), String> {
        self.eruptions.push(Eruption {
            peak: row.cells.time,
            harp: row.harp()?,
            with_cme: row.text("cme_id").contains("CME"),
            storm: row.flag("sep")?.ok_or("sep is empty")?,
        });
        Ok(())
    }

    fn add_flare(&mut self, row: &Row) -> Result<(), String> {
        let listed = row.number("peak_w_m2")?.filter(|&flux| Channel::Xl.is_reading(flux));
        let (peak, listed) = (row.cells.time, listed.ok_or("peak_w_m2 is not a flux")?);
        let peak_w_m2 = to_modern(Channel::Xl, listed, None, peak);
        self.flares.flares.push(Flare { peak, peak_w_m2, noaa_region: row.whole("region")? });
        Ok(())
    }

    fn add_weight(&mut self, row: &Row) -> Result<(), String> {
        let weight = row.number("weight")?.filter(|&weight| weight >= 0.0);
        self.flares.weights.insert(row.harp()?, weight.ok_or("weight must be 0 or more")?);
        Ok(())
    }

    fn add_noaa_region(&mut self, row: &Row) -> Result<(), String> {
        let (harp, region) = (row.harp()?, row.whole("region")?.ok_or("region is empty")?);
        self.flares.noaa_regions.entry(harp).or_default().push(region);
        Ok(())
    }
}

/// A table's row, with its cells by name. A column that the table lacks reads as empty.
struct Row<'a> {
    cells: &'a TableRow<'a>,
    columns: &'a BTreeMap<&'a str, usize>,
    /// The columns of [`KEYWORDS`], found once, since SHARP files are long.
    keywords: &'a [Option<usize>],
}

impl Row<'_> {
    fn text(&self, name: &str) -> &str {
        self.columns.get(name).map_or("", |&column| self.cells.text(column))
    }

    fn number(&self, name: &str) -> Result<Option<f64>, String> {
        self.columns.get(name).map_or(Ok(None), |&column| self.cells.number(column))
    }

    fn whole(&self, name: &str) -> Result<Option<u32>, String> {
        match self.number(name)? {
            Some(value) if f64::from(value as u32) != value => {
                Err(format!("{name} is {value:?}, and must be a whole number"))
            }
            value => Ok(value.map(|value| value as u32)),
        }
    }

    fn harp(&self) -> Result<u32, String> {
        self.whole("harp")?.ok_or_else(|| "harp is empty".into())
    }

    fn flag(&self, name: &str) -> Result<Option<bool>, String> {
        match self.text(name).to_lowercase().as_str() {
            "true" | "yes" => Ok(Some(true)),
            "false" | "no" => Ok(Some(false)),
            _ => match self.whole(name)? {
                Some(other @ 2..) => Err(format!("{name} is {other}, and must be 0 or 1")),
                flag => Ok(flag.map(|flag| flag == 1)),
            },
        }
    }
}
