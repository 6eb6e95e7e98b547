//! A forecaster's track record: the observed rows, and what it issued at each.

mod forecast;
pub mod go_windows;
mod track_record;
mod yes_no_forecasts;

pub use self::{
    forecast::{CourseSummary, Issued, Said, Timing},
    track_record::TrackRecord,
    yes_no_forecasts::{Bulletin, standing_at},
};
