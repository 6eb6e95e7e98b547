//! The unit and the energies that a file states for a channel: obeyed, or refused.

use crate::domain::{Channel, Kind, quoted};

/// A unit's words in alphabetical order, and the factor to ours. Exponents are left out: a flux is
/// never given in the same words with other powers.
type Conversion = (&'static str, f64);

/// Our units, and the others that they are known in.
const FACTORS: [(&[&str], &[Conversion]); 8] = [
    (&["pfu", "1/(cm2 s sr)"], &[("cm s sr", 1.0), ("m s sr", 1e-4)]),
    (&["1/(cm2 s sr MeV)"], &[("cm mev s sr", 1.0), ("cm kev s sr", 1e3), ("m mev s sr", 1e-4)]),
    (
        &["W/m2"],
        &[
            ("m w", 1.0),
            ("m mw", 1e-3),
            ("m uw", 1e-6),
            ("m nw", 1e-9),
            ("cm w", 1e4),
            ("cm erg s", 1e-3),
        ],
    ),
    (&["km/s"], &[("km s", 1.0), ("m s", 1e-3)]),
    (&["1/cm3"], &[("cm", 1.0), ("m", 1e-6)]),
    (&["nT"], &[("nt", 1.0), ("pt", 1e-3), ("t", 1e9)]),
    (&["K"], &[("k", 1.0), ("ev", 11_604.5)]),
    (&["sfu"], &[("sfu", 1.0)]),
];

/// What the channel's values must be multiplied by. `None` for a remark that holds no unit.
pub fn factor(channel: Channel, stated: &str) -> Result<Option<f64>, String> {
    let refusal = |why: &str| format!("{channel} is given as {}, {why}", quoted(stated));
    // Windows-1252's micro sign arrives as the replacement character.
    let text = stated.to_lowercase().replace("\u{fffd}w", "uw").replace(['µ', 'μ'], "u");
    if let Some(band) = Band::within(&text) {
        band.check(channel).map_err(|why| refusal(&why))?;
    }
    let rest = Band::pattern().replace_all(&text, " ");
    let is_scaled = pattern!(
        r"\b(log|ln\b|lg\b|thousand|milli|micro|kilo[^m]|scaled|normali)|[x×*]\s?10|\de[-+]?\d|\b10\s?(\^|\*\*|[-⁻][0-9⁰-⁹¹²³])|\b100+s?\b"
    );
    if is_scaled.is_match(&rest) {
        return Err(refusal(&format!("which is scaled; save it in {}", channel.unit())));
    }
    let mut words: Vec<&str> =
        rest.split(|c: char| !c.is_ascii_alphabetic()).flat_map(unit_words).collect();
    words.sort();
    words.dedup();
    let words = words.join(" ");
    let known = FACTORS.iter().filter(|(ours, _)| ours.contains(&channel.unit()));
    let found = known.flat_map(|(_, others)| *others).find(|(other, _)| *other == words);
    match found {
        Some(&(_, factor)) => Ok(Some(factor)),
        None if words.len() <= 1 && !rest.contains(['/', '^', '%']) && !rest.contains("count") => {
            Ok((!rest.contains(char::is_alphanumeric)).then_some(1.0))
        }
        None if channel.unit() == "pfu" && words.contains("ev") => Err(refusal(DIFFERENTIAL)),
        None => Err(refusal(&format!("which cannot be turned into {}", channel.unit()))),
    }
}

pub const DIFFERENTIAL: &str =
    "which is a differential flux; sepcast needs the integral flux above an energy, in pfu";

/// The units that `word` names. Others, such as `protons` or `per`, name none.
fn unit_words(word: &str) -> Vec<&str> {
    let is_known = || {
        let others = FACTORS.iter().flat_map(|(_, others)| *others);
        others.flat_map(|(words, _)| words.split(' ')).any(|known| known == word)
    };
    match word {
        "pfu" | "pfus" => vec!["cm", "s", "sr"],
        "sec" | "second" => vec!["s"],
        "ster" | "steradian" | "str" => vec!["sr"],
        "sqcm" | "cc" => vec!["cm"],
        "watt" | "watts" => vec!["w"],
        "meter" | "metre" => vec!["m"],
        "wm" => vec!["w", "m"],
        "kms" => vec!["km", "s"],
        "ergs" => vec!["erg"],
        "kelvin" => vec!["k"],
        // Units that no channel has must not pass for remarks.
        "gev" | "cps" | "hz" | "db" | "dn" | "mph" | "gauss" | "kpfu" | "mpfu" | "mk" => vec![word],
        _ if is_known() => vec![word],
        _ => vec![],
    }
}

/// `>10 MeV`, `40-80 MeV` or `1-8 Å`, in MeV or nm.
#[derive(Clone, Copy)]
pub struct Band {
    pub from: f64,
    pub to: Option<f64>,
}

impl Band {
    fn pattern() -> &'static regex::Regex {
        pattern!(
            r"(?i)(?:>=?|≥)?[\s_]*(\d*\.?\d+)(?:[\s_]*(?:-|–|_|to)[\s_]*(\d*\.?\d+))?[\s_]*(mev|kev|gev|nm|å|angstroms?|a)(?:\b|_)"
        )
    }

    pub fn within(text: &str) -> Option<Self> {
        let found = Self::pattern().captures(text)?;
        let divisor = match found[3].to_lowercase().as_str() {
            "mev" | "nm" => 1.0,
            "kev" => 1e3,
            "gev" => 1e-3,
            _ => 10.0,
        };
        let bound = |group| Some(found.get(group)?.as_str().parse::<f64>().ok()? / divisor);
        Some(Self { from: bound(1)?, to: bound(2) })
    }

    /// Whether this is what `channel` measures, where a mistake would matter.
    pub fn check(self, channel: Channel) -> Result<(), String> {
        let is_integral = channel.label().contains('>');
        match Self::within(channel.label()) {
            _ if is_integral && self.to.is_some() => Err(DIFFERENTIAL.into()),
            Some(own)
                if (is_integral || channel.kind() == Kind::Xrays) && own.from != self.from =>
            {
                Err(format!("but that name is for {}", channel.label()))
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::Channel::*;

    #[test]
    fn every_channels_own_unit_needs_no_factor() {
        for &channel in Channel::all() {
            assert_eq!(factor(channel, channel.unit()), Ok(Some(1.0)), "{channel}");
        }
    }

    #[test]
    fn a_stated_unit_is_obeyed() {
        for (channel, stated, expected) in [
            (P10, "(>10 MeV) [p/cm²/s/sr]", 1.0),
            (P100, "(>=100 MeV)", 1.0),
            (P10, "Protons/cm^2 - s^-1 - sr", 1.0),
            (P10, "counts/(cm2 s sr)", 1.0),
            (OmniP10, "1/(SQcm-ster-s)", 1.0),
            (P10, "m-2 s-1 sr-1", 1e-4),
            (Xl, "(1-8 Å, W m-2)", 1.0),
            (Xl, "µW/m²", 1e-6),
            (Xl, "\u{fffd}W/m\u{fffd}", 1e-6),
            (Xs, "erg/cm^2/s", 1e-3),
            (E38, "1/(cm2 s sr keV)", 1e3),
            (WindSpeed, "m/s", 1e-3),
            (OmniDensity, "n/cc", 1.0),
        ] {
            assert_eq!(factor(channel, stated), Ok(Some(expected)), "{stated}");
        }
        assert_eq!(factor(P10, "(GOES-18 primary)"), Ok(None));
    }

    #[test]
    fn what_cannot_be_converted_is_refused() {
        for (channel, stated, cause) in [
            (P10, "p/(cm2 s sr MeV)", "differential"),
            (P10, "276-404 MeV", "differential"),
            (P10, ">100 MeV", "is for >10 MeV"),
            (Xl, "0.05-0.4 nm", "is for 0.1-0.8 nm"),
            (P10, "log10 pfu", "scaled"),
            (Xl, "1e-6 W/m2", "scaled"),
            (P10, "pfu x1000", "scaled"),
            (P10, "counts", "cannot be turned"),
            (P10, "counts/s", "cannot be turned"),
            (P10, "p/(cm2 day sr)", "cannot be turned"),
            (P10, "W/m2", "cannot be turned"),
        ] {
            let error = factor(channel, stated).unwrap_err();
            assert!(error.contains(cause), "{stated}: {error}");
        }
    }
}
