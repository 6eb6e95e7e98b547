//! Facts, and the view of them as of a time. Nothing here reads a clock, a socket or a pool.

pub mod ace;
mod ace_sight;
mod cme;
mod days;
mod eclipse;
mod facts;
mod grid;
mod hindsight;
mod outlook;
pub mod satellites;
mod sharp;
pub mod simulated;
mod witness;
pub mod xray_scale;

pub use self::{
    ace::ACE_STALE_AFTER,
    ace_sight::{AceSight, ace_flaw},
    cme::{Analysis, Cme, Cone},
    days::{Daily, DailyValue, MIN_HOURS, SOURCES, means, observed_f107},
    facts::{History, Known, Source, View},
    grid::{Grid, HOLD_STEPS, MAX_WINDOW_STEPS, WindowShape},
    hindsight::{Eruption, Flare, Hindsight, between},
    outlook::{Outlook, Subject},
    satellites::{Choice, REACH, Reading, Readings, Role},
    sharp::{Frame, KEYWORDS},
    witness::{BothSatellites, Testimony, Witness},
    xray_scale::to_modern,
};
