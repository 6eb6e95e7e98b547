//! What an outlook on samples needs: a case at each row of one channel, and its window.

use super::product::{Case, Due, Shape};
use crate::{
    domain::{Channel, Slot, is_stale},
    history::{History, Subject, View},
};

/// The rows of `shape`'s channels up to the case's base time.
pub fn window(shape: &Shape, case: &Case, view: View) -> Vec<f32> {
    view.windows(&shape.on_grid(), &[Slot::of(case.base_time)])
}

/// A case for each recorded row of `channel`, from when that row was known.
pub fn cases(channel: Channel, history: &History) -> Vec<Case> {
    let mut cases = Vec::new();
    for row in history.grid.rows(channel) {
        cases.push(Case { known_at: row.time() + channel.delay(), ..Case::at_row(row) });
    }
    cases
}

/// The newest row of `channel`, unless `product` has issued its outlook already.
pub fn due(product: &str, channel: Channel, view: View) -> Due {
    let newest = view.rows(channel).last().filter(|row| !is_stale(row.time(), view.now));
    let Some(row) = newest else {
        let problem = Some(format!("there is no current row of {}", channel.label()));
        return Due { problem, ..Due::default() };
    };
    let issued = view.outlook(product, &Subject::Earth);
    if issued.is_some_and(|outlook| outlook.base_time == row.time()) {
        return Due::default();
    }
    Due { cases: vec![Case { known_at: view.now, ..Case::at_row(row) }], ..Due::default() }
}
