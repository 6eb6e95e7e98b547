//! The sentence behind a warning, made of figures that a forecaster can look up.

use chrono::TimeDelta;

use super::{Alert, Basis, Detail, Trigger};
use crate::{
    science::{
        channel::Channel,
        grid::Grid,
        time::{STEP_MINUTES, hours, slot_of},
    },
    spelling::figure,
};

/// How far back the evidence looks for a flare.
pub const LOOKBACK: TimeDelta = hours(6);
const TREND_STEPS: i64 = 6;
const M_CLASS: f64 = 1e-5;

/// Fills in the evidence of a watch or warning from the rows up to its own.
pub fn attach(alert: &mut Alert, grid: &Grid) {
    let (Detail::Expected { trigger, evidence, .. }, Some((time, _))) =
        (&mut alert.detail, alert.row)
    else {
        return;
    };
    let (slot, channel) = (slot_of(time), alert.limit.channel);
    let companion = if channel == Channel::P100 { Channel::P10 } else { Channel::P100 };
    let facts = [trend(grid, channel, slot), trend(grid, companion, slot), Some(flare(grid, slot))];
    let facts: Vec<String> = facts.into_iter().flatten().collect();
    *evidence =
        format!("{}: at {} UTC {}.", reason(trigger), time.format("%H:%M"), facts.join("; "));
}

fn reason(trigger: &Trigger) -> String {
    let &Trigger { value, needed, horizon_minutes, .. } = trigger;
    match trigger.basis {
        Basis::Observed => format!("One observed row reached {} pfu", figure(needed)),
        Basis::Forecast => {
            format!(
                "The {horizon_minutes}-minute forecast is {} pfu, against {}",
                figure(value),
                figure(needed)
            )
        }
        Basis::Probability => format!(
            "The chance of a storm within {horizon_minutes} minutes is {:.0}%, against a level of {:.0}%",
            100.0 * value,
            100.0 * needed
        ),
    }
}

fn trend(grid: &Grid, channel: Channel, slot: i64) -> Option<String> {
    let now = grid.value_at(channel, slot)?;
    let mut fact = format!("{} were at {} pfu", channel.label(), figure(now));
    if let Some(before) = grid.value_at(channel, slot - TREND_STEPS) {
        fact += &format!(", from {} half an hour before", figure(before));
    }
    Some(fact)
}

fn flare(grid: &Grid, slot: i64) -> String {
    let rows = grid.rows_between(Channel::Xl, slot - LOOKBACK.num_minutes() / STEP_MINUTES, slot);
    match rows.iter().max_by(|a, b| a.value.total_cmp(&b.value)) {
        None => "there are no X-ray data".into(),
        Some(peak) if peak.value < M_CLASS => {
            "the X-ray data of the last 6 hours stay below M1".into()
        }
        Some(peak) => format!(
            "5-minute X-rays peaked at {} at {}",
            flare_class(peak.value),
            peak.time().format("%H:%M")
        ),
    }
}

/// Truncated, not rounded, as SWPC does.
fn flare_class(long_band: f64) -> String {
    let (letter, unit) = if long_band >= 1e-4 { ('X', 1e-4) } else { ('M', M_CLASS) };
    format!("{letter}{:.1}", (long_band / unit * 10.0 + 1e-6).floor() / 10.0)
}
