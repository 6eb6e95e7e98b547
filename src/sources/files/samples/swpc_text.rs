//! SWPC's text lists: lines of `:` and `#`, then `YR MO DA HHMM MJD seconds` and the values.

use anyhow::{Context, bail};
use chrono::NaiveDateTime;

use crate::{
    domain::{TextList, Time, instruments, quoted},
    history::xray_scale,
    sources::feeds::{
        parsed::{Parsed, Place},
        swpc::satellite_number,
    },
};

const TIME_FIELDS: usize = 6;

/// The lists that the instruments' entries describe, in the order of their titles.
fn known_lists() -> Vec<&'static TextList> {
    let mut lists: Vec<&TextList> =
        instruments().iter().filter_map(|instrument| instrument.text_list.as_ref()).collect();
    lists.sort_by_key(|list| list.title.to_lowercase());
    lists
}

/// `ACE EPAM, ACE SIS or GOES X-rays`
fn titles_of(lists: &[&TextList]) -> String {
    let titles: Vec<&str> = lists.iter().map(|list| list.title).collect();
    match titles.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => titles.concat(),
    }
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
    let header: String = text.lines().take(100).filter(|line| is_header(line)).collect();
    let header = header.replace([' ', '\t'], "");
    let lists = known_lists();
    let has_word = |word: &&str| header.contains(&word.replace(' ', ""));
    let Some(list) = lists.iter().find(|list| list.header_words.iter().all(has_word)) else {
        let name = text.lines().find(|line| is_header(line)).context("the file is empty")?;
        bail!("{} is not one of SWPC's lists of {}", quoted(name), titles_of(&lists));
    };
    let satellite = satellite_in(&header);
    let whole = without_cut_line(text);
    let mut parsed = Parsed { cut: whole.len() < text.len(), ..Parsed::default() };
    for (index, line) in whole.lines().enumerate() {
        if line.trim().is_empty() || is_header(line) {
            continue;
        }
        let fields: Vec<&str> = line.split_whitespace().take(100).collect();
        parsed
            .read_row(Place::Line(index + 1), |parsed| read_line(&fields, list, satellite, parsed));
    }
    Ok(parsed)
}

/// 15 from a header, without its spaces, that holds `Source:GOES-15`.
fn satellite_in(header: &str) -> Option<i16> {
    let (_, rest) = header.split_once("Source:GOES")?;
    satellite_number(rest.get(..3)?.trim_matches(['#', '-']))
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

fn read_line(
    fields: &[&str],
    list: &TextList,
    satellite: Option<i16>,
    parsed: &mut Parsed,
) -> Result<(), String> {
    let expected = TIME_FIELDS + list.width;
    if fields.len() < expected {
        return Err(format!("it has {} fields, not {expected}", fields.len()));
    }
    let time = read_time(fields)?;
    let number = |place: usize| {
        let text = fields[TIME_FIELDS + place];
        text.parse::<f64>().map_err(|_| format!("{} is not a number", quoted(text)))
    };
    for column in list.columns {
        if let Some(place) = column.status_place
            && number(place)? != 0.0
        {
            parsed.missing += 1;
            continue;
        }
        let value = xray_scale::to_modern(column.channel, number(column.place)?, satellite, time);
        parsed.push(column.channel, time, value, satellite);
    }
    Ok(())
}

fn read_time(fields: &[&str]) -> Result<Time, String> {
    let stamp = format!("{} {:0>4}", fields[..3].join(" "), fields[3]);
    let has_whole_year = fields[0].len() == 4;
    match NaiveDateTime::parse_from_str(&stamp, "%Y %m %d %H%M") {
        Ok(time) if has_whole_year => Ok(time.and_utc()),
        _ => Err(format!("{} is not a time", quoted(&stamp))),
    }
}
