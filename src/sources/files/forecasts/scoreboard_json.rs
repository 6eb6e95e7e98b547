//! Any model's submission to NASA CCMC's SEP Scoreboard, read for one limit.

use anyhow::{Context, anyhow, bail};
use serde::Deserialize;
use serde_json::Value;

use crate::{
    domain::{Limit, Time, quoted},
    skill::WindowForecast,
    sources::{stamp, units},
};

/// What one file says of the limit at the Earth.
pub struct Submission {
    pub model: String,
    pub forecasts: Vec<WindowForecast>,
    /// What each of its other blocks is, such as "of electrons".
    pub others: Vec<String>,
}

#[derive(Deserialize)]
struct File {
    sep_forecast_submission: Content,
}

#[derive(Deserialize)]
struct Content {
    model: Model,
    issue_time: String,
    #[serde(default)]
    triggers: Vec<Value>,
    #[serde(default)]
    inputs: Vec<Value>,
    forecasts: Vec<Block>,
}

#[derive(Deserialize)]
struct Model {
    short_name: String,
}

#[derive(Deserialize)]
struct Block {
    energy_channel: Energies,
    species: Option<String>,
    location: Option<String>,
    prediction_window: Window,
    all_clear: Option<AllClear>,
    #[serde(default)]
    probabilities: Vec<Chance>,
    #[serde(default)]
    threshold_crossings: Vec<Crossing>,
    peak_intensity: Option<Intensity>,
    peak_intensity_max: Option<Intensity>,
    point_intensity: Option<Intensity>,
    sep_profile: Option<String>,
}

/// Some models write their numbers as text.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Value")]
struct Number(f64);

impl TryFrom<Value> for Number {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let number = value.as_f64().or_else(|| value.as_str()?.trim().parse().ok());
        number.map(Self).ok_or_else(|| format!("{} is not a number", quoted(&value.to_string())))
    }
}

#[derive(Deserialize)]
struct Energies {
    min: Number,
    /// -1, for an integral channel.
    max: Number,
    units: Option<String>,
}

#[derive(Deserialize)]
struct Window {
    start_time: Option<String>,
    end_time: String,
}

#[derive(Deserialize)]
struct AllClear {
    all_clear_boolean: Option<bool>,
    threshold: Option<Number>,
}

#[derive(Deserialize)]
struct Chance {
    probability_value: Option<Number>,
    threshold: Option<Number>,
}

#[derive(Deserialize)]
struct Crossing {
    threshold: Option<Number>,
}

#[derive(Deserialize)]
struct Intensity {
    intensity: Option<Number>,
    units: Option<String>,
    time: Option<String>,
}

/// `read_profile` gives the text of the profile file that has a name.
pub fn parse(
    text: &str,
    limit: Limit,
    read_profile: impl Fn(&str) -> anyhow::Result<String>,
) -> anyhow::Result<Submission> {
    let file = read_file(text).context("it is not a SEP Scoreboard submission")?;
    let Content { model, issue_time, triggers, inputs, forecasts } = file.sep_forecast_submission;
    let short_name = model.short_name.replace(char::is_control, " ").trim().to_owned();
    let issued_at = time_of(&issue_time).context("issue_time")?;
    let mut submission =
        Submission { model: model_of(&short_name), forecasts: Vec::new(), others: Vec::new() };
    if newest_data_time(&triggers, &inputs) > Some(issued_at) {
        submission.others.push("issued before the data that they used".into());
        return Ok(submission);
    }
    for block in forecasts {
        if let Some(what) = block.if_not_of(limit) {
            submission.others.push(what);
            continue;
        }
        let mut forecast = block.read(limit, issued_at)?;
        forecast.subject = format!("{short_name} {}", eruptions_of(&triggers));
        if let Some(name) = block.sep_profile.as_deref().filter(|name| !name.is_empty()) {
            // A model that also gives an all-clear is scored without its profiles.
            match read_profile(name).and_then(|text| parse_profile(&text)) {
                Ok(profile) => forecast.fluxes.extend(profile),
                Err(error) => {
                    submission.others.push(format!("of a profile that cannot be read ({error})"))
                }
            }
        }
        forecast.is_warning = block.warns_of(limit, &forecast);
        if forecast.is_warning.is_none() && forecast.chance.is_none() {
            submission.others.push("of nothing at that threshold".into());
        } else if forecast.end <= issued_at {
            submission.others.push("issued after their windows had ended".into());
        } else {
            submission.forecasts.push(forecast);
        }
    }
    Ok(submission)
}

/// Models write what they lack as null, as empty text, or as Python's NaN, which is not JSON.
fn read_file(text: &str) -> serde_json::Result<File> {
    let text = pattern!(r#"("\s*:\s*)NaN\b"#).replace_all(text, "${1}null");
    let mut json: Value = serde_json::from_str(&text)?;
    remove_blanks(&mut json);
    serde_json::from_value(json)
}

fn remove_blanks(json: &mut Value) {
    match json {
        Value::Object(fields) => {
            fields.retain(|_, value| !value.is_null() && value != "");
            fields.values_mut().for_each(remove_blanks);
        }
        Value::Array(items) => items.iter_mut().for_each(remove_blanks),
        _ => {}
    }
}

/// Of the measurements that a submission says it used.
fn newest_data_time(triggers: &[Value], inputs: &[Value]) -> Option<Time> {
    let mut stamps = Vec::new();
    for trigger in triggers {
        stamps.extend([
            &trigger["cme"]["start_time"],
            &trigger["flare"]["start_time"],
            &trigger["flare"]["peak_time"],
            &trigger["particle_intensity"]["last_data_time"],
        ]);
    }
    for input in inputs {
        for kind in ["magnetogram", "coronagraph"] {
            for product in input[kind]["products"].as_array().into_iter().flatten() {
                stamps.push(&product["last_data_time"]);
            }
        }
    }
    stamps.into_iter().filter_map(|text| stamp::parse(text.as_str()?).ok()).max()
}

/// SPHINX scores UMASEP's parts, such as `UMASEP-10 WCP`, as one model.
fn model_of(short_name: &str) -> String {
    pattern!(r"^(UMASEP-\d+) .*").replace(short_name, "$1").into()
}

/// The start of each CME and flare that the forecast is about.
fn eruptions_of(triggers: &[Value]) -> String {
    let mut starts = Vec::new();
    for trigger in triggers {
        for kind in ["cme", "flare"] {
            starts.extend(trigger[kind]["start_time"].as_str());
        }
    }
    starts.join(" ")
}

fn time_of(text: &str) -> anyhow::Result<Time> {
    stamp::parse(text).map_err(|why| anyhow!(why))
}

/// Each line has a time and a flux.
fn parse_profile(text: &str) -> anyhow::Result<Vec<(Time, f64)>> {
    let mut profile = Vec::new();
    for line in text.lines().map(str::trim) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let mut fields = line.split([' ', '\t', ',']).filter(|field| !field.is_empty());
        match (fields.next().map(time_of), fields.next().map(str::parse::<f64>)) {
            (Some(Ok(time)), Some(Ok(pfu))) if pfu.is_finite() => profile.push((time, pfu)),
            _ => bail!("{} is not a time and a flux", quoted(line)),
        }
    }
    Ok(profile)
}

impl Block {
    /// `None` if it is of the limit's integral flux of protons, at the Earth.
    fn if_not_of(&self, limit: Limit) -> Option<String> {
        let Energies { min: Number(min), max: Number(max), units } = &self.energy_channel;
        let min_mev = match units.as_deref().map(str::to_lowercase).as_deref() {
            Some("kev") => min / 1e3,
            Some("gev") => min * 1e3,
            _ => *min,
        };
        let other_than = |stated: &Option<String>, usual: &str| {
            stated
                .as_ref()
                .filter(|name| !name.to_lowercase().starts_with(usual))
                .map(|name| quoted(name))
        };
        if let Some(species) = other_than(&self.species, "proton") {
            Some(format!("of the species {species}"))
        } else if let Some(location) = other_than(&self.location, "earth") {
            Some(format!("for the location {location}"))
        } else if *max >= 0.0 {
            Some("of a differential flux".into())
        } else if Some(min_mev) != limit.channel.mev().map(f64::from) {
            Some(format!("of >{min_mev} MeV"))
        } else {
            None
        }
    }

    fn read(&self, limit: Limit, issued_at: Time) -> anyhow::Result<WindowForecast> {
        let Window { start_time, end_time } = &self.prediction_window;
        let start =
            start_time.as_deref().map_or(Ok(issued_at), time_of).context("prediction_window")?;
        let end = time_of(end_time).context("prediction_window")?;
        let mut forecast = WindowForecast::new(issued_at, start, end);

        let of_limit = self.probabilities.iter().find(|chance| is_at(chance.threshold, limit));
        forecast.chance = of_limit.and_then(|chance| Some(chance.probability_value?.0));
        if forecast.chance.is_some_and(|chance| !(0.0..=1.0).contains(&chance)) {
            bail!("probability_value must be 0 to 1");
        }
        let pfu = |intensity: &Option<Intensity>| intensity.as_ref()?.pfu(limit);
        forecast.peak_pfu = pfu(&self.peak_intensity_max).or(pfu(&self.peak_intensity));
        if let Some(point_pfu) = pfu(&self.point_intensity) {
            let time = self.point_intensity.as_ref().and_then(|point| point.time.as_deref());
            forecast
                .fluxes
                .push((time.map_or(Ok(end), time_of).context("point_intensity")?, point_pfu));
        }
        Ok(forecast)
    }

    /// An all-clear for this very threshold decides. Failing that a crossing does, and then the
    /// fluxes. `None` if the forecast has none of them.
    fn warns_of(&self, limit: Limit, forecast: &WindowForecast) -> Option<bool> {
        if let Some(AllClear { all_clear_boolean: Some(is_clear), threshold }) = self.all_clear
            && is_at(threshold, limit)
        {
            return Some(!is_clear);
        }
        let mut crossed = self.threshold_crossings.iter().filter_map(|crossing| crossing.threshold);
        if crossed.any(|Number(pfu)| pfu >= limit.threshold_pfu) {
            return Some(true);
        }
        let fluxes = forecast.fluxes.iter().map(|&(_, pfu)| pfu).chain(forecast.peak_pfu);
        Some(fluxes.reduce(f64::max)? >= limit.threshold_pfu)
    }
}

fn is_at(threshold: Option<Number>, limit: Limit) -> bool {
    threshold.is_some_and(|Number(pfu)| pfu == limit.threshold_pfu)
}

impl Intensity {
    fn pfu(&self, limit: Limit) -> Option<f64> {
        let factor = units::factor(limit.channel, self.units.as_deref()?).ok()??;
        Some(factor * self.intensity?.0).filter(|pfu| pfu.is_finite() && *pfu >= 0.0)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// A warning that was issued at noon, with `more` in its block.
    fn submission(triggers: Value, more: &str) -> Submission {
        let text = format!(
            r#"{{"sep_forecast_submission": {{"model": {{"short_name": "A"}}, "triggers": {triggers},
            "issue_time": "2030-01-01T12:00Z", "forecasts": [{{{more}
                "energy_channel": {{"min": 10, "max": -1}},
                "prediction_window": {{"end_time": "2030-01-02T12:00Z"}},
                "all_clear": {{"all_clear_boolean": false, "threshold": 10}}}}]}}}}"#
        );
        parse(&text, Limit::STORM, |_| bail!("it has no profile")).unwrap()
    }

    #[test]
    fn a_blank_field_is_an_absent_one() {
        let blanks = r#""probabilities": null, "peak_intensity": {"intensity": "", "units": ""},
            "point_intensity": {"intensity": NaN, "units": "pfu"},"#;
        let [forecast] = &submission(Value::Null, blanks).forecasts[..] else { panic!() };
        assert_eq!((forecast.is_warning, forecast.peak_pfu), (Some(true), None));
        assert!(forecast.fluxes.is_empty());
    }

    #[test]
    fn a_forecast_that_is_dated_before_its_flare_is_not_scored() {
        let after_flare_at = |peak| submission(json!([{"flare": {"peak_time": peak}}]), "");
        assert_eq!(after_flare_at("2030-01-01T12:00Z").forecasts.len(), 1);
        let too_early = after_flare_at("2030-01-01T12:01Z");
        assert!(too_early.forecasts.is_empty());
        assert_eq!(too_early.others, ["issued before the data that they used"]);
    }
}
