//! SWPC's daily solar data: 30 days of F10.7, sunspot numbers and flare counts.

use anyhow::ensure;

use crate::{
    domain::quoted,
    history::{Daily, DailyValue},
    sources::{
        feeds::{
            client::fetch::Fetcher,
            parsing::{parsed::Place, records::Records},
        },
        stamp,
    },
};

pub const FEED: &str = "solar_indices";

const WIDTH: usize = 16;
const COLUMNS: [(usize, Daily); 4] =
    [(3, Daily::F107), (4, Daily::Sunspots), (10, Daily::MFlares), (11, Daily::XFlares)];

pub async fn fetch(fetcher: &Fetcher, server: &str) -> anyhow::Result<Records<DailyValue>> {
    let body = fetcher.get_whole(&format!("{server}/text/daily-solar-indices.txt")).await?;
    parse(&String::from_utf8_lossy(&body))
}

pub fn parse(text: &str) -> anyhow::Result<Records<DailyValue>> {
    let mut rows = Vec::new();
    for (index, line) in text.lines().map(str::trim).enumerate() {
        if !line.is_empty() && !line.starts_with([':', '#']) {
            rows.push((Place::Line(index + 1), read_day(line)));
        }
    }
    let days = Records::gather(rows)?;
    ensure!(!days.items.is_empty(), "expected a table of days, found {}", quoted(text));
    Ok(Records { items: days.items.concat(), faults: days.faults })
}

fn read_day(line: &str) -> Result<Vec<DailyValue>, String> {
    let cells: Vec<&str> = line.split_whitespace().collect();
    if cells.len() != WIDTH {
        return Err(format!("{} does not have {WIDTH} columns", quoted(line)));
    }
    let day = stamp::parse(&cells[..3].join("-"))?;
    let mut readings = Vec::new();
    for (column, quantity) in COLUMNS {
        let cell = cells[column];
        if cell == "*" {
            continue;
        }
        let value = cell.parse().map_err(|_| format!("{} is not a number", quoted(cell)))?;
        readings.extend(DailyValue::new(day, quantity, value));
    }
    Ok(readings)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{seeded, sources::feeds::records::damaged};

    const BODY: &str = ":Product: Daily Solar Data\n# a comment\n\
        2030 01 01  123     45      600      1    -999      *   7  2  1  9  1  0  0\n\
        2030 01 02 -999      *      600      1    -999      *   7  0 -1  9  1  0  0\n\
        2030 01 03  12";

    #[test]
    fn fills_are_missing_and_a_cut_row_is_rejected() {
        let records = parse(BODY).unwrap();
        let values: Vec<f64> = records.items.iter().map(|reading| reading.value).collect();
        assert_eq!(values, [123.0, 45.0, 2.0, 1.0, 0.0]);
        assert_eq!(records.faults.rejects[0].place, Place::Line(5));
        assert!(parse("<html>down</html>").unwrap_err().to_string().contains("unknown shape"));
        assert!(parse("").unwrap_err().to_string().contains("expected a table"));
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn damage_never_yields_a_fill(body in damaged(BODY.into())) {
            for reading in parse(&String::from_utf8_lossy(&body)).map_or(vec![], |records| records.items) {
                prop_assert!((0.0..999.0).contains(&reading.value));
            }
        }
    }
}
