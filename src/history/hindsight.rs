//! What catalogues say afterwards. It labels cases, and no window can read it.

use std::collections::BTreeMap;

use crate::domain::Time;

#[derive(Debug, Default)]
pub struct Hindsight {
    /// Whether a storm followed, by the CME's id.
    pub cme_storms: BTreeMap<String, bool>,
    /// In the order of their peaks.
    pub flares: Vec<Flare>,
    /// In the order of their peaks.
    pub eruptions: Vec<Eruption>,
    pub noaa_regions: BTreeMap<u32, Vec<u32>>,
    /// How many regions each one stands for, where quiet ones were thinned out.
    pub weights: BTreeMap<u32, f64>,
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

/// The items of `sorted` whose time is after `start`, up to and including `end`.
pub fn between<T>(sorted: &[T], time: impl Fn(&T) -> Time, start: Time, end: Time) -> &[T] {
    let after = |edge| sorted.partition_point(|item| time(item) <= edge);
    &sorted[after(start)..after(end)]
}
