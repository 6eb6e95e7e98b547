//! Forecasters that issue a word now and then, as SWPC and most Scoreboard models do.

use std::collections::BTreeMap;

use super::said::Issued;
use crate::domain::{Row, STEP, Slot, Time};

/// It stands until it runs out, or until the same forecaster's next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bulletin {
    pub issued_at: Time,
    pub until: Time,
    pub is_warning: bool,
}

/// For each of `rows`, the bulletin that stood when its average ended.
pub fn standing_at(rows: &[Row], mut bulletins: Vec<Bulletin>) -> BTreeMap<Slot, Issued> {
    bulletins.sort_by_key(|own| (own.issued_at, own.is_warning));
    let standing = |row: &Row| {
        let newest =
            bulletins[..bulletins.partition_point(|own| own.issued_at <= row.time() + STEP)].last();
        let own = newest.filter(|own| row.time() < own.until)?;
        // A warning that began in a gap of the rows is credited from the first row that bears it out.
        let issued_at = Some(own.issued_at.max(row.time()));
        Some((row.slot, Issued { warning: own.is_warning, issued_at, ..Issued::default() }))
    };
    rows.iter().filter_map(standing).collect()
}
