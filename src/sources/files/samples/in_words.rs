//! Columns that are named for what they measure, as in `Proton flux >10 MeV`.

use crate::{
    domain::{Channel, Kind},
    sources::{files::table::Heading, units::Band},
};

/// Words that add nothing to a flux's energy. Any other, such as `fluence` or `STEREO`, could make
/// it another quantity, so the column is then not read.
const PLAIN_WORDS: &[&str] = &[
    "above",
    "band",
    "channel",
    "e",
    "energy",
    "flux",
    "fluxes",
    "goes",
    "gt",
    "integral",
    "intensity",
    "j",
    "observed",
    "of",
    "p",
    "particle",
    "particles",
    "pfu",
    "primary",
    "solar",
];
const PROTON_WORDS: &[&str] = &["proton", "protons"];
const XRAY_WORDS: &[&str] = &["x", "ray", "rays", "xray", "xrays", "xrs", "long", "short"];
const OTHER_WORDS: &[&str] = &["electron", "electrons", "ace", "sis", "omni"];

fn words_of(text: &str) -> Vec<String> {
    let without_energy = Band::pattern().replace_all(text, " ");
    let words = without_energy.split(|letter: char| !letter.is_alphabetic());
    words.filter(|word| !word.is_empty()).map(String::from).collect()
}

fn has_any(words: &[String], wanted: &[&str]) -> bool {
    words.iter().any(|word| wanted.contains(&word.as_str()))
}

/// fetchsep writes the energies of an integral channel as `10.0--1`, and SWPC's old lists as `P>10`.
fn with_plain_energy(name: &str) -> String {
    let name = pattern!(r"^([\d.]+)__1(?:\.0)?(?:_?mev)?$").replace(name, ">$1 mev");
    pattern!(r"^p_?>=?_?(\d+)$").replace(&name, ">$1 mev").into()
}

/// Whether a heading with this name may be of a channel. Its energy may follow in brackets.
pub fn may_be_channel(name: &str) -> bool {
    let name = with_plain_energy(name);
    let has_energy = Band::within(&name).is_some();
    if matches!(&name[..], "flux" | "integral_flux" | "intensity" | "j") {
        return true;
    }
    if !has_energy && !name.contains("proton") && !name.contains("ray") {
        return false;
    }
    let words = words_of(&name);
    let known = [PLAIN_WORDS, PROTON_WORDS, XRAY_WORDS, OTHER_WORDS].concat();
    words.iter().all(|word| known.contains(&word.as_str()))
        && (has_energy || has_any(&words, PROTON_WORDS) || has_any(&words, XRAY_WORDS))
}

pub fn channel_of(heading: &Heading) -> Option<Channel> {
    if !may_be_channel(&heading.name) {
        return None;
    }
    let name = with_plain_energy(&heading.name);
    let text = format!("{name} {}", heading.remarks.join(" ")).to_lowercase();
    let words = words_of(&text);
    let Some(band) = Band::within(&text) else {
        return match (has_any(&words, &["long"]), has_any(&words, &["short"])) {
            (true, false) if has_any(&words, &["ray", "rays", "xray", "xrays"]) => {
                Some(Channel::Xl)
            }
            (false, true) if has_any(&words, &["ray", "rays", "xray", "xrays"]) => {
                Some(Channel::Xs)
            }
            _ => None,
        };
    };
    let is_integral = text.contains(['>', '≥']) || has_any(&words, &["above", "gt", "integral"]);
    let candidates = if !text.contains("ev") {
        Channel::of_kind(Kind::Xrays)
    } else if !is_integral {
        Vec::new()
    } else if has_any(&words, &["electron", "electrons"]) {
        vec![Channel::E2Mev]
    } else if has_any(&words, &["ace", "sis"]) {
        vec![Channel::AceP10, Channel::AceP30]
    } else if has_any(&words, &["omni"]) {
        vec![Channel::OmniP10, Channel::OmniP30, Channel::OmniP60]
    } else if band.from == 2.0 && !has_any(&words, PROTON_WORDS) {
        // SWPC's electrons are known by their energy alone.
        vec![Channel::E2Mev]
    } else {
        Channel::of_kind(Kind::Protons)
    };
    candidates.into_iter().find(|&channel| band.check(channel).is_ok())
}
