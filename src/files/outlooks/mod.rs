//! The files that outlooks are trained and tested on. Each is known by its content.

mod tables;

use std::collections::BTreeMap;

use anyhow::ensure;

use self::tables::{CME_TABLES, DAILY_TABLES, NOAA_REGIONS, SHARP_TABLES};
use crate::{
    feeds::{
        outlooks::{Records, donki, indices, jsoc},
        parsed::Parsed,
    },
    files::{self, table},
    science::{
        outlooks::{
            Cases, Product, cdaw,
            cme::{self, Cme},
            daily::{self, Days, Reading},
            flare,
            region::{self, Eruption},
            sharp::{Frame, Tracks},
        },
        sample::Sample,
    },
};

#[derive(Default)]
pub struct Archive {
    samples: Vec<Sample>,
    readings: Vec<Reading>,
    /// From an adjusted F10.7, for the days that have no observed one.
    fallbacks: Vec<Reading>,
    cmes: BTreeMap<String, Cme>,
    cdaw: cdaw::Catalogue,
    frames: Vec<Frame>,
    flares: flare::Catalogue,
    eruptions: Vec<Eruption>,
}

impl Archive {
    /// Oldest first.
    pub fn cases(self, product: Product) -> anyhow::Result<Cases> {
        let (mut cases, needed) = match product {
            Product::Daily => {
                let readings = self.readings.into_iter().chain(daily::means(&self.samples));
                let needed = "20 days in 27 of >10, >30 and >60 MeV protons";
                (Days::new(readings.chain(self.fallbacks)).cases(), needed)
            }
            Product::Cme if !self.cdaw.entries.is_empty() => {
                ensure!(self.cmes.is_empty(), "give CDAW's catalogue or DONKI's, not both");
                (self.cdaw.cases(), "a CME")
            }
            Product::Cme => {
                let cmes: Vec<Cme> = self.cmes.into_values().collect();
                (cme::cases(&cmes), "a CME with a speed and a half width")
            }
            Product::Flare => {
                let tracks = Tracks::new(self.frames);
                let mapped = !self.flares.noaa_regions.is_empty()
                    || tracks.0.values().flatten().any(|frame| !frame.noaa_regions.is_empty());
                ensure!(
                    mapped || self.flares.flares.is_empty(),
                    "flares are listed by NOAA region, so add a file of `harp,region` pairs"
                );
                let flares = &self.flares.flares;
                ensure!(
                    flares.is_empty() || flares.iter().any(|flare| flare.noaa_region.is_some()),
                    "no flare has a `region`, so every region would count as quiet"
                );
                (self.flares.cases(&tracks), "12 hours of a region's SHARP frames")
            }
            Product::Region => {
                let cases = region::cases(&Tracks::new(self.frames), self.eruptions);
                (cases, "2 hours of a region's SHARP frames")
            }
        };
        ensure!(!cases.rows.is_empty(), "the files give no {product} outlook: one needs {needed}");
        cases.rows.sort_by_key(|case| case.base_time);
        Ok(cases)
    }

    /// Returns what could not be read.
    pub fn add_text(&mut self, product: Product, text: &str) -> anyhow::Result<Parsed> {
        let layouts = match product {
            Product::Daily => DAILY_TABLES,
            Product::Cme => CME_TABLES,
            Product::Flare | Product::Region => SHARP_TABLES,
        };
        for layout in layouts {
            if let Some(faults) = self.add_table(text, layout)? {
                return Ok(faults);
            }
        }
        let is_json = text.trim_start().starts_with(['[', '{']);
        let unknown = || {
            let wanted: Vec<String> = layouts.iter().map(|l| l.marks.join(", ")).collect();
            table::no_header(text, &format!("one of these sets: {}", wanted.join("; ")))
        };
        match product {
            Product::Daily if text.contains("Daily Solar Data") => {
                Ok(keep(indices::parse(text)?, &mut self.readings))
            }
            Product::Daily => {
                let mut parsed = match files::parse(text) {
                    Err(error) if error.to_string().contains("no header") => return Err(unknown()),
                    parsed => parsed?,
                };
                self.samples.append(&mut parsed.samples);
                Ok(parsed)
            }
            Product::Cme if is_json => {
                let Records { items, faults } = donki::parse(text.as_bytes())?;
                self.cmes.extend(items.into_iter().map(|cme| (cme.id.clone(), cme)));
                Ok(faults)
            }
            Product::Cme => Err(unknown()),
            _ if is_json => Ok(keep(jsoc::parse(text.as_bytes())?, &mut self.frames)),
            _ => self.add_table(text, &NOAA_REGIONS)?.ok_or_else(unknown),
        }
    }
}

fn keep<T>(records: Records<T>, all: &mut Vec<T>) -> Parsed {
    all.extend(records.items);
    records.faults
}
