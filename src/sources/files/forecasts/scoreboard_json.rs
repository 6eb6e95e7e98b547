//! Any model's submission to NASA CCMC's SEP Scoreboard, read as warnings for one limit.

use anyhow::{Context, anyhow};
use serde::Deserialize;

use crate::{domain::Limit, skill::YesNoForecast, sources::stamp};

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
    /// Whether this is a forecast of the limit's integral channel, at the Earth.
    fn applies_to(&self, limit: Limit) -> bool {
        let Energies { min, max } = self.energy_channel;
        let is_at_earth =
            self.location.as_deref().is_none_or(|location| location.eq_ignore_ascii_case("earth"));
        is_at_earth && max < 0.0 && Some(min) == limit.channel.mev().map(f64::from)
    }

    /// An all-clear for this very threshold decides. Failing that a crossing does, and then the
    /// fluxes. `None` if the forecast has none of them.
    fn warns_of(&self, threshold_pfu: f64) -> Option<bool> {
        if let Some(all_clear) = &self.all_clear
            && all_clear.threshold == threshold_pfu
        {
            return Some(!all_clear.all_clear_boolean);
        }
        if self.threshold_crossings.iter().any(|crossing| crossing.threshold >= threshold_pfu) {
            return Some(true);
        }
        let fluxes = [&self.peak_intensity, &self.peak_intensity_max, &self.point_intensity];
        let highest_pfu = fluxes
            .into_iter()
            .flatten()
            .filter(|flux| flux.units.eq_ignore_ascii_case("pfu"))
            .map(|flux| flux.intensity)
            .reduce(f64::max)?;
        Some(highest_pfu >= threshold_pfu)
    }
}

/// The model's name, and what it says of `limit` at the Earth, which may be nothing.
pub fn parse(text: &str, limit: Limit) -> anyhow::Result<(String, Vec<YesNoForecast>)> {
    let file: File = serde_json::from_str(text).context("it is not a SEP Scoreboard submission")?;
    let Submission { model, issue_time, forecasts } = file.sep_forecast_submission;
    let parse_time = |text: &str| stamp::parse(text).map_err(|why| anyhow!(why));
    let issued_at = parse_time(&issue_time).context("issue_time")?;
    let mut bulletins = Vec::new();
    for block in forecasts {
        if block.applies_to(limit)
            && let Some(is_warning) = block.warns_of(limit.threshold_pfu)
        {
            let until =
                parse_time(&block.prediction_window.end_time).context("prediction_window")?;
            bulletins.push(YesNoForecast { issued_at, until, is_warning });
        }
    }
    Ok((model.short_name.replace(char::is_control, " "), bulletins))
}
