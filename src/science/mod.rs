//! Pure functions of data and time. Nothing here reads a clock, a socket, a pool or a tensor.

pub mod alerts;
pub mod channel;
mod eclipse;
pub mod grid;
pub mod limit;
pub mod outlooks;
pub mod phase;
pub mod prediction;
pub mod sample;
pub mod satellites;
pub mod simulated;
pub mod skill;
pub mod time;
pub mod truth;
pub mod witness;
pub mod xray_scale;
