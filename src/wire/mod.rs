//! What leaves sepcast as text: messages, CSV, Scoreboard files and published scores.

mod course;
mod flare;
mod go;
mod go_answer;
mod go_wording;
mod hindcast;
mod message;
mod notice;
mod outlook;
mod published_scores;
mod scoreboard;
mod scoreboard_day;
mod types;
mod wording;

pub use self::{
    course::{Course, Horizon},
    flare::{FlareInProgress, FlareNews},
    go::CurrentForecasts,
    go_answer::GoAnswer,
    hindcast::{HindcastColumns, HindcastRow, LimitStatus, plain_cell},
    message::{Body, Message, Mode},
    notice::OutlookNotice,
    outlook::{CmeCone, Inputs, Period, named_figures},
    published_scores::{
        OutlookScore, PublishedChances, PublishedForecaster, PublishedScores, published,
    },
    scoreboard::{ChannelForecast, File, Origin, Run, USUAL_DELAY},
    types::{DEFAULT_TYPES, matching_types},
    wording::witness_sentence,
};
