//! Numbers as spreadsheets write them, with a point or a comma for the decimal mark.

use crate::domain::quoted;

const MISSING: [&str; 9] = ["", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"];

/// What a file's cells show about its decimal mark. `1,234` alone shows nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct DecimalMark {
    point: bool,
    comma: bool,
}

impl DecimalMark {
    pub fn is_known(self) -> bool {
        self.point || self.comma
    }

    pub fn learn(&mut self, cell: &str) {
        let numeric = |byte: u8| byte.is_ascii_digit() || b".,eE+-".contains(&byte);
        if let Some(last) = cell.rfind(['.', ','])
            && cell.bytes().all(numeric)
            && !is_grouped(cell, char::from(cell.as_bytes()[last]))
        {
            self.comma |= cell.as_bytes()[last] == b',';
            // Exponents keep their point in many a file whose other numbers have a comma.
            self.point |= cell.as_bytes()[last] == b'.' && !cell.contains(['e', 'E']);
        }
    }

    /// `None` for a cell that says "missing".
    pub fn read(self, cell: &str) -> Result<Option<f64>, String> {
        if !self.comma
            && let Ok(value) = cell.parse::<f64>()
            && value.is_finite()
        {
            return Ok(Some(value));
        }
        if MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell)) {
            return Ok(None);
        }
        let plain: String = ungrouped(cell).chars().filter_map(plain_character).collect();
        let comma_is_decimal = match (plain.rfind('.'), plain.rfind(',')) {
            (Some(point), Some(comma)) => comma > point,
            (None, Some(_)) if is_grouped(&plain, ',') && self.point == self.comma => {
                return Err(format!("{} could have a decimal or a thousands comma", quoted(cell)));
            }
            (None, Some(_)) => self.comma || !is_grouped(&plain, ','),
            _ => self.comma && !self.point && is_grouped(&plain, '.'),
        };
        let (group, decimal) = if comma_is_decimal { ('.', ',') } else { (',', '.') };
        let whole = plain.split(decimal).next().unwrap_or_default();
        let well_grouped = !plain.contains(group) || is_grouped(whole, group);
        let value = plain.replace(group, "").replace(decimal, ".").parse::<f64>().ok();
        let value = value.filter(|value| value.is_finite() && well_grouped);
        value.map(Some).ok_or_else(|| format!("{} is not a number", quoted(cell)))
    }
}

/// Windows-1252's hard space and apostrophe arrive as the replacement character. Before the digits
/// it may have been a dash for a minus, so there it stays, and the cell is refused.
fn ungrouped(cell: &str) -> String {
    let cell = cell.trim_end_matches(char::REPLACEMENT_CHARACTER);
    match is_grouped(cell.split(['.', ',']).next().unwrap_or(cell), char::REPLACEMENT_CHARACTER) {
        true => cell.replace(char::REPLACEMENT_CHARACTER, ""),
        false => cell.into(),
    }
}

fn plain_character(character: char) -> Option<char> {
    match character {
        '\u{a0}' | '\u{202f}' | '\'' | '’' => None,
        '−' => Some('-'),
        '！'..='～' => char::from_u32(character as u32 - 0xfee0),
        other => Some(other),
    }
}

/// Whether `cell` reads as whole thousands, such as `12,345,678`.
fn is_grouped(cell: &str, mark: char) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && digits(first)
            && !first.starts_with('0')
            && rest.split(mark).all(|group| group.len() == 3 && digits(group))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cell: &str, other_cell: &str) -> Result<Option<f64>, String> {
        let mut mark = DecimalMark::default();
        mark.learn(other_cell);
        mark.read(cell)
    }

    #[test]
    fn the_rest_of_the_file_settles_a_comma() {
        assert_eq!(read("1,234", "0,25"), Ok(Some(1.234)));
        assert_eq!(read("1,234", "0.25"), Ok(Some(1234.0)));
        assert_eq!(read("36.980", "0,25"), Ok(Some(36_980.0)));
        assert_eq!(read("36.980", "7"), Ok(Some(36.98)));
        assert_eq!(read("1.234,5", "7"), Ok(Some(1234.5)));
        assert_eq!(read("1,5E-06", "7"), Ok(Some(1.5e-6)));
        assert!(read("1,234", "7").unwrap_err().contains("decimal or a thousands"));
    }

    #[test]
    fn a_point_in_an_exponent_does_not_unsettle_a_decimal_comma() {
        let mut mark = DecimalMark::default();
        ["0,25", "1.5e-06"].into_iter().for_each(|cell| mark.learn(cell));
        assert_eq!([mark.read("1,018"), mark.read("1.5e-06")], [Ok(Some(1.018)), Ok(Some(1.5e-6))]);
    }

    #[test]
    fn missing_is_not_an_error_and_junk_is() {
        assert_eq!(read("N/A", ""), Ok(None));
        assert_eq!(read("１２.５", ""), Ok(Some(12.5)));
        let windows_1252 = |bytes| read(&crate::text::decode(bytes), "0,5");
        assert_eq!(windows_1252(b"36\xa0980,5\xa0"), Ok(Some(36_980.5)));
        assert!(windows_1252(b"\x965").is_err());
        for junk in ["inf", "#DIV/0!", "about 3", "1,2.5", "1.2.3"] {
            assert!(read(junk, "0.5").is_err(), "{junk}");
        }
    }
}
