//! Times, units, instruments, limits, samples and estimates. It imports nothing else of sepcast.

mod channel;
mod course;
mod estimate;
mod instruments;
mod limit;
mod phase;
mod prospect;
mod row;
mod sample;
mod time;
mod units;
mod words;

pub use self::{
    channel::*, course::*, estimate::*, instruments::*, limit::*, phase::*, prospect::*, row::*,
    sample::*, time::*, units::*, words::*,
};
