//! What every parser returns: its samples and, apart from them, what it could not use.

use std::fmt;

use crate::domain::{Channel, Sample, Time};

/// Rejects beyond this many are only counted, so that a file of junk cannot fill the memory.
const MAX_LISTED_REJECTS: usize = 10_000;

#[derive(Debug, Default)]
pub struct Parsed {
    pub samples: Vec<Sample>,
    pub rejects: Vec<Reject>,
    pub reject_count: usize,
    /// The body ended early. The whole records before the cut are in `samples`.
    pub cut: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Line(usize),
    /// Counted from 1, in JSON, where the whole body is often one line.
    Record(usize),
    Stamp(Time),
}

#[derive(Debug, PartialEq)]
pub struct Reject {
    pub place: Place,
    pub reason: String,
}

impl fmt::Display for Reject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place {
            Place::Line(line) => write!(f, "line {line}: {}", self.reason),
            Place::Record(record) => write!(f, "record {record}: {}", self.reason),
            Place::Stamp(time) => write!(f, "row {time}: {}", self.reason),
        }
    }
}

impl Parsed {
    /// Adds a sample, unless `value` is a fill.
    pub fn push(&mut self, channel: Channel, time: Time, value: f64, satellite: Option<i16>) {
        self.samples.extend(Sample::new(channel, time, value, satellite));
    }

    pub fn reject(&mut self, place: Place, reason: String) {
        self.reject_count += 1;
        if self.rejects.len() < MAX_LISTED_REJECTS {
            self.rejects.push(Reject { place, reason });
        }
    }

    pub fn append(&mut self, other: Parsed) {
        self.samples.extend(other.samples);
        self.rejects.extend(other.rejects);
        self.reject_count += other.reject_count;
        self.cut |= other.cut;
    }

    /// A row from the future would hide staleness, and block every true row until its time came.
    pub fn reject_after(&mut self, now: Time) {
        let future: Vec<Sample> = self.samples.extract_if(.., |sample| sample.time > now).collect();
        for sample in future {
            let reason = format!("{} is stamped in the future", sample.channel);
            self.reject(Place::Stamp(sample.time), reason);
        }
    }
}
