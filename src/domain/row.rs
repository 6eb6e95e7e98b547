use serde::{Deserialize, Serialize};

use super::{
    time::{Slot, Time},
    units::Pfu,
};

/// One channel's mean over one bin.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub slot: Slot,
    pub value: f64,
}

impl Row {
    pub fn time(&self) -> Time {
        self.slot.start()
    }

    /// The value as a flux. The row must be of a proton channel.
    pub fn flux(&self) -> Pfu {
        Pfu(self.value)
    }
}

/// Rows from a timeline such as `"4 12 _ 25*3"`: one value per step, `_` missing, `*` repeating.
#[cfg(test)]
pub fn timeline(text: &str) -> Vec<Row> {
    let mut rows = Vec::new();
    let mut slot = Slot::of(super::time::row_time(0));
    for word in text.split_whitespace() {
        let (value, count) = word.split_once('*').unwrap_or((word, "1"));
        for _ in 0..count.parse::<usize>().unwrap() {
            if value != "_" {
                rows.push(Row { slot, value: value.parse().unwrap() });
            }
            slot = slot + 1;
        }
    }
    rows
}
