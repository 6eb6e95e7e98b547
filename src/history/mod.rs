//! Facts, and the view of them as of a time. Nothing here reads a clock, a socket or a pool.

pub mod ace;
mod ace_sight;
mod activity;
mod cme;
mod days;
mod eclipse;
mod facts;
mod flares;
mod glitches;
mod grid;
mod hindsight;
mod outlook;
mod regions;
pub mod satellites;
mod sharp;
pub mod simulated;
mod witness;
pub mod xray_scale;

pub use self::{
    ace::{ACE_STALE_AFTER, FalseBurst},
    ace_sight::{AceSight, ace_flaw},
    activity::{
        Activity, ActivityView, BURST_AWAITED_FOR, FLARES_MATTER_FOR, OfficialChances, Particles,
        PastStorm, Report, Reported, STORMS_MATTER_FOR,
    },
    cme::{Analysis, Cme, Cone},
    days::{Daily, DailyValue, MIN_HOURS, SOURCES, means, observed_f107},
    facts::{History, Known, Source, View},
    flares::{FlareSearch, LARGE_FLARE_W_M2, M_CLASS_W_M2, XrayFlare, find_flares},
    grid::{Grid, HOLD_STEPS, MAX_WINDOW_STEPS, WindowShape},
    hindsight::{CataloguedStorm, Eruption, Flare, Hindsight, between},
    outlook::{Outlook, Subject},
    regions::{DEGREES_A_DAY, RegionDay},
    satellites::{Choice, REACH, Reading, Readings, Role},
    sharp::{Frame, KEYWORDS},
    witness::{BothSatellites, Testimony, Witness},
    xray_scale::to_modern,
};
