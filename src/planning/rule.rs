//! A go needs evidence. What was measured or warned of overrules a forecast, and a forecast that
//! rests on doubtful rows can give a no-go but never a go.

use super::evidence::{Evidence, Withheld};
use crate::domain::{FORECAST_CHANNELS, GO_CHANCE, Limit, Row, STEP, Time, is_stale};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Go,
    NoGo,
    Unknown,
}

/// What makes a no-go whatever is forecast.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Objection {
    ExceededNow,
    ExceededInWindow(Row),
    /// A warning of this step stands.
    Warned(Limit),
}

/// What the rule finds for one limit and window.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub limit: Limit,
    /// The chance of an exceedance. It is `None` where there is no forecast, or where the forecast
    /// is calm and is not trusted.
    pub chance: Option<f64>,
    pub objection: Option<Objection>,
    pub withheld: Vec<Withheld>,
}

/// `forecast` is any model's chance that `limit` is exceeded from `start` on.
pub fn judge(evidence: &Evidence, limit: Limit, start: Time, forecast: Option<f64>) -> Finding {
    let mut withheld = evidence.withheld(limit);
    let exceeds = |row: &Row| row.value >= limit.threshold_pfu;
    let mut exceeded_in_window = None;
    if start < evidence.now {
        withheld.extend(evidence.gaps_in_window(limit.channel));
        if let Some(channel) = evidence.channels.get(&limit.channel) {
            exceeded_in_window = channel.highest_in_window.filter(exceeds);
        }
    }
    // A warning above a higher energy holds for every lower one, whose flux includes it.
    let warning = evidence.warnings.iter().copied().find(|step| {
        step.channel.mev() >= limit.channel.mev() && step.threshold_pfu >= limit.threshold_pfu
    });
    let is_trusted = withheld.is_empty() && warning.is_none();
    let chance = forecast.filter(|&chance| is_trusted || chance > GO_CHANCE);

    let is_exceeded = evidence
        .newest(limit.channel)
        .is_some_and(|row| exceeds(&row) && !is_stale(row.time(), evidence.now));
    // No further row will come before such a window opens, so the newest row decides.
    let opens_now = start <= evidence.now + STEP;
    let (chance, objection) = if is_exceeded && opens_now {
        (Some(1.0), Some(Objection::ExceededNow))
    } else if let Some(row) = exceeded_in_window {
        (Some(1.0), Some(Objection::ExceededInWindow(row)))
    } else if is_exceeded && chance.is_none() {
        // Only a forecast that is trusted can say that it will be over by then.
        (None, Some(Objection::ExceededNow))
    } else {
        (chance, warning.map(Objection::Warned))
    };
    Finding { limit, chance, objection, withheld }
}

/// On each channel, the limit that is likeliest to be exceeded decides. Channels are taken to be
/// independent, and a limit with no chance counts as met.
pub fn chance_all_met(findings: &[Finding]) -> f64 {
    if findings.iter().any(|finding| finding.chance == Some(1.0)) {
        return 0.0;
    }
    let mut all_met = 1.0;
    for channel in FORECAST_CHANNELS {
        let mut highest_chance: f64 = 0.0;
        for finding in findings {
            if finding.limit.channel == channel
                && let Some(chance) = finding.chance
            {
                highest_chance = highest_chance.max(chance);
            }
        }
        all_met *= 1.0 - highest_chance;
    }
    all_met
}

pub fn verdict(findings: &[Finding]) -> Verdict {
    let has_objection = findings.iter().any(|finding| finding.objection.is_some());
    if has_objection || chance_all_met(findings) < 1.0 - GO_CHANCE {
        Verdict::NoGo
    } else if findings.iter().all(|finding| finding.chance.is_some()) {
        Verdict::Go
    } else {
        Verdict::Unknown
    }
}
