//! Recorded samples, each arriving as late as it would have live.

use crate::{
    domain::{GOES_PROTONS, Sample, Time, floor_to_step},
    wire::Mode,
};

pub struct Recording {
    /// In order of arrival, and never empty.
    pub samples: Vec<Sample>,
    pub mode: Mode,
    pub speed: f64,
    /// Whether to go on serving when the recording ends.
    pub hold: bool,
}

/// The first poll that would have found `sample`.
pub fn arrival(sample: &Sample) -> Time {
    floor_to_step(sample.time) + sample.channel.instrument().arrives_after
}

fn is_proton_row(sample: &Sample) -> bool {
    sample.channel == GOES_PROTONS.key_channel
}

impl Recording {
    /// Runs from the first proton row to the last. `None` where there is none.
    pub fn new(mut samples: Vec<Sample>, mode: Mode, speed: f64, hold: bool) -> Option<Self> {
        samples.sort_by_key(arrival);
        let end = arrival(samples.iter().rfind(|sample| is_proton_row(sample))?);
        samples.retain(|sample| arrival(sample) <= end);
        Some(Self { samples, mode, speed, hold })
    }

    pub fn start(&self) -> Time {
        let first = self.samples.iter().find(|sample| is_proton_row(sample));
        arrival(first.unwrap_or(&self.samples[0]))
    }
}
