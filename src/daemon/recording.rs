//! Recorded samples, each arriving as late as it would have live.

use crate::{
    domain::{Kind, STEP, Sample, Time, floor_to_step},
    sources::feeds::goes::PROTON_FEED,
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
    floor_to_step(sample.time)
        + if sample.channel.kind() == Kind::Protons || sample.channel.is_of_ace() {
            STEP * 2
        } else {
            STEP
        }
}

impl Recording {
    /// Starts at the first proton row. `None` where there is none.
    pub fn new(mut samples: Vec<Sample>, mode: Mode, speed: f64, hold: bool) -> Option<Self> {
        samples.sort_by_key(arrival);
        let last = samples.iter().rposition(|sample| sample.channel == PROTON_FEED.key_channel)?;
        let end = arrival(&samples[last]);
        samples.retain(|sample| arrival(sample) <= end);
        Some(Self { samples, mode, speed, hold })
    }

    pub fn start(&self) -> Time {
        let first = self.samples.iter().find(|sample| sample.channel == PROTON_FEED.key_channel);
        arrival(first.unwrap_or(&self.samples[0]))
    }
}
