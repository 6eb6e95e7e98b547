//! A forecaster's track record: the observed rows, and what it issued at each.

mod forecast;
pub mod go_windows;
mod track_record;
mod yes_no_forecasts;

pub use self::{
    forecast::{CourseSummary, ForecastSummary, IssuedEstimates, Timing},
    track_record::TrackRecord,
    yes_no_forecasts::{YesNoForecast, standing_at},
};
