//! Any model's submission to NASA CCMC's SEP Scoreboard, as a word on one limit.

use anyhow::{Context, anyhow};
use serde::Deserialize;

use crate::{domain::Limit, skill::Bulletin, sources::stamp};

#[derive(Deserialize)]
struct File {
    sep_forecast_submission: Submission,
}

#[derive(Deserialize)]
struct Submission {
    model: Model,
    issue_time: String,
    forecasts: Vec<Block>,
}

#[derive(Deserialize)]
struct Model {
    short_name: String,
}

#[derive(Deserialize)]
struct Block {
    energy_channel: Energies,
    location: Option<String>,
    prediction_window: Window,
    all_clear: Option<AllClear>,
    #[serde(default)]
    threshold_crossings: Vec<Crossing>,
    peak_intensity: Option<Intensity>,
    peak_intensity_max: Option<Intensity>,
    point_intensity: Option<Intensity>,
}

#[derive(Deserialize)]
struct Energies {
    min: f64,
    /// -1, for an integral channel.
    max: f64,
}

#[derive(Deserialize)]
struct Window {
    end_time: String,
}

#[derive(Deserialize)]
struct AllClear {
    all_clear_boolean: bool,
    threshold: f64,
}

#[derive(Deserialize)]
struct Crossing {
    threshold: f64,
}

#[derive(Deserialize)]
struct Intensity {
    intensity: f64,
    units: String,
}

impl Block {
    /// Its all-clear for that very threshold, or else a crossing of it, or else its fluxes.
    fn warns_of(&self, pfu: f64) -> Option<bool> {
        let all_clear = self.all_clear.as_ref().filter(|own| own.threshold == pfu);
        let crosses = self.threshold_crossings.iter().any(|own| own.threshold >= pfu);
        let fluxes = [&self.peak_intensity, &self.peak_intensity_max, &self.point_intensity]
            .into_iter()
            .flatten();
        let reaches = fluxes
            .filter(|own| own.units.eq_ignore_ascii_case("pfu"))
            .map(|own| own.intensity >= pfu)
            .max();
        all_clear.map(|own| !own.all_clear_boolean).or(crosses.then_some(true)).or(reaches)
    }
}

/// The model's name, and what it says of `limit` at the Earth, which may be nothing.
pub fn parse(text: &str, limit: Limit) -> anyhow::Result<(String, Vec<Bulletin>)> {
    let file: File = serde_json::from_str(text).context("it is not a SEP Scoreboard submission")?;
    let Submission { model, issue_time, forecasts } = file.sep_forecast_submission;
    let time = |text: &str| stamp::parse(text).map_err(|why| anyhow!(why));
    let (issued_at, mut bulletins) = (time(&issue_time).context("issue_time")?, Vec::new());
    for block in forecasts {
        let Energies { min, max } = block.energy_channel;
        let is_at_earth =
            block.location.as_deref().is_none_or(|own| own.eq_ignore_ascii_case("earth"));
        let is_wanted = is_at_earth && max < 0.0 && Some(min) == limit.channel.mev().map(f64::from);
        if let Some(is_warning) = block.warns_of(limit.threshold_pfu).filter(|_| is_wanted) {
            let until = time(&block.prediction_window.end_time).context("prediction_window")?;
            bulletins.push(Bulletin { issued_at, until, is_warning });
        }
    }
    Ok((model.short_name.replace(char::is_control, " "), bulletins))
}
