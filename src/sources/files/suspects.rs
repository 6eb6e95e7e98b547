//! What only a file's values as a whole give away: fills that it does not state, and shared stamps.

use crate::{
    domain::{Channel, Sample, counted, iso},
    sources::feeds::parsed::{Parsed, is_all_nines},
};

/// From here up, a value of nines is a fill whatever stands beside it.
fn sure_level(channel: Channel) -> f64 {
    match channel {
        Channel::WindDensity
        | Channel::OmniDensity
        | Channel::WindBt
        | Channel::OmniBt
        | Channel::OmniF107 => 999.0,
        Channel::WindSpeed | Channel::OmniSpeed => 9_999.0,
        Channel::OmniTemperature => 9_999_999.0,
        _ => 9_999.98,
    }
}

/// A storm can pass through 999 pfu, so a lesser value of nines stays if one beside it is near.
pub fn drop_fills(parsed: &mut Parsed) {
    // CDAWeb rounds OMNI's fills to six figures.
    let is_rounded = |own: &Sample| {
        own.channel.name().starts_with("omni_")
            && [1e5, 1e7].contains(&own.value)
            && own.value >= sure_level(own.channel)
    };
    let is_suspect =
        |own: &Sample| own.value >= 999.0 && (is_all_nines(own.value) || is_rounded(own));
    let samples = &parsed.samples;
    if !samples.iter().any(is_suspect) {
        return;
    }
    let mut is_fill: Vec<bool> = samples.iter().map(is_suspect).collect();
    let forwards: Vec<usize> = (0..samples.len()).collect();
    for order in [forwards.iter().rev().copied().collect(), forwards] {
        let mut beside = vec![None::<f64>; Channel::all().len()];
        for index in order {
            let own = &samples[index];
            let beside = &mut beside[own.channel.index()];
            if !is_suspect(own) {
                *beside = Some(own.value);
            } else if own.value < sure_level(own.channel)
                && beside.is_some_and(|other| (0.25..4.0).contains(&(other / own.value)))
            {
                is_fill[index] = false;
            }
        }
    }
    let mut is_fill = is_fill.into_iter();
    let fills: Vec<Sample> =
        parsed.samples.extract_if(.., |_| is_fill.next() == Some(true)).collect();
    parsed.missing += fills.len();
    for fill in
        fills.chunk_by(|a, b| (a.channel, a.value) == (b.channel, b.value)).map(|run| run[0])
    {
        parsed.note(format!("{} in {} is taken as a fill", fill.value as f32, fill.channel));
    }
}

pub fn note_shared_stamps(parsed: &mut Parsed) {
    let mut newest = vec![None; Channel::all().len()];
    let is_later = |own: &Sample| newest[own.channel.index()].replace(own.time) < Some(own.time);
    if parsed.samples.iter().all(is_later) {
        return;
    }
    let mut sorted: Vec<&Sample> = parsed.samples.iter().collect();
    sorted.sort_by_key(|own| (own.time, own.channel));
    let stamps = sorted.chunk_by(|a, b| (a.time, a.channel) == (b.time, b.channel));
    let mut clashes = stamps.filter(|own| own.iter().any(|other| other.value != own[0].value));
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
