//! A column's name, and what its file states about it: in the header, or in the lines above.

/// What pandas calls an index that has no name.
pub const INDEX_NAMES: &[&str] = &["", "unnamed:_0", "index"];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Heading {
    /// In lower case, with `_` for spaces, and without what stands in brackets.
    pub name: String,
    /// Its unit, zone or epoch, as written.
    pub remarks: Vec<String>,
    pub fills: Vec<f64>,
}

impl Heading {
    pub fn of(cell: &str) -> Self {
        let (name, remark) = cell.split_at(cell.find(['(', '[']).unwrap_or(cell.len()));
        let mut heading = Self::named(name);
        heading.remark(remark);
        heading
    }

    pub fn named(name: &str) -> Self {
        let name = name.trim_matches(|c: char| {
            c.is_whitespace() || matches!(c, '"' | '#' | '\u{feff}' | '\u{fffd}')
        });
        Self { name: name.to_lowercase().replace([' ', '-'], "_"), ..Self::default() }
    }

    /// CDAWeb joins a label and its unit with `_`, and gives the time's format as its unit.
    pub fn of_cdaweb(cell: &str) -> Self {
        let (label, unit) = cell.rsplit_once('_').unwrap_or((cell, ""));
        if is_cdaweb(cell) {
            return Self { remarks: vec![label.into()], ..Self::named("time") };
        }
        let name = Self::named(&label.replace(['(', ')', ','], "")).name.replace("__", "_");
        let name = name.trim_start_matches("1au_").trim_start_matches("ip_").trim_end_matches('_');
        let mut heading = Self::named(name);
        heading.remark(unit);
        heading
    }

    pub fn remark(&mut self, text: &str) {
        let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | ';' | '#'));
        if let Some(found) = fill_pattern().captures(text) {
            self.fills.extend(numbers(&found[1]));
        }
        let text = fill_pattern().replace(text, "");
        if text.contains(|c: char| c.is_alphanumeric() || c == '%') {
            self.remarks.push(text.into());
        }
    }

    /// Fills pass through single precision on their way, so 9999.99 can come as 9999.990234.
    pub fn is_fill(&self, value: f64) -> bool {
        self.fills.iter().any(|&fill| fill as f32 == value as f32)
    }
}

pub fn is_cdaweb(header: &str) -> bool {
    header.contains("_yyyy-mm-ddThh")
}

fn fill_pattern() -> &'static regex::Regex {
    pattern!(
        r#"(?i)(?:\b|_)(?:fill|missing|no[ _]?data)(?:[ _]?(?:values?|val|data))?s?\b(?:[\s:=,;"]|\bis\b|\bare\b|\bas\b|\bmarked\b)*((?:[-+]?\d[\d.]*(?:e[-+]?\d+)?(?:,\s+|\s+or\s+|\s+and\s+)?)+)"#
    )
}

fn numbers(text: &str) -> impl Iterator<Item = f64> {
    text.split([',', ' ']).filter_map(|word| word.trim_end_matches('.').parse().ok())
}

/// Adds what the lines above the header state. Returns the units that they give for no one column.
pub fn read_preamble(preamble: &str, headings: &mut [Heading], time: Option<usize>) -> Vec<String> {
    let attribute = pattern!(r#"^[#\s]*(\w*):([\w-]+)\s*=\s*(.*)"#);
    let unit = pattern!(r#"(?i)^[#\s"]*(?:(\w+)\s+)?units?\s*[:=,;\t]\s*(.*)"#);
    let of_time = pattern!(
        r"(?i)time[ _]?zone|\btz\b|\b(?:times?|stamps?|timestamps?|dates?)(?: are| is| in| mark| at|:)|\b(?:local|standard|daylight) time|\b(?:UTC|GMT) ?[-+−]\d"
    );
    let mut general_units = Vec::new();
    for line in preamble.lines() {
        let place = |name: &str, all: &[Heading]| {
            all.iter().position(|own| own.name == Heading::named(name).name)
        };
        if let Some(found) = attribute.captures(line) {
            let Some(at) = place(&found[1], headings).filter(|_| !found[1].is_empty()) else {
                continue;
            };
            match &found[2] {
                "units" => headings[at].remark(&found[3]),
                "missing_value" | "_FillValue" => {
                    headings[at].remark(&format!("fill {}", &found[3]))
                }
                _ => {}
            }
        } else if let Some(found) = unit.captures(line) {
            match found.get(1).and_then(|name| place(name.as_str(), headings)) {
                Some(at) => headings[at].remark(&found[2]),
                None => general_units
                    .extend(found[2].split([',', ';', '\t']).map(|own| own.trim().to_owned())),
            }
        } else if let Some(time) = time.filter(|_| of_time.is_match(line)) {
            // A title's own words and dates say nothing of the stamps.
            let start = of_time.find(line).map_or(0, |found| found.start());
            headings[time].remarks.push(line[start..].into());
        }
        if let Some(found) = fill_pattern().captures(line).filter(|_| !attribute.is_match(line)) {
            // "12 missing: 3" counts rows. A fill is a number that no instrument reads.
            let fills: Vec<f64> = numbers(&found[1])
                .filter(|&fill| {
                    line.to_lowercase().contains("fill")
                        || line.contains("value")
                        || !(0.0..99.0).contains(&fill)
                })
                .collect();
            headings.iter_mut().for_each(|own| own.fills.extend(&fills));
        }
    }
    general_units.retain(|unit| !unit.is_empty());
    general_units
}
