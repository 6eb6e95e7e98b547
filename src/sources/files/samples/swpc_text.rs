//! SWPC's text lists: lines of `:` and `#`, the last of which names the columns, and then rows.
//! A file may hold several lists, and each is read by its own header.

use anyhow::bail;
use chrono::NaiveDateTime;

use crate::{
    domain::{Channel, Time, instruments, listed, quoted},
    history::xray_scale,
    sources::{
        feeds::{
            parsed::{Parsed, Place},
            swpc::satellite_number,
        },
        files::table::fills_stated_in,
        units,
    },
};

const TIME_HEADINGS: [&str; 4] = ["YR", "MO", "DA", "HHMM"];
/// The heading of a status, which must be 0 for the values after it to be good.
const STATUS_HEADING: &str = "S";
const MAX_FIELDS: usize = 100;

/// What one list's header says of its rows.
struct List {
    width: usize,
    /// In the order of [`TIME_HEADINGS`].
    time_places: Vec<usize>,
    satellite_place: Option<usize>,
    satellite: Option<i16>,
    fills: Vec<f64>,
    columns: Vec<Column>,
}

struct Column {
    channel: Channel,
    place: usize,
    status_place: Option<usize>,
    /// Converts the value to the channel's unit.
    factor: f64,
}

fn is_header(line: &str) -> bool {
    line.trim_start().starts_with([':', '#'])
}

pub fn recognises(text: &str) -> bool {
    text.lines()
        .take(20)
        .map(str::trim_start)
        .any(|line| line.starts_with(":Data_list") || line.starts_with(":Product"))
}

pub fn parse(text: &str) -> anyhow::Result<Parsed> {
    let whole = without_cut_line(text);
    let mut parsed = Parsed { cut: whole.len() < text.len(), ..Parsed::default() };
    let mut list = Err("it stands above the header".to_owned());
    let mut any_list_is_known = false;
    let mut header: Vec<&str> = Vec::new();
    for (index, line) in whole.lines().enumerate() {
        if is_header(line) {
            header.push(line);
        } else if !line.trim().is_empty() {
            // A comment among the rows starts no list.
            if header.iter().any(|line| starts_list(line)) {
                list = List::of(&header);
                any_list_is_known |= list.is_ok();
            }
            header.clear();
            let fields: Vec<&str> = line.split_whitespace().take(MAX_FIELDS).collect();
            parsed.read_row(Place::Line(index + 1), |parsed| {
                list.as_ref().map_err(String::clone)?.read_row(&fields, parsed)
            });
        }
    }
    if header.iter().any(|line| starts_list(line)) {
        list = List::of(&header);
    }
    match list {
        Err(why) if !any_list_is_known => bail!("{why}"),
        _ => Ok(parsed),
    }
}

fn starts_list(line: &str) -> bool {
    line.trim_start().starts_with(':') || names_columns(line)
}

fn names_columns(line: &str) -> bool {
    line.contains(TIME_HEADINGS[3])
}

impl List {
    fn of(header: &[&str]) -> Result<Self, String> {
        let headings = headings_of(header.iter().rfind(|line| names_columns(line)).unwrap_or(&""));
        let place_of = |name: &str| headings.iter().position(|heading| heading == name);
        let text = header.join("\n");
        let unit_lines = pattern!(r"(?m)^\s*#\s*Units:(.*)").captures_iter(&text);
        let stated_units: Vec<String> = unit_lines.map(|line| line[1].trim().to_owned()).collect();

        let mut columns = Vec::new();
        for instrument in instruments().iter().filter(|entry| text.contains(entry.spacecraft)) {
            for field in instrument.text_list.iter().flat_map(|list| list.fields) {
                let Some(place) = place_of(field.name) else { continue };
                columns.push(Column {
                    channel: field.channel,
                    place,
                    status_place: headings[..place].iter().rposition(|name| name == STATUS_HEADING),
                    factor: units::factor_among(field.channel, &stated_units)?.unwrap_or(1.0),
                });
            }
        }
        let time_places: Vec<usize> = TIME_HEADINGS.into_iter().filter_map(place_of).collect();
        if columns.is_empty() || time_places.len() < TIME_HEADINGS.len() {
            return Err(unknown_list(header[0]));
        }
        let source = pattern!(r"Source:\s*GOES\W?(\d+)").captures(&text);
        Ok(Self {
            width: headings.len(),
            time_places,
            satellite_place: place_of("Sat"),
            satellite: source.and_then(|found| satellite_number(&found[1])),
            fills: header.iter().flat_map(|line| fills_stated_in(line)).collect(),
            columns,
        })
    }

    fn read_row(&self, fields: &[&str], parsed: &mut Parsed) -> Result<(), String> {
        if fields.len() != self.width {
            return Err(format!("{} fields under a header of {}", fields.len(), self.width));
        }
        let time = self.time_of(fields)?;
        let own_satellite = self.satellite_place.and_then(|place| satellite_number(fields[place]));
        let satellite = own_satellite.or(self.satellite);
        let number = |place: usize| {
            let text = fields[place];
            text.parse::<f64>().map_err(|_| format!("{} is not a number", quoted(text)))
        };
        for &Column { channel, place, status_place, factor } in &self.columns {
            let status = status_place.map_or(Ok(0.0), number)?;
            let value = number(place)?;
            if status != 0.0 || self.fills.contains(&value) {
                parsed.missing += 1;
            } else {
                let value = xray_scale::to_modern(channel, value, satellite, time);
                parsed.push_converted(channel, time, (value, factor), satellite);
            }
        }
        Ok(())
    }

    fn time_of(&self, fields: &[&str]) -> Result<Time, String> {
        let [year, month, day, clock] = [0, 1, 2, 3].map(|part| fields[self.time_places[part]]);
        let stamp = format!("{year} {month} {day} {clock:0>4}");
        match NaiveDateTime::parse_from_str(&stamp, "%Y %m %d %H%M") {
            Ok(time) if year.len() == 4 => Ok(time.and_utc()),
            _ => Err(format!("{} is not a time", quoted(&stamp))),
        }
    }
}

/// A heading such as `P > 1` or `> 10 MeV` has spaces in it, which are dropped.
fn headings_of(line: &str) -> Vec<String> {
    let headings = pattern!(r"(?:[PE]\s*)?>\s*[\d.]+(?:\s*MeV)?|[^\s#]+").find_iter(line);
    headings.take(MAX_FIELDS).map(|found| found.as_str().split_whitespace().collect()).collect()
}

fn unknown_list(first_line: &str) -> String {
    let lists = instruments().iter().filter_map(|instrument| instrument.text_list.as_ref());
    let titles: Vec<&str> = lists.map(|list| list.title).collect();
    format!(
        "{} is not one of SWPC's lists that sepcast reads, which are {}, each with its line of \
         column names",
        quoted(first_line),
        listed(&titles)
    )
}

/// The columns have a fixed width, so a last line was cut if it has no line end and is shorter
/// than the row before it.
pub fn without_cut_line(text: &str) -> &str {
    let Some(line_end) = text.rfind('\n') else { return text };
    let last = text[line_end + 1..].trim_end();
    let before = text[..line_end].rsplit('\n').next().unwrap_or_default().trim_end();
    let follows_a_row = before.trim_start().starts_with(|letter: char| letter.is_ascii_digit());
    if follows_a_row && !last.is_empty() && last.len() < before.len() {
        &text[..=line_end]
    } else {
        text
    }
}
