//! Reads the unit and the energies that a file states for a channel, and obeys or refuses them.

use crate::domain::{Channel, Kind, quoted};

struct Unit {
    /// How the table of instruments writes it.
    spellings: &'static [&'static str],
    conversions: &'static [Conversion],
}

/// Another unit of the same quantity.
struct Conversion {
    /// Its words in alphabetical order. Exponents are left out, since a flux is never given in the
    /// same words with other powers.
    words: &'static str,
    /// A value in that unit is multiplied by this.
    factor: f64,
}

const fn from(words: &'static str, factor: f64) -> Conversion {
    Conversion { words, factor }
}

const UNITS: &[Unit] = &[
    Unit {
        spellings: &["pfu", "1/(cm2 s sr)"],
        conversions: &[from("cm s sr", 1.0), from("m s sr", 1e-4)],
    },
    Unit {
        spellings: &["1/(cm2 s sr MeV)"],
        conversions: &[
            from("cm mev s sr", 1.0),
            from("cm kev s sr", 1e3),
            from("m mev s sr", 1e-4),
        ],
    },
    Unit {
        spellings: &["W/m2"],
        conversions: &[
            from("m w", 1.0),
            from("m mw", 1e-3),
            from("m uw", 1e-6),
            from("m nw", 1e-9),
            from("cm w", 1e4),
            from("cm erg s", 1e-3),
        ],
    },
    Unit { spellings: &["km/s"], conversions: &[from("km s", 1.0), from("m s", 1e-3)] },
    Unit { spellings: &["1/cm3"], conversions: &[from("cm", 1.0), from("m", 1e-6)] },
    Unit { spellings: &["nT"], conversions: &[from("nt", 1.0), from("pt", 1e-3), from("t", 1e9)] },
    Unit { spellings: &["K"], conversions: &[from("k", 1.0), from("ev", 11_604.5)] },
    Unit { spellings: &["sfu"], conversions: &[from("sfu", 1.0)] },
];

/// What the channel's values must be multiplied by. `None` for a remark that holds no unit.
pub fn factor(channel: Channel, stated: &str) -> Result<Option<f64>, String> {
    // A new instrument's unit need not be among `UNITS` to be read as it is written.
    if without_brackets(stated) == channel.unit() {
        return Ok(Some(1.0));
    }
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
        rest.split(|letter: char| !letter.is_ascii_alphabetic()).flat_map(unit_words).collect();
    words.sort();
    words.dedup();
    let words = words.join(" ");
    if let Some(conversion) =
        conversions_to(channel.unit()).iter().find(|known| known.words == words)
    {
        return Ok(Some(conversion.factor));
    }
    let looks_like_a_unit = words.len() > 1
        || rest.contains(['/', '^', '%'])
        || pattern!("count|fluence|dose").is_match(&rest);
    if looks_like_a_unit {
        if channel.unit() == "pfu" && words.contains("ev") {
            return Err(refusal(DIFFERENTIAL));
        }
        return Err(refusal(&format!("which cannot be turned into {}", channel.unit())));
    }
    // The right energies alone, such as `(>10 MeV)`, confirm the channel. Other words are a remark.
    if rest.contains(char::is_alphanumeric) { Ok(None) } else { Ok(Some(1.0)) }
}

/// A list above a header has a unit for each kind of column, and one of them must fit `channel`.
pub fn factor_among(channel: Channel, stated: &[String]) -> Result<Option<f64>, String> {
    let mut first_refusal = None;
    for unit in stated {
        match factor(channel, unit) {
            Ok(Some(factor)) => return Ok(Some(factor)),
            Ok(None) => {}
            Err(why) => first_refusal = first_refusal.or(Some(why)),
        }
    }
    first_refusal.map_or(Ok(None), Err)
}

fn without_brackets(text: &str) -> &str {
    for (opening, closing) in [('(', ')'), ('[', ']')] {
        if let Some(inside) = text.strip_prefix(opening).and_then(|rest| rest.strip_suffix(closing))
        {
            return inside;
        }
    }
    text
}

fn conversions_to(spelling: &str) -> &'static [Conversion] {
    let unit = UNITS.iter().find(|unit| unit.spellings.contains(&spelling));
    unit.map_or(&[], |unit| unit.conversions)
}

pub const DIFFERENTIAL: &str =
    "which is a differential flux; sepcast needs the integral flux above an energy, in pfu";

/// The units that `word` names. Others, such as `protons` or `per`, name none.
fn unit_words(word: &str) -> Vec<&str> {
    let is_known = || {
        let mut conversions = UNITS.iter().flat_map(|unit| unit.conversions);
        conversions.any(|conversion| conversion.words.split(' ').any(|known| known == word))
    };
    match word {
        "pfu" | "pfus" => vec!["cm", "s", "sr"],
        "sec" | "second" => vec!["s"],
        "ster" | "steradian" | "str" => vec!["sr"],
        // SWPC's list of ACE's protons has `cs2` for `cm2`.
        "sqcm" | "cc" | "cs" => vec!["cm"],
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
    pub fn pattern() -> &'static regex::Regex {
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
        if is_integral && self.to.is_some() {
            return Err(DIFFERENTIAL.into());
        }
        let must_match = is_integral || channel.kind() == Kind::Xrays;
        let expected = Self::within(channel.label());
        if must_match && expected.is_some_and(|expected| expected.from != self.from) {
            return Err(format!("but that name is for {}", channel.label()));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_channels_own_unit_needs_no_factor() {
        for &channel in Channel::all() {
            assert_eq!(factor(channel, channel.unit()), Ok(Some(1.0)), "{channel}");
            assert_eq!(
                factor(channel, &format!("in {}", channel.unit())),
                Ok(Some(1.0)),
                "{channel}"
            );
        }
    }

    #[test]
    fn a_stated_unit_is_obeyed() {
        for (channel, stated, expected) in [
            (Channel::P10, "(>10 MeV) [p/cm²/s/sr]", 1.0),
            (Channel::P100, "(>=100 MeV)", 1.0),
            (Channel::P10, "Protons/cm^2 - s^-1 - sr", 1.0),
            (Channel::P10, "counts/(cm2 s sr)", 1.0),
            (Channel::OmniP10, "1/(SQcm-ster-s)", 1.0),
            (Channel::P10, "m-2 s-1 sr-1", 1e-4),
            (Channel::Xl, "(1-8 Å, W m-2)", 1.0),
            (Channel::Xl, "µW/m²", 1e-6),
            (Channel::Xl, "\u{fffd}W/m\u{fffd}", 1e-6),
            (Channel::Xs, "erg/cm^2/s", 1e-3),
            (Channel::E38, "1/(cm2 s sr keV)", 1e3),
            (Channel::WindSpeed, "m/s", 1e-3),
            (Channel::OmniDensity, "n/cc", 1.0),
        ] {
            assert_eq!(factor(channel, stated), Ok(Some(expected)), "{stated}");
        }
        assert_eq!(factor(Channel::P10, "(GOES-18 primary)"), Ok(None));
    }

    #[test]
    fn what_cannot_be_converted_is_refused() {
        for (channel, stated, cause) in [
            (Channel::P10, "p/(cm2 s sr MeV)", "differential"),
            (Channel::P10, "276-404 MeV", "differential"),
            (Channel::P10, ">100 MeV", "is for >10 MeV"),
            (Channel::Xl, "0.05-0.4 nm", "is for 0.1-0.8 nm"),
            (Channel::P10, "log10 pfu", "scaled"),
            (Channel::Xl, "1e-6 W/m2", "scaled"),
            (Channel::P10, "pfu x1000", "scaled"),
            (Channel::P10, "counts", "cannot be turned"),
            (Channel::P10, ">10 MeV fluence", "cannot be turned"),
            (Channel::P10, "counts/s", "cannot be turned"),
            (Channel::P10, "p/(cm2 day sr)", "cannot be turned"),
            (Channel::P10, "W/m2", "cannot be turned"),
        ] {
            let error = factor(channel, stated).unwrap_err();
            assert!(error.contains(cause), "{stated}: {error}");
        }
    }
}
