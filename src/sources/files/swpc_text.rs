//! SWPC's text lists: lines of `:` and `#`, then `YR MO DA HHMM MJD seconds` and the values.

use anyhow::{Context, bail};
use chrono::NaiveDateTime;

use crate::{
    domain::{Channel, quoted},
    history::xray_scale,
    sources::feeds::{
        parsed::{Parsed, Place},
        swpc::satellite_number,
    },
};

const TIME_FIELDS: usize = 6;

/// A value's place after the time, its channel, and the place of a status that must be 0.
type Field = (usize, Channel, Option<usize>);

/// The words of a list's header, how many values follow the time, and those to read.
const LISTS: [(&[&str], usize, &[Field]); 4] = [
    (
        &["38-53", "175-315"],
        10,
        &[
            (1, Channel::E38, Some(0)),
            (2, Channel::E175, Some(0)),
            (5, Channel::Ion115, Some(3)),
            (6, Channel::Ion310, Some(3)),
            (8, Channel::Ion1060, Some(3)),
        ],
    ),
    (
        &["ACE", "> 10 MeV", "> 30 MeV"],
        4,
        &[(1, Channel::AceP10, Some(0)), (3, Channel::AceP30, Some(2))],
    ),
    (&["GOES", "Short", "Long"], 2, &[(0, Channel::Xs, None), (1, Channel::Xl, None)]),
    (
        &["GOES", "P > 1", "P >100"],
        6,
        &[
            (0, Channel::P1, None),
            (1, Channel::P5, None),
            (2, Channel::P10, None),
            (3, Channel::P30, None),
            (4, Channel::P50, None),
            (5, Channel::P100, None),
        ],
    ),
];

fn is_header(line: &str) -> bool {
    line.trim_start().starts_with([':', '#'])
}

pub fn is_one(text: &str) -> bool {
    text.lines()
        .take(20)
        .map(str::trim_start)
        .any(|line| line.starts_with(":Data_list") || line.starts_with(":Product"))
}

pub fn parse(text: &str) -> anyhow::Result<Parsed> {
    let header: String = text.lines().take(100).filter(|line| is_header(line)).collect();
    let header = header.replace([' ', '\t'], "");
    let list = LISTS
        .iter()
        .find(|(words, ..)| words.iter().all(|word| header.contains(&word.replace(' ', ""))));
    let Some(&(_, values, wanted)) = list else {
        let name = text.lines().find(|line| is_header(line)).context("the file is empty")?;
        bail!(
            "{} is not one of SWPC's lists of ACE EPAM, ACE SIS, GOES particles or GOES X-rays",
            quoted(name)
        );
    };
    let satellite = header
        .split_once("Source:GOES")
        .and_then(|(_, rest)| satellite_number(rest.get(..3)?.trim_matches(['#', '-'])));
    let whole = without_cut_line(text);
    let mut parsed = Parsed { cut: whole.len() < text.len(), ..Parsed::default() };
    for (index, line) in
        whole.lines().enumerate().filter(|(_, line)| !line.trim().is_empty() && !is_header(line))
    {
        let fields: Vec<&str> = line.split_whitespace().take(100).collect();
        parsed.read_row(Place::Line(index + 1), |parsed| {
            read_line(&fields, values, wanted, satellite, parsed)
        });
    }
    Ok(parsed)
}

/// In columns of a fixed width, a last line that is open and shorter than the one before was cut.
pub fn without_cut_line(text: &str) -> &str {
    let mut lines = text.rsplit('\n').map(str::trim_end);
    match (lines.next(), lines.next()) {
        (Some(last), Some(before))
            if (1..before.len()).contains(&last.len())
                && before.trim_start().starts_with(|c: char| c.is_ascii_digit()) =>
        {
            &text[..text.rfind('\n').map_or(0, |end| end + 1)]
        }
        _ => text,
    }
}

fn read_line(
    fields: &[&str],
    values: usize,
    wanted: &[Field],
    satellite: Option<i16>,
    parsed: &mut Parsed,
) -> Result<(), String> {
    if fields.len() < TIME_FIELDS + values {
        return Err(format!("it has {} fields, not {}", fields.len(), TIME_FIELDS + values));
    }
    let stamp = format!("{} {:0>4}", fields[..3].join(" "), fields[3]);
    let time = NaiveDateTime::parse_from_str(&stamp, "%Y %m %d %H%M").ok();
    let time = time
        .filter(|_| fields[0].len() == 4)
        .ok_or_else(|| format!("{} is not a time", quoted(&stamp)))?
        .and_utc();
    let number = |place: usize| {
        let text = fields[TIME_FIELDS + place];
        text.parse::<f64>().map_err(|_| format!("{} is not a number", quoted(text)))
    };
    for &(place, channel, status) in wanted {
        if status.map_or(Ok(0.0), number)? == 0.0 {
            parsed.push(
                channel,
                time,
                xray_scale::to_modern(channel, number(place)?, satellite, time),
                satellite,
            );
        } else {
            parsed.missing += 1;
        }
    }
    Ok(())
}
