//! The rule between any forecast and a go. It reads what was measured, and no model.

mod contradiction;
mod evidence;
mod rule;

pub use self::{
    contradiction::{Contradiction, contradiction},
    evidence::{ChannelEvidence, Evidence, HISTORY, LargeFlare, Withheld, XRAYS_NEEDED},
    rule::{Finding, Objection, Verdict, chance_all_met, judge, verdict},
};

#[cfg(test)]
mod tests;
