//! What an outlook on samples needs: a case at each row of one channel, and its window.

use super::product::{About, Case, Due, Shape};
use crate::{
    domain::{Channel, Row, Slot},
    history::{History, Subject, View},
};

/// The rows of `shape`'s channels up to the case's base time.
pub fn window(shape: &Shape, case: &Case, view: View) -> Vec<f32> {
    view.windows(&shape.on_grid(), &[Slot::of(case.base_time)])
}

/// A case for each recorded row of `channel`.
pub fn cases(channel: Channel, history: &History) -> Vec<Case> {
    history.grid.rows(channel).iter().map(|row| first_case_with(row, channel)).collect()
}

/// The case of `channel`'s newest row, unless the product has issued its outlook already.
pub fn due(about: &About, channel: Channel, view: View) -> Due {
    let newest = view.rows(channel).last().map(|row| first_case_with(row, channel));
    let Some(case) = newest.filter(|case| view.now - case.base_time <= about.current_for) else {
        let problem = Some(format!("there is no current row of {}", channel.label()));
        return Due { problem, ..Due::default() };
    };
    let issued = view.outlook(about.name, &Subject::Earth);
    if issued.is_some_and(|outlook| outlook.base_time == case.base_time) {
        return Due::default();
    }
    Due { cases: vec![Case { known_at: view.now, ..case }], ..Due::default() }
}

/// A window hides a row until its instrument's delay has passed, so the base time is that much later.
fn first_case_with(row: &Row, channel: Channel) -> Case {
    let base_time = row.time() + channel.delay();
    Case { subject: Subject::Earth, base_time, known_at: base_time }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        domain::{Sample, row_time},
        history::Grid,
    };

    #[test]
    fn the_window_of_a_delayed_row_holds_that_row() {
        let sample = |row, value| Sample::new(Channel::E175, row_time(row), value, None).unwrap();
        let mut history = History::default();
        history.grid = Grid::new([sample(0, 20.0), sample(1, 30.0)]);
        let newest = cases(Channel::E175, &history).pop().unwrap();
        let shape = Shape::new(&[Channel::E175], 3);
        assert_eq!(window(&shape, &newest, history.as_of(newest.known_at)), [20.0, 30.0, 30.0]);
    }
}
