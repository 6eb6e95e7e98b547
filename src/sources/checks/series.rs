//! Faults that show only among a record's rows together.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use chrono::Timelike;

use super::left_out::leave_out;
use crate::{
    domain::{
        Channel, Kind, STEP, STEP_SECONDS, Sample, Time, counted, iso, minutes, spoken_length,
    },
    history::{Reading, Readings, Role, usual_spacing},
    sources::feeds::parsing::parsed::Parsed,
};

type SampleKey = (Channel, Option<i16>, Time);

fn key_of(sample: &Sample) -> SampleKey {
    (sample.channel, sample.satellite, sample.time)
}

/// Judges each GOES satellite's rows as the daemon does.
pub fn leave_out_stuck_and_spikes(parsed: &mut Parsed) {
    let mut by_satellite: BTreeMap<Option<i16>, BTreeMap<Channel, Vec<Reading>>> = BTreeMap::new();
    for &sample in &parsed.samples {
        if matches!(sample.channel.kind(), Kind::Protons | Kind::Xrays) {
            let by_channel = by_satellite.entry(sample.satellite).or_default();
            by_channel.entry(sample.channel).or_default().push(Reading::new(sample, Role::Primary));
        }
    }
    let mut stuck = BTreeSet::new();
    let mut spikes = BTreeSet::new();
    for by_channel in by_satellite.into_values() {
        for readings in Readings::of_channels(by_channel).into_values() {
            // Hourly means are smooth, and are often rounded until they repeat.
            if usual_spacing(readings.primary.iter().map(|reading| reading.sample.time))
                > Some(STEP)
            {
                continue;
            }
            for reading in readings.primary {
                if reading.is_spike {
                    spikes.insert(key_of(&reading.sample));
                } else if reading.is_stuck {
                    stuck.insert(key_of(&reading.sample));
                }
            }
        }
    }
    for (keys, why) in [(stuck, "stuck"), (spikes, "a lone spike")] {
        if !keys.is_empty() {
            let marks = parsed.samples.iter().map(|sample| keys.contains(&key_of(sample)));
            leave_out(parsed, marks.collect(), why);
        }
    }
}

/// Two satellites are never averaged. Returns how many values that leaves out.
pub fn keep_one_satellite(samples: &mut Vec<Sample>) -> usize {
    let count = samples.len();
    keep_first_named_satellite(samples);
    keep_first_of_close_stamps(samples);
    count - samples.len()
}

/// For each 5 minutes, or each minute of X-rays, the satellite that comes first in `samples` counts.
fn keep_first_named_satellite(samples: &mut Vec<Sample>) {
    let mut first_named = vec![None; Channel::all().len()];
    let has_several = samples.iter().any(|sample| {
        *first_named[sample.channel.index()].get_or_insert(sample.satellite) != sample.satellite
    });
    if !has_several {
        return;
    }
    let mut chosen = HashMap::new();
    samples.retain(|sample| {
        let row_seconds = if sample.channel.kind() == Kind::Xrays { 60 } else { STEP_SECONDS };
        let row = (sample.channel, sample.time.timestamp().div_euclid(row_seconds));
        *chosen.entry(row).or_insert(sample.satellite) == sample.satellite
    });
}

/// Satellites that have no names show as stamps that are seconds apart, among much wider steps.
fn keep_first_of_close_stamps(samples: &mut Vec<Sample>) {
    let off_the_minute = samples.iter().filter(|sample| sample.time.second() != 0);
    let channels: BTreeSet<Channel> = off_the_minute.map(|sample| sample.channel).collect();
    for channel in channels {
        let of_channel = samples.iter().filter(|sample| sample.channel == channel);
        let stamps: BTreeSet<Time> = of_channel.map(|sample| sample.time).collect();
        let Some(two_steps) = usual_spacing(stamps.iter().copied().step_by(2)) else { continue };
        let close_within = (two_steps / 4).min(minutes(1));

        // Each stamp of a close group, with the group's first.
        let mut group_starts = HashMap::new();
        let mut start = Time::MIN_UTC;
        for stamp in stamps {
            if stamp - start < close_within {
                group_starts.extend([(start, start), (stamp, start)]);
            } else {
                start = stamp;
            }
        }
        let mut chosen = HashMap::new();
        samples.retain(|sample| match group_starts.get(&sample.time) {
            Some(start) if sample.channel == channel => {
                *chosen.entry(start).or_insert(sample.time) == sample.time
            }
            _ => true,
        });
    }
}

pub fn note_shared_stamps(parsed: &mut Parsed) {
    // Most files are in order, and that saves the sort.
    if stamps_rise(&parsed.samples) {
        return;
    }
    let mut sorted: Vec<&Sample> = parsed.samples.iter().collect();
    sorted.sort_by_key(|sample| (sample.time, sample.channel));
    let mut clashes = sorted
        .chunk_by(|a, b| a.time == b.time && a.channel == b.channel)
        .filter(|shared| shared.iter().any(|sample| sample.value != shared[0].value));
    if let Some(first) = clashes.next() {
        let note = format!(
            "{} rows share the stamp {} and differ in {}, and only one of them can count; this happens at {}",
            first.len(),
            iso(first[0].time),
            first[0].channel,
            counted(1 + clashes.count(), "stamp"),
        );
        parsed.note(note);
    }
}

/// Whether each sample is later than the one before it in its channel.
fn stamps_rise(samples: &[Sample]) -> bool {
    let mut newest = vec![None; Channel::all().len()];
    for sample in samples {
        let newest = &mut newest[sample.channel.index()];
        if newest.is_some_and(|newest| sample.time <= newest) {
            return false;
        }
        *newest = Some(sample.time);
    }
    true
}

pub fn note_wide_spacing(parsed: &mut Parsed) {
    for channel in Channel::of_kind(Kind::Protons) {
        let of_channel = parsed.samples.iter().filter(|sample| sample.channel == channel);
        if let Some(spacing) = usual_spacing(of_channel.map(|sample| sample.time))
            && spacing >= STEP * 2
        {
            return parsed.note(format!(
                "the rows of {channel} are {} apart; storms are found and forecast only in rows \
                 that are 5 minutes apart or less",
                spoken_length(spacing)
            ));
        }
    }
}
