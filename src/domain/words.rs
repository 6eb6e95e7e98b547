//! Puts values into sentences.

use std::ops::RangeInclusive;

use anyhow::ensure;

/// The start of a text from outside, quoted and escaped, for a message.
pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}

/// `1 row` or `2 rows`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Three significant figures, or whole numbers from 100 up.
pub fn figure(value: f64) -> String {
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').into() }
}

/// Refuses a setting that is out of its range.
pub fn ensure_within<T: PartialOrd + std::fmt::Display>(
    key: &str,
    value: T,
    range: RangeInclusive<T>,
) -> anyhow::Result<()> {
    ensure!(
        range.contains(&value),
        "{key} is {value}, and must be {} to {}",
        range.start(),
        range.end()
    );
    Ok(())
}

/// `M2.3` for 2.35e-5 W/m2: truncated, as SWPC does.
pub fn flare_class(peak_w_m2: f64) -> String {
    let classes = [('X', 1e-4), ('M', 1e-5), ('C', 1e-6), ('B', 1e-7)];
    let class = classes.into_iter().find(|&(_, unit)| peak_w_m2 >= unit);
    let (letter, unit) = class.unwrap_or(('A', 1e-8));
    // The 1e-6 keeps a value on a tenth, which division can leave just below it, from dropping.
    format!("{letter}{:.1}", (peak_w_m2 / unit * 10.0 + 1e-6).floor() / 10.0)
}

/// Two significant figures, with commas between the thousands. A forecast is no more precise.
pub fn rough(value: f64) -> String {
    let unit = 10f64.powf(value.log10().floor() - 1.0);
    let rounded = (value / unit).round() * unit;
    let mut text = figure(rounded);
    if rounded >= 1e3 {
        let mut digits_left = text.len();
        while digits_left > 3 {
            digits_left -= 3;
            text.insert(digits_left, ',');
        }
    }
    text
}
