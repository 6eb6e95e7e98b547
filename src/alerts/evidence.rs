//! The figures behind a message that a forecaster can look up: trends, the flare and fluences.

use chrono::TimeDelta;

use super::{
    alert::{Alert, Detail},
    message_type::MessageType,
    storm::StormSummary,
    trigger::{Basis, Trigger},
};
use crate::{
    domain::{
        Channel, Row, STEP, STEP_MINUTES, STEP_SECONDS, Slot, Time, figure, flare_class, hours,
        is_stale,
    },
    history::{AceSight, Grid, M_CLASS_W_M2},
};

/// How far back the evidence looks for a flare.
const FLARE_STEPS: i64 = 6 * 60 / STEP_MINUTES;
/// A flare that still shows then is followed back to its own peak, up to this long before the row.
const LOOKBACK: TimeDelta = hours(24);
const TREND_STEPS: i64 = 6;
const FLUENCE_CHANNELS: [Channel; 3] = [Channel::P10, Channel::P50, Channel::P100];

/// The channels that [`attach`] reads for `alert`, each with the earliest time.
pub fn needs(alert: &Alert, now: Time) -> Vec<(Channel, Time)> {
    let mut needs = Vec::new();
    if let Some(storm) = alert.storm {
        needs.extend(FLUENCE_CHANNELS.map(|channel| (channel, storm.start)));
    }
    if let Some(time) = raised_at(alert) {
        let trends = [alert.gist.limit.channel, Channel::P10, Channel::P100];
        needs.extend(trends.map(|channel| (channel, time - STEP * TREND_STEPS as i32)));
        needs.push((Channel::Xl, time - LOOKBACK));
    }
    needs.extend(raised_at(alert).or(blind_at(alert, now)).into_iter().flat_map(AceSight::needs));
    needs
}

/// Fills in a storm's fluences, and the evidence of a watch or warning from the rows up to its own.
pub fn attach(alert: &mut Alert, grid: &Grid, now: Time) {
    alert.setting.ace = blind_at(alert, now).and_then(|now| AceSight::at(grid, now));
    let channel = alert.gist.limit.channel;
    if let Some(storm) = alert.storm {
        let others = FLUENCE_CHANNELS.into_iter().filter(|&other| other != channel);
        let others = others.filter_map(|other| Some((other, fluence(grid, other, &storm)?)));
        alert.setting.fluences = others.chain([(channel, storm.fluence)]).collect();
        alert.setting.fluences.sort_by_key(|&(channel, _)| channel);
    }
    let (Some(time), Detail::Expected { standing, evidence }) =
        (raised_at(alert), &mut alert.detail)
    else {
        return;
    };
    let slot = Slot::of(time);
    let companion = if channel == Channel::P100 { Channel::P10 } else { Channel::P100 };
    let electrons =
        AceSight::at(grid, time - Channel::E175.delay()).and_then(|own| own.electrons_phrase());
    let facts = [
        trend(grid, channel, slot),
        trend(grid, companion, slot),
        electrons,
        Some(flare(grid, slot)),
    ];
    let facts: Vec<String> = facts.into_iter().flatten().collect();
    let (reason, time) = (reason(&standing.trigger), time.format("%H:%M"));
    *evidence = format!("{reason}: at {time} UTC {}.", facts.join("; "));
}

/// `now`, for a message that goes out while GOES is blind.
fn blind_at(alert: &Alert, now: Time) -> Option<Time> {
    let is_lost =
        alert.gist.kind == MessageType::DataLost && matches!(alert.detail, Detail::Health { .. });
    let is_blind = alert.row.is_none_or(|row| is_stale(row.time(), now));
    (is_lost || (alert.gist.is_by_ace && is_blind)).then_some(now)
}

fn raised_at(alert: &Alert) -> Option<Time> {
    let Detail::Expected { standing, .. } = &alert.detail else { return None };
    standing.raised_at.or(alert.row.map(|row| row.time()))
}

fn fluence(grid: &Grid, channel: Channel, storm: &StormSummary) -> Option<f64> {
    let rows = grid.rows_between(channel, Slot::of(storm.start), Slot::of(storm.last_high));
    rows.iter().map(|row| row.value * STEP_SECONDS as f64).reduce(|sum, more| sum + more)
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

fn trend(grid: &Grid, channel: Channel, slot: Slot) -> Option<String> {
    let now = grid.value_at(channel, slot)?;
    let mut fact = format!("{} were at {} pfu", channel.label(), figure(now));
    if let Some(before) = grid.value_at(channel, slot - TREND_STEPS) {
        fact += &format!(", from {} half an hour before", figure(before));
    }
    Some(fact)
}

fn flare(grid: &Grid, slot: Slot) -> String {
    let brighter = |a: Row, b: &Row| if b.value > a.value { *b } else { a };
    let rows = grid.rows_between(Channel::Xl, slot - FLARE_STEPS, slot);
    let Some(highest) = rows.first().map(|&first| rows.iter().fold(first, brighter)) else {
        return "there are no X-ray data".into();
    };
    if highest.value < M_CLASS_W_M2 {
        return "the X-ray data of the last 6 hours stay below M1".into();
    }
    let earliest = slot - LOOKBACK.num_minutes() / STEP_MINUTES;
    let earlier = grid.rows_between(Channel::Xl, earliest, highest.slot).iter().rev();
    let peak = earlier.take_while(|row| row.value >= highest.value / 2.0).fold(highest, brighter);
    let (class, time) = (flare_class(peak.value), peak.time().format("%H:%M"));
    format!("5-minute X-rays peaked at {class} at {time}")
}
