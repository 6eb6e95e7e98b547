//! Go or no-go: whether limits will be met in a window, and when they next will be.

pub mod answer;
mod wording;

use chrono::{DurationRound, TimeDelta};

use self::answer::{GoAnswer, GoVerdict, LimitChance};
use crate::{
    domain::{
        Channel, Doubt, Estimates, FORECAST_CHANNELS, Limit, PROSPECT_MINUTES, Prospect,
        RAISED_PFU, Row, Time, minutes, storm_is_rising,
    },
    planning::{self, Evidence, Finding, Verdict},
};

const SEARCH_STEP: TimeDelta = minutes(30);

/// The current forecasts.
#[derive(Default)]
pub struct CurrentForecasts {
    /// Each channel's current forecast, with the row that it was made at.
    pub channels: Vec<(Channel, Row, Estimates)>,
    /// The proton model's storm chances, carried on to three days.
    pub storms: Estimates,
    /// The chances of a new or a further storm, as the plan shows them.
    pub coming: Estimates,
    /// The inputs that `coming` was made without.
    pub missing_inputs: Vec<String>,
    pub storm_is_open: bool,
}

impl CurrentForecasts {
    pub fn of(&self, channel: Channel) -> Option<(Row, &Estimates)> {
        let (_, row, estimates) = self.channels.iter().find(|(other, _, _)| *other == channel)?;
        Some((*row, estimates))
    }

    fn chance(
        &self,
        evidence: &Evidence,
        limit: Limit,
        (start, end): (Time, Time),
    ) -> Result<f64, Doubt> {
        if !FORECAST_CHANNELS.contains(&limit.channel) {
            return Err(Doubt::Channel);
        }
        let (p10_base, _) = self.of(Channel::P10).ok_or(Doubt::Blind)?;
        let (base, estimates) = self.of(limit.channel).ok_or(Doubt::Blind)?;
        if p10_base.value >= RAISED_PFU && estimates.peak().is_none() {
            return Err(Doubt::NoCourse);
        }
        let minutes_ahead = |time: Time| (time - base.time()).num_minutes().max(0);
        // The rows since the newest have not come yet, so a window that is open includes them.
        let from = if start <= evidence.now { 0 } else { minutes_ahead(start) };
        // In a storm, the proton model's chances are of that storm and not of a new one.
        let new_storms: &[&Estimates] =
            if self.storm_is_open { &[&self.coming] } else { &[&self.coming, &self.storms] };
        let p10 = evidence.channels.get(&Channel::P10);
        let prospect = Prospect {
            base_pfu: base.value,
            estimates,
            storms: &self.storms,
            new_storms,
            storm_is_rising: p10.is_some_and(|p10| storm_is_rising(&p10.rows)),
        };
        prospect.chance(limit, (from, minutes_ahead(end)))
    }

    fn findings(
        &self,
        evidence: &Evidence,
        limits: &[Limit],
        window: (Time, Time),
    ) -> Vec<Finding> {
        let (start, _) = window;
        let mut findings = Vec::new();
        for &limit in limits {
            let chance = self.chance(evidence, limit, window).ok();
            findings.push(planning::judge(evidence, limit, start, chance));
        }
        findings
    }

    pub fn answer(&self, evidence: &Evidence, limits: &[Limit], window: (Time, Time)) -> GoAnswer {
        let findings = self.findings(evidence, limits, window);
        let mut chances = Vec::new();
        let mut withheld = Vec::new();
        for finding in &findings {
            let doubt = self.chance(evidence, finding.limit, window).err();
            let newest = evidence.newest(finding.limit.channel);
            chances.push(LimitChance {
                channel: finding.limit.channel,
                threshold_pfu: finding.limit.threshold_pfu,
                probability: finding.chance,
                reason: wording::reason(finding, doubt, evidence.now),
                flux_pfu: newest.map(|row| row.value),
                data_time: newest.map(|row| row.time()),
                data_age_seconds: newest.map(|row| (evidence.now - row.time()).num_seconds()),
            });
            for reason in &finding.withheld {
                let words = wording::withheld(reason, evidence.now);
                if !withheld.contains(&words) {
                    withheld.push(words);
                }
            }
        }
        let all_met = planning::chance_all_met(&findings);
        let is_known = all_met == 0.0 || findings.iter().all(|finding| finding.chance.is_some());
        let (start, end) = window;
        let mut answer = GoAnswer {
            verdict: match planning::verdict(&findings) {
                Verdict::Go => GoVerdict::Go,
                Verdict::NoGo => GoVerdict::NoGo,
                Verdict::Unknown => GoVerdict::Unknown,
            },
            start,
            end,
            limits: chances,
            probability_all_met: is_known.then_some(all_met),
            withheld,
            earliest_go_at: self.earliest_go(evidence, limits, window),
            summary: String::new(),
        };
        answer.summary = wording::summary(&answer, &findings, &self.missing_inputs);
        answer
    }

    /// Tries the window as it was asked for, then from now, and then from each half hour after.
    fn earliest_go(
        &self,
        evidence: &Evidence,
        limits: &[Limit],
        (start, end): (Time, Time),
    ) -> Option<Time> {
        let from = start.max(evidence.now);
        let half_hour = from.duration_trunc(SEARCH_STEP).unwrap_or(from);
        let mut candidates = vec![start, from];
        for step in 1..=PROSPECT_MINUTES / SEARCH_STEP.num_minutes() {
            candidates.push(half_hour + SEARCH_STEP * step as i32);
        }
        let length = end - start;
        candidates.into_iter().find(|&candidate| {
            let findings = self.findings(evidence, limits, (candidate, candidate + length));
            planning::verdict(&findings) == Verdict::Go
        })
    }
}
