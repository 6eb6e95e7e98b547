//! Catalogues that were compiled after the events. They label cases, and no window can read them.

use std::collections::BTreeMap;

use crate::domain::Time;

#[derive(Debug, Default)]
pub struct Catalogues {
    /// Whether a storm followed, by the CME's id.
    pub cme_storms: BTreeMap<String, bool>,
    /// In the order of their peaks.
    pub flares: Vec<Flare>,
    /// In the order of their peaks.
    pub eruptions: Vec<Eruption>,
    /// The NOAA region numbers of each HARP number.
    pub noaa_regions: BTreeMap<u32, Vec<u32>>,
    /// By HARP number: how many regions this one stands for, where quiet ones were thinned out.
    pub weights: BTreeMap<u32, f64>,
    /// In the order of their starts.
    pub storms: Vec<CataloguedStorm>,
    /// The times of the first and last entry of that catalogue, weak events included.
    pub catalogued: Option<(Time, Time)>,
}

#[derive(Clone, Copy, Debug)]
pub struct CataloguedStorm {
    pub start: Time,
    pub peak_pfu: f64,
    /// The peak of the flare that brought it.
    pub flare_peak: Option<Time>,
}

impl Catalogues {
    /// Whether a storm from `start` to `end` would be among `storms`.
    pub fn covers(&self, start: Time, end: Time) -> bool {
        self.catalogued.is_some_and(|(first, last)| first <= start && end <= last)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Flare {
    pub peak: Time,
    /// On today's scale.
    pub peak_w_m2: f64,
    pub noaa_region: Option<u32>,
}

/// An M or X flare, and what came of it.
#[derive(Clone, Copy, Debug)]
pub struct Eruption {
    pub peak: Time,
    pub harp: u32,
    pub with_cme: bool,
    pub storm: bool,
}
