//! Faults that show only in a file's values as a whole: fills that it does not state, and rows that
//! share a stamp.

use crate::{
    domain::{Channel, HapiServer, Sample, counted, iso},
    sources::feeds::parsed::{Parsed, is_all_nines},
};

/// A storm can pass through 999 pfu, so a low value of nines is kept if a value beside it is near.
pub fn drop_fills(parsed: &mut Parsed) {
    let samples = &parsed.samples;
    if !samples.iter().any(may_be_fill) {
        return;
    }
    let mut is_fill: Vec<bool> = samples.iter().map(may_be_fill).collect();
    keep_those_near_a_neighbour(samples, 0..samples.len(), &mut is_fill);
    keep_those_near_a_neighbour(samples, (0..samples.len()).rev(), &mut is_fill);

    let mut is_fill = is_fill.into_iter();
    let fills: Vec<Sample> =
        parsed.samples.extract_if(.., |_| is_fill.next() == Some(true)).collect();
    parsed.missing += fills.len();
    for run in fills.chunk_by(|a, b| a.channel == b.channel && a.value == b.value) {
        let Sample { channel, value, .. } = run[0];
        parsed.note(format!("{} in {channel} is taken as a fill", value as f32));
    }
}

fn may_be_fill(sample: &Sample) -> bool {
    sample.value >= 999.0 && (is_all_nines(sample.value) || is_rounded_fill(sample))
}

/// CDAWeb rounds its fills to six figures.
fn is_rounded_fill(sample: &Sample) -> bool {
    let archive = &sample.channel.instrument().archive;
    archive.as_ref().is_some_and(|archive| archive.server == HapiServer::Cdaweb)
        && [1e5, 1e7].contains(&sample.value)
        && sample.value >= sample.channel.spec().nines_are_fill_from
}

/// Walks `samples` in `order`, and clears the mark of each low value of nines that is within a
/// factor of 4 of its channel's last ordinary value.
fn keep_those_near_a_neighbour(
    samples: &[Sample],
    order: impl Iterator<Item = usize>,
    is_fill: &mut [bool],
) {
    let mut last_ordinary: Vec<Option<f64>> = vec![None; Channel::all().len()];
    for index in order {
        let sample = &samples[index];
        let neighbour = &mut last_ordinary[sample.channel.index()];
        if !may_be_fill(sample) {
            *neighbour = Some(sample.value);
        } else if sample.value < sample.channel.spec().nines_are_fill_from
            && neighbour.is_some_and(|value| (0.25..4.0).contains(&(value / sample.value)))
        {
            is_fill[index] = false;
        }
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
        parsed.notes.push(note);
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
