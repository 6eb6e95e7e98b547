//! A forecast as a submission to NASA CCMC's SEP Scoreboard, which SPHINX validates.

mod day;

use chrono::TimeDelta;
use serde::Serialize;
use utoipa::ToSchema;

use super::messages::message::Mode;
use crate::{
    domain::{
        Estimates, GO_CHANCE, HORIZON_MINUTES, Limit, Pfu, STEP, STEP_MINUTES, Time, iso, minutes,
    },
    skill::truth::StormSoFar,
};

/// The median age of the newest proton row at SWPC, which dates a hindcast's forecasts.
pub const USUAL_DELAY: TimeDelta = minutes(13);

const WINDOW_MINUTES: i64 = 60;
/// SPHINX scores a point only if the window runs on for more than one observed row after it.
const AFTER_POINT: TimeDelta = minutes(STEP_MINUTES + 1);
const PFU: &str = "pfu";

/// The forecasts of one run of the model.
pub struct Run<'a> {
    pub base_time: Time,
    pub issued_at: Time,
    pub origin: Origin,
    pub bundle_name: &'a str,
    pub bundle_checksum: &'a str,
    pub channels: Vec<ChannelForecast>,
    /// The model's identifier, once CCMC has given it one.
    pub spase_id: Option<&'a str>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Daemon(Mode),
    Hindcast,
}

pub struct ChannelForecast {
    pub limit: Limit,
    pub base_pfu: f64,
    pub estimates: Estimates,
    /// Only the file for the next 24 hours needs this and the next.
    pub storm: Option<StormSoFar>,
    /// The evidence at the issue time would have withheld a go.
    pub is_go_withheld: bool,
}

#[derive(Serialize, ToSchema)]
#[schema(as = ScoreboardFile)]
pub struct File {
    sep_forecast_submission: Submission,
}

#[derive(Serialize, ToSchema)]
#[schema(as = ScoreboardSubmission)]
struct Submission {
    #[schema(inline)]
    model: Model,
    #[schema(inline)]
    source_info: SourceInfo,
    issue_time: String,
    /// `forecast`, or for a drill or a hindcast, `simulated_realtime_forecast`.
    mode: &'static str,
    #[schema(inline)]
    notes: Vec<Note>,
    #[schema(inline)]
    triggers: Vec<Trigger>,
    forecasts: Vec<Block>,
}

#[derive(Serialize, ToSchema)]
struct Model {
    short_name: &'static str,
    /// sepcast's, and then the start of the bundle's checksum.
    version: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    spase_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct SourceInfo {
    native_flux_type: &'static str,
}

#[derive(Serialize, ToSchema)]
struct Note {
    note: String,
}

#[derive(Serialize, ToSchema)]
struct Trigger {
    #[schema(inline)]
    particle_intensity: ParticleIntensity,
}

#[derive(Serialize, ToSchema)]
struct ParticleIntensity {
    observatory: &'static str,
    instrument: &'static str,
    last_data_time: String,
}

#[derive(Serialize, ToSchema)]
#[schema(as = ScoreboardForecast)]
struct Block {
    #[schema(inline)]
    energy_channel: EnergyChannel,
    species: &'static str,
    location: &'static str,
    #[schema(inline)]
    prediction_window: Window,
    #[schema(inline)]
    all_clear: AllClear,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(inline)]
    probabilities: Vec<Chance>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(inline)]
    threshold_crossings: Vec<Crossing>,
    #[schema(inline)]
    point_intensity: Intensity,
    /// The name of the profile file.
    sep_profile: String,
}

#[derive(Serialize, ToSchema)]
struct EnergyChannel {
    min: u32,
    /// -1, for an integral channel.
    max: i32,
    units: &'static str,
}

#[derive(Serialize, ToSchema)]
struct Window {
    start_time: String,
    end_time: String,
}

#[derive(Serialize, ToSchema)]
struct AllClear {
    all_clear_boolean: bool,
    threshold: f64,
    threshold_units: &'static str,
    /// Above this probability it is never all clear.
    probability_threshold: Option<f64>,
}

#[derive(Serialize, ToSchema)]
struct Chance {
    probability_value: f64,
    threshold: f64,
    threshold_units: &'static str,
}

#[derive(Serialize, ToSchema)]
struct Crossing {
    crossing_time: String,
    threshold: f64,
    threshold_units: &'static str,
}

#[derive(Serialize, ToSchema)]
struct Intensity {
    intensity: f64,
    units: &'static str,
    time: String,
}

impl Run<'_> {
    pub fn file_name(&self) -> String {
        format!("{}.json", self.stem())
    }

    pub fn file(&self) -> File {
        let is_live = self.origin == Origin::Daemon(Mode::Live);
        let label = match self.origin {
            Origin::Daemon(mode) => mode.label(),
            Origin::Hindcast => "[HINDCAST, with the feed's usual delay as its issue time] ",
        };
        let (name, checksum) = (self.bundle_name, self.bundle_checksum);
        let note = format!("{label}Bundle {name} {checksum}. Not an official warning service.");
        let particle_intensity = ParticleIntensity {
            observatory: "GOES",
            instrument: "integral protons",
            last_data_time: iso(self.last_data_time()),
        };
        let submission = Submission {
            model: Model {
                short_name: self.short_name(),
                version: format!("{}+{checksum:.12}", env!("CARGO_PKG_VERSION")),
                spase_id: self.spase_id.map(String::from),
            },
            source_info: SourceInfo { native_flux_type: "integral" },
            issue_time: iso(self.issued_at),
            mode: if is_live { "forecast" } else { "simulated_realtime_forecast" },
            notes: vec![Note { note }],
            triggers: vec![Trigger { particle_intensity }],
            forecasts: self.channels.iter().map(|channel| self.block(channel)).collect(),
        };
        File { sep_forecast_submission: submission }
    }

    /// The name and text of each profile file.
    pub fn profiles(&self) -> impl Iterator<Item = (String, String)> {
        self.channels.iter().map(|channel| (self.profile_name(channel), self.profile(channel)))
    }

    /// One line for each step of the window, with its time and flux.
    fn profile(&self, channel: &ChannelForecast) -> String {
        let mut text = String::new();
        for step in 1..=WINDOW_MINUTES / STEP_MINUTES {
            let minutes_ahead = step * STEP_MINUTES;
            let time = iso(self.base_time + minutes(minutes_ahead));
            text += &format!("{time} {:.4e}\n", channel.flux_at(minutes_ahead));
        }
        text
    }

    /// SPHINX pools its scores by this name, so a drill must not share the live one.
    pub(super) fn short_name(&self) -> &'static str {
        match self.origin {
            Origin::Daemon(Mode::Live) => "sepcast",
            Origin::Daemon(Mode::Drill) => "sepcast_DRILL",
            Origin::Daemon(Mode::Simulated) => "sepcast_DRILL_SIMULATED",
            Origin::Hindcast => "sepcast_hindcast",
        }
    }

    /// The end of the newest row's average. It is never after the issue time, which SPHINX would
    /// refuse.
    fn last_data_time(&self) -> Time {
        (self.base_time + STEP).min(self.issued_at)
    }

    fn stem(&self) -> String {
        const FORMAT: &str = "%Y-%m-%dT%H%M%SZ";
        let start = self.last_data_time().format(FORMAT);
        let issue = self.issued_at.format(FORMAT);
        format!("{}.{start}.{issue}", self.short_name())
    }

    fn profile_name(&self, channel: &ChannelForecast) -> String {
        format!("{}.{}MeV.txt", self.stem(), channel.mev())
    }

    fn block(&self, channel: &ChannelForecast) -> Block {
        let threshold = channel.limit.threshold_pfu;
        let start = self.last_data_time();
        let end = self.base_time + minutes(WINDOW_MINUTES);
        let chance = channel.estimates.storm_chance(WINDOW_MINUTES).map(|chance| chance.0);
        let is_clear = channel.is_clear(chance);
        let mut probabilities = Vec::new();
        if let Some(chance) = chance {
            probabilities.push(Chance {
                probability_value: chance,
                threshold,
                threshold_units: PFU,
            });
        }
        let mut threshold_crossings = Vec::new();
        if let Some(time) = self.crossing_time(channel)
            && time <= end
            && !is_clear
        {
            threshold_crossings.push(Crossing {
                crossing_time: iso(time),
                threshold,
                threshold_units: PFU,
            });
        }
        Block {
            energy_channel: EnergyChannel { min: channel.mev(), max: -1, units: "MeV" },
            species: "proton",
            location: "earth",
            prediction_window: Window { start_time: iso(start), end_time: iso(end + AFTER_POINT) },
            all_clear: AllClear {
                all_clear_boolean: is_clear,
                threshold,
                threshold_units: PFU,
                probability_threshold: Some(GO_CHANCE),
            },
            probabilities,
            threshold_crossings,
            point_intensity: Intensity {
                intensity: channel.median(WINDOW_MINUTES),
                units: PFU,
                time: iso(end),
            },
            sep_profile: self.profile_name(channel),
        }
    }

    /// When the flux is expected to cross the threshold.
    fn crossing_time(&self, channel: &ChannelForecast) -> Option<Time> {
        if channel.base_pfu >= channel.limit.threshold_pfu {
            return None;
        }
        let minutes_ahead =
            channel.estimates.minutes_to_storm(channel.limit.threshold(), Pfu(channel.base_pfu))?;
        let time = self.base_time + minutes(minutes_ahead.round() as i64);
        Some(time.max(self.last_data_time()))
    }
}

impl ChannelForecast {
    /// An all-clear is about its own window, in which a crossing has `chance`. A warning or a storm
    /// is held for hours, so neither decides it.
    fn is_clear(&self, chance: Option<f64>) -> bool {
        let medians = HORIZON_MINUTES.map(|minutes| self.median(minutes));
        let is_under = |pfu: &f64| *pfu < self.limit.threshold_pfu;
        is_under(&self.base_pfu) && medians.iter().all(is_under) && chance <= Some(GO_CHANCE)
    }

    fn mev(&self) -> u32 {
        self.limit.channel.mev().expect("a limit is on a proton channel")
    }

    fn median(&self, minutes: i64) -> f64 {
        self.estimates.flux(minutes).map_or(self.base_pfu, |flux| flux.0)
    }

    /// Interpolates on straight lines in ln flux, from the observed flux through the two horizons.
    fn flux_at(&self, minutes_ahead: i64) -> f64 {
        let [near, far] = HORIZON_MINUTES;
        let (from_minutes, from_pfu, to_minutes) = if minutes_ahead <= near {
            (0, self.base_pfu, near)
        } else {
            (near, self.median(near), far)
        };
        let share = (minutes_ahead - from_minutes) as f64 / (to_minutes - from_minutes) as f64;
        from_pfu * (self.median(to_minutes) / from_pfu).powf(share)
    }
}

#[cfg(test)]
mod tests;
