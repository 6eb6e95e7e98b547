//! Times, units, channels, limits, samples and estimates. It imports nothing else of sepcast.

mod channel;
mod estimate;
mod limit;
mod phase;
mod row;
mod sample;
mod time;
mod units;
mod words;

pub use self::{
    channel::*, estimate::*, limit::*, phase::*, row::*, sample::*, time::*, units::*, words::*,
};
