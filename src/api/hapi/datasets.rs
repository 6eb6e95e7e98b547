//! What the HAPI server offers: a dataset for each channel, and one for each channel's forecasts.

use serde_json::{Value, json};

use crate::{
    api::http::{problem::Problem, shared::Api},
    domain::{Channel, HORIZON_MINUTES, Kind, Limit, Phase, Time, is_stale},
    store::{
        forecasts::{self, Author, StoredForecast},
        page::Page,
        samples::observations,
    },
    wire::Mode,
};

const FILL: f64 = -1e31;
const NO_SATELLITE: i16 = -1;
const TIME_LENGTH: usize = "2030-01-01T00:00:00.000Z".len();

#[derive(Clone, Copy)]
pub enum Dataset {
    Observations(Channel),
    Forecasts(Channel),
}

pub struct Record {
    pub time: Time,
    /// In the order of [`Dataset::parameters`].
    pub cells: Vec<Value>,
}

impl Dataset {
    pub fn all() -> impl Iterator<Item = Self> {
        let forecasts = Limit::BUILT_IN.map(|limit| Self::Forecasts(limit.channel));
        Channel::all().iter().copied().map(Self::Observations).chain(forecasts)
    }

    pub fn id(self) -> String {
        match self {
            Self::Observations(channel) => channel.name().into(),
            Self::Forecasts(channel) => format!("forecast_{channel}"),
        }
    }

    pub fn title(self, mode: Mode) -> String {
        match self {
            Self::Observations(channel) => format!("{}{}", mode.label(), channel.label()),
            Self::Forecasts(channel) => {
                format!("{}Unofficial forecasts of {}", mode.label(), channel.label())
            }
        }
    }

    /// `None` where it depends on the source.
    pub fn cadence(self) -> Option<&'static str> {
        let (Self::Observations(channel) | Self::Forecasts(channel)) = self;
        (channel.kind() == Kind::Protons).then_some("PT5M")
    }

    pub fn parameters(self) -> Vec<Value> {
        let mut parameters = match self {
            Self::Observations(channel) => vec![
                time("Time", "The start of the interval that the value averages"),
                double(channel.name(), Some(channel.unit()), channel.label()),
                integer("satellite", Some(NO_SATELLITE), "The GOES number"),
            ],
            Self::Forecasts(_) => forecast_parameters(),
        };
        parameters.push(integer("drill", None, "1 in a drill"));
        parameters.push(integer("simulated", None, "1 where the data is made up"));
        parameters
    }

    pub async fn records(self, api: &Api, page: Page) -> Result<Vec<Record>, Problem> {
        let mut records = Vec::new();
        match self {
            Self::Observations(channel) => {
                for row in observations::list(api.pool()?, channel, page).await? {
                    let satellite = row.satellite.unwrap_or(NO_SATELLITE);
                    let values = vec![row.value.into(), satellite.into()];
                    records.push(Record::new(row.observed_at, values, api.mode));
                }
            }
            Self::Forecasts(channel) => {
                for row in forecasts::list(api.pool()?, channel, &Author::Alerting, page).await? {
                    records.push(Record::new(row.base_time, forecast_cells(&row), api.mode));
                }
            }
        }
        Ok(records)
    }

    /// The first and last stamps, or `None` where it is empty.
    pub async fn extent(self, api: &Api) -> Result<Option<(Time, Time)>, Problem> {
        let first = self.records(api, Page { newest_first: false, ..Page::newest(1) }).await?.pop();
        let last = self.records(api, Page::newest(1)).await?.pop();
        Ok(first.zip(last).map(|(first, last)| (first.time, last.time)))
    }
}

impl Record {
    /// Puts the time before `values`, and the marks of a drill after them.
    fn new(time: Time, values: Vec<Value>, mode: Mode) -> Self {
        let mut cells = vec![stamp(time).into()];
        cells.extend(values);
        cells.push(flag(mode.is_drill()));
        cells.push(flag(mode == Mode::Simulated));
        Self { time, cells }
    }
}

fn forecast_parameters() -> Vec<Value> {
    let mut parameters = vec![
        time("Time", "The base time: the newest proton stamp used"),
        time("issued_at", "When the forecast was issued"),
    ];
    for minutes in HORIZON_MINUTES {
        for (name, statistic) in
            [("flux", "median"), ("low", "5% quantile"), ("high", "95% quantile")]
        {
            let description = format!("The {statistic} of the flux {minutes} minutes after Time");
            parameters.push(double(&format!("{name}_{minutes}"), Some("pfu"), &description));
        }
    }
    parameters.extend([
        double("p_storm_60", None, "The chance of a storm within 60 minutes"),
        double("p_storm_180", None, "The chance of a storm within 3 hours"),
        json!({"name": "phase", "type": "string", "length": 10, "units": null,
            "fill": null, "description": "background, rising or falling"}),
        integer("warning", None, "1 where the state was warning or storm"),
        integer("late", None, "1 where it was issued over 30 minutes after Time"),
    ]);
    parameters
}

/// In the order of [`forecast_parameters`], after the time.
fn forecast_cells(row: &StoredForecast) -> Vec<Value> {
    let estimates = &row.estimates;
    let mut cells = vec![stamp(row.issued_at).into()];
    for minutes in HORIZON_MINUTES {
        let (low, high) = estimates.band(minutes).unzip();
        for flux in [estimates.flux(minutes), low, high] {
            cells.push(flux.map_or(FILL, |flux| flux.0).into());
        }
    }
    for minutes in [60, 180] {
        cells.push(estimates.storm_chance(minutes).map_or(FILL, |chance| chance.0).into());
    }
    cells.push(Phase::name_likeliest(estimates.phase_chances()).into());
    cells.push(flag(row.warning));
    cells.push(flag(is_stale(row.base_time, row.issued_at)));
    cells
}

pub fn stamp(time: Time) -> String {
    time.format("%Y-%m-%dT%H:%M:%S%.3fZ").to_string()
}

fn flag(is_set: bool) -> Value {
    u8::from(is_set).into()
}

fn time(name: &str, description: &str) -> Value {
    json!({"name": name, "type": "isotime", "length": TIME_LENGTH, "units": "UTC", "fill": null,
        "description": description})
}

fn double(name: &str, units: Option<&str>, description: &str) -> Value {
    json!({"name": name, "type": "double", "units": units, "fill": format!("{FILL:e}"),
        "description": description})
}

fn integer(name: &str, fill: Option<i16>, description: &str) -> Value {
    json!({"name": name, "type": "integer", "units": null, "fill": fill.map(|fill| fill.to_string()),
        "description": description})
}
