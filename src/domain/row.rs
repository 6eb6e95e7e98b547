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

    /// For a row of protons.
    pub fn flux(&self) -> Pfu {
        Pfu(self.value)
    }
}

/// Rows from a timeline such as `"4 12 _ 25*3"`: one value per step, `_` missing, `*` repeating.
#[cfg(test)]
pub fn timeline(text: &str) -> Vec<Row> {
    let words = text.split_whitespace().flat_map(|word| {
        let (value, count) = word.split_once('*').unwrap_or((word, "1"));
        std::iter::repeat_n(value, count.parse().unwrap())
    });
    let slots = (0..).map(|row| Slot::of(super::time::row_time(row)));
    let present = slots.zip(words).filter(|(_, word)| *word != "_");
    present.map(|(slot, word)| Row { slot, value: word.parse().unwrap() }).collect()
}
