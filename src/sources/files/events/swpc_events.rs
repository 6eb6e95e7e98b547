//! SWPC's event reports, as `edited_events.json` or as a day's `events.txt`. Flares, their
//! positions and radio bursts are each a row.

use chrono::TimeDelta;

use super::{
    event_tables::Archive,
    flare_lists::{Columns, longitude_of},
    layout::{Layout, NamedRow},
};
use crate::{
    domain::{floor_to_day, minutes},
    history::Report,
};

/// The usual delay of SWPC's alert, from a burst's start.
const BURST_DELAY: TimeDelta = minutes(31);
const SHOCK_KM_S: std::ops::RangeInclusive<f64> = 50.0..=10_000.0;

pub const LAYOUT: Layout<Archive> = Layout {
    required_columns: &["particulars1", "max_datetime", "type"],
    time_names: &["begin_datetime"],
    add_row,
};

fn add_row(archive: &mut Archive, row: &NamedRow) -> Result<(), String> {
    match row.text("type") {
        "XRA" => {
            let columns = Columns {
                size: "particulars1",
                peak: "max_datetime",
                end: "end_datetime",
                fluence: "particulars2",
                ..Columns::default()
            };
            archive.flare_lists.add(row, columns)?;
        }
        "FLA" => {
            let position = row.time("max_datetime")?.zip(longitude_of(row, "location")?);
            if let Some((peak, longitude_deg)) = position {
                archive.flare_lists.add_optical(peak, longitude_deg);
            }
        }
        _ => {}
    }
    let is_type_ii = row.text("type") == "RSP" && row.text("particulars1").starts_with("II/");
    add_report(archive, row, is_type_ii.then_some("particulars2"))
}

/// Any report on a day shows that a burst would have been reported too. A type II burst has a
/// `speed_column`.
pub(super) fn add_report(
    archive: &mut Archive,
    row: &NamedRow,
    speed_column: Option<&str>,
) -> Result<(), String> {
    let start = row.cells.time;
    archive.activity.report_days.insert(floor_to_day(start));
    if let Some(column) = speed_column {
        let speed_km_s = row.number_within(column, SHOCK_KM_S)?.filter(|&speed| speed > 0.0);
        let burst = Report::Burst { start, speed_km_s };
        archive.activity.reports.push(burst.into(), start + BURST_DELAY);
    }
    Ok(())
}

/// A day's `events.txt` as a table with the JSON's names, line for line. `None` for any other text.
pub fn text_as_table(text: &str) -> Option<String> {
    let header =
        pattern!(r"(?m)^#Event\s+Begin\s+Max\s+End\s+Obs\s+Q\s+Type\s+Loc/Frq\s+Particulars");
    let start = &text[..text.floor_char_boundary(4_096)];
    if !header.is_match(start) {
        return None;
    }
    let mut table = String::from(
        "begin_datetime,max_datetime,end_datetime,type,location,particulars1,particulars2\n",
    );
    let mut date = String::new();
    for line in text.lines().skip(1) {
        if let Some(found) = pattern!(r"^:Date:\s*(\d{4}) (\d\d) (\d\d)").captures(line) {
            date = found.extract::<3>().1.join("-");
        }
        if !line.starts_with([':', '#']) && line.contains(|letter: char| letter.is_ascii_digit()) {
            table += &row_of(line, &date);
        }
        table.push('\n');
    }
    Some(table)
}

/// A line that has too few fields is passed on as it is, and is then reported.
fn row_of(line: &str, date: &str) -> String {
    // A plus marks the best of several reports.
    let fields: Vec<&str> = line.split_whitespace().filter(|&field| field != "+").collect();
    let [_event, begin, max, end, _observatory, _quality, kind, ref particulars @ ..] = fields[..]
    else {
        return line.into();
    };
    // A letter says that the time is before, after or about, and slashes that there is none.
    let time = |clock: &str| match clock.trim_start_matches(['A', 'B', 'U']) {
        "////" => String::new(),
        clock => format!("{date} {clock}"),
    };
    let particular = |place: usize| particulars.get(place).copied().unwrap_or_default();
    // Where a speed or a fluence is absent, the last field is the region's number.
    let has_second = particulars.len() > 3 || particular(2).len() != 4;
    let second = if has_second { particular(2) } else { "" };
    let times = [begin, max, end].map(time).join(",");
    format!("{times},{kind},{},{},{second}", particular(0), particular(1))
}
