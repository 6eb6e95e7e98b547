//! `sepcast status`: a running daemon's state, for a terminal.

use std::io::{self, IsTerminal, Write};

use anyhow::{Context, ensure};
use serde::Deserialize;

use super::remote::{DaemonArgs, printable};
use crate::{
    domain::{Channel, Limit, Probability, Time, figure, spoken},
    wire::Mode,
};

#[derive(clap::Args)]
#[command(
    after_help = "It fails when the state of >10 MeV protons is unknown.\n\nExamples:\n  sepcast status\n  \
    SEPCAST_SERVER__READ_TOKEN=... sepcast status --url https://sepcast.example"
)]
pub struct Args {
    #[command(flatten)]
    daemon: DaemonArgs,
}

/// Holds only the fields that are shown, so that a newer daemon's reply can be read too.
#[derive(Deserialize)]
struct Status {
    state: String,
    now: Time,
    drill: bool,
    simulated: bool,
    database_ok: bool,
    thresholds: Vec<Threshold>,
    feeds: Vec<Feed>,
    database_fault: Option<String>,
    history: Option<HistoryProgress>,
    flare_in_progress: Option<Flare>,
    faults: Vec<String>,
}

#[derive(Deserialize)]
struct Flare {
    summary: String,
}

#[derive(Deserialize)]
struct HistoryProgress {
    days_fetched: i64,
    days_needed: i64,
}

#[derive(Deserialize)]
struct Threshold {
    #[serde(flatten)]
    limit: Limit,
    state: String,
    last_known_state: String,
    level: Option<String>,
    flux_pfu: Option<f64>,
    data_time: Option<Time>,
    warning: Option<Expectation>,
    watch: Option<Expectation>,
    storm: Option<Storm>,
    witness: Option<Witness>,
}

#[derive(Deserialize)]
struct Storm {
    peak_pfu: f64,
    peak_time: Time,
    below_limit_since: Option<Time>,
}

#[derive(Deserialize)]
struct Witness {
    summary: Option<String>,
}

#[derive(Deserialize)]
struct Expectation {
    level: Option<String>,
    expected_crossing_at: Option<Time>,
    step_pfu: Option<f64>,
    has_passed: bool,
}

#[derive(Deserialize)]
struct Feed {
    name: String,
    ok: bool,
    data_time: Option<Time>,
    last_error: Option<String>,
}

#[derive(Deserialize)]
struct Forecast {
    channel: Channel,
    base_time: Time,
    stale: bool,
    horizons: Vec<Horizon>,
    p_storm_60: Option<f64>,
}

#[derive(Deserialize)]
struct Horizon {
    minutes: i64,
    flux_pfu: f64,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let daemon = args.daemon.remote()?;
    let status: Status = daemon.get("/v1/status").await.context("the state is unknown")?;
    let mut forecasts = Vec::new();
    for Limit { channel, .. } in Limit::BUILT_IN {
        // A forecast that cannot be had is shown as "no current forecast".
        if let Ok(forecast) = daemon.get(&format!("/v1/forecasts/latest?channel={channel}")).await {
            forecasts.push(forecast);
        }
    }
    let colour = io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    status.write(&forecasts, colour, &mut io::stdout().lock())?;
    ensure!(status.state != "unknown", "the state is unknown");
    Ok(())
}

impl Status {
    fn write(&self, forecasts: &[Forecast], colour: bool, out: &mut impl Write) -> io::Result<()> {
        let mode = if self.simulated {
            Mode::Simulated
        } else if self.drill {
            Mode::Drill
        } else {
            Mode::Live
        };
        writeln!(out, "{}{}; not an official warning service", mode.label(), spoken(self.now))?;
        if !self.database_ok {
            writeln!(out, "The daemon cannot reach its database.")?;
        }
        if let Some(fault) = &self.database_fault {
            writeln!(out, "No alert can be raised. {}", printable(fault))?;
        }
        for fault in &self.faults {
            writeln!(out, "{}", printable(fault))?;
        }
        if let Some(flare) = &self.flare_in_progress {
            writeln!(out, "{}", printable(&flare.summary))?;
        }
        for threshold in &self.thresholds {
            writeln!(out, "\n{}  {}", threshold.badge(colour), threshold.limit)?;
            for line in threshold.details(forecasts, self.now) {
                writeln!(out, "  {}", printable(&line))?;
            }
        }
        writeln!(out)?;
        if let Some(HistoryProgress { days_fetched, days_needed }) = self.history {
            writeln!(
                out,
                "{days_fetched} of {days_needed} days of history are fetched. No alert waits for them."
            )?;
        }
        for feed in &self.feeds {
            let age = feed.data_time.map_or("-".into(), |time| age(time, self.now));
            let health = match &feed.last_error {
                Some(error) if !feed.ok => format!("failing: {error}"),
                _ => "ok".into(),
            };
            writeln!(out, "{}", printable(&format!("{:<22} {age:<12} {health}", feed.name)))?;
        }
        Ok(())
    }
}

impl Threshold {
    fn badge(&self, colour: bool) -> String {
        let level = match &self.level {
            Some(level) if self.state == "storm" => level,
            _ => "",
        };
        let words = printable(format!("{} {level}", self.state.to_uppercase()).trim_end());
        let style = match self.state.as_str() {
            "clear" => "1;36",      // bold cyan
            "warning" => "1;30;43", // black on yellow
            "storm" => "1;97;41",   // white on red
            _ => "1;7",             // reversed
        };
        if colour { format!("\x1b[{style}m {words} \x1b[0m") } else { words }
    }

    fn details(&self, forecasts: &[Forecast], now: Time) -> Vec<String> {
        let mut lines = Vec::new();
        if self.state == "unknown" {
            lines.push(format!("not an all-clear; last known state: {}", self.last_known_state));
        }
        if let Some((flux, time)) = self.flux_pfu.zip(self.data_time) {
            lines.push(format!("{} pfu at {}, {}", figure(flux), spoken(time), age(time, now)));
        }
        if let Some(Storm { peak_pfu, peak_time, below_limit_since }) = self.storm {
            if let Some(since) = below_limit_since {
                lines.push(format!(
                    "below the limit since {}; not yet declared over",
                    spoken(since)
                ));
            }
            lines.push(format!("peak so far {} pfu at {}", figure(peak_pfu), spoken(peak_time)));
        }
        if let Some(Witness { summary: Some(summary) }) = &self.witness {
            lines.push(summary.clone());
        }
        if let Some(warning) = &self.warning {
            lines.push(warning.sentence("warning"));
        }
        if let Some(watch) = &self.watch {
            lines.push(watch.sentence("watch"));
        }
        if Limit::BUILT_IN.contains(&self.limit) {
            let current = forecasts.iter().find(|forecast| {
                let is_current = !forecast.stale && Some(forecast.base_time) >= self.data_time;
                forecast.channel == self.limit.channel && is_current
            });
            lines.push(current.map_or("no current forecast".into(), Forecast::sentence));
        }
        lines
    }
}

impl Expectation {
    fn sentence(&self, kind: &str) -> String {
        let level = match (&self.level, self.step_pfu) {
            (Some(level), _) => format!(" of {level}"),
            (None, Some(pfu)) => format!(" of {pfu} pfu"),
            (None, None) => String::new(),
        };
        let crossing = match self.expected_crossing_at {
            Some(time) if self.has_passed => {
                format!(", expected at about {}, which has passed without it", spoken(time))
            }
            Some(time) => format!(", crossing at about {}", spoken(time)),
            None => String::new(),
        };
        format!("{kind}{level}{crossing}")
    }
}

impl Forecast {
    fn sentence(&self) -> String {
        let mut parts = Vec::new();
        for horizon in &self.horizons {
            parts.push(format!("{} pfu at +{} min", figure(horizon.flux_pfu), horizon.minutes));
        }
        if let Some(chance) = self.p_storm_60 {
            parts.push(format!("storm chance {} in 1 h", Probability(chance).percent()));
        }
        format!("forecast {}", parts.join(", "))
    }
}

fn age(time: Time, now: Time) -> String {
    match (now - time).num_minutes() {
        minutes @ ..120 => format!("{minutes} min old"),
        minutes @ ..2_880 => format!("{} h old", minutes / 60),
        minutes => format!("{} d old", minutes / 1_440),
    }
}
