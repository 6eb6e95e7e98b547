//! Go or no-go: whether limits will be met in a window, and when they next will be.

use chrono::{DurationRound, TimeDelta};

use super::{
    go_answer::{GoAnswer, GoVerdict, LimitChance},
    go_wording,
};
use crate::{
    domain::{
        Channel, Doubt, Estimates, FORECAST_CHANNELS, Limit, PROSPECT_MINUTES, Prospect,
        RAISED_PFU, Row, Time, minutes, storm_is_rising,
    },
    planning::{self, Evidence, Finding, Verdict},
};

const SEARCH_STEP: TimeDelta = minutes(30);

/// The forecasts that speak for the present.
#[derive(Default)]
pub struct Standpoint {
    /// Each channel's current forecast, with the row that it was made at.
    pub channels: Vec<(Channel, Row, Estimates)>,
    /// The proton model's storm chances, carried on to three days.
    pub storms: Estimates,
    /// The chances of a new or a further storm, as the plan shows them.
    pub coming: Estimates,
    /// What those were made without.
    pub coming_lacks: Vec<String>,
    pub storm_is_open: bool,
}

impl Standpoint {
    pub fn of(&self, channel: Channel) -> Option<(Row, &Estimates)> {
        let (_, row, estimates) = self.channels.iter().find(|forecast| forecast.0 == channel)?;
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
        let ((main, _), (base, estimates)) =
            self.of(Channel::P10).zip(self.of(limit.channel)).ok_or(Doubt::Blind)?;
        if main.value >= RAISED_PFU && estimates.peak().is_none() {
            return Err(Doubt::NoCourse);
        }
        let ahead = |time: Time| (time - base.time()).num_minutes().max(0);
        // The rows since the newest have not come yet, so a window that is open includes them.
        let from = if start <= evidence.now { 0 } else { ahead(start) };
        // In a storm, the proton model's chances are of that storm and not of a new one.
        let before_storm = [&self.coming, &self.storms];
        let p10 = evidence.channels.get(&Channel::P10);
        let prospect = Prospect {
            base_pfu: base.value,
            estimates,
            storms: &self.storms,
            new_storms: if self.storm_is_open { &before_storm[..1] } else { &before_storm },
            storm_is_rising: p10.is_some_and(|p10| storm_is_rising(&p10.rows)),
        };
        prospect.chance(limit, (from, ahead(end)))
    }

    fn findings(
        &self,
        evidence: &Evidence,
        limits: &[Limit],
        window: (Time, Time),
    ) -> Vec<Finding> {
        let judge = |&limit: &Limit| {
            planning::judge(evidence, limit, window.0, self.chance(evidence, limit, window).ok())
        };
        limits.iter().map(judge).collect()
    }

    pub fn answer(&self, evidence: &Evidence, limits: &[Limit], window: (Time, Time)) -> GoAnswer {
        let findings = self.findings(evidence, limits, window);
        let (mut chances, mut withheld) = (Vec::new(), Vec::new());
        for finding in &findings {
            let doubt = self.chance(evidence, finding.limit, window).err();
            let newest = evidence.newest(finding.limit.channel);
            chances.push(LimitChance {
                channel: finding.limit.channel,
                threshold_pfu: finding.limit.threshold_pfu,
                probability: finding.chance,
                reason: go_wording::reason(finding, doubt, evidence.now),
                flux_pfu: newest.map(|row| row.value),
                data_time: newest.map(|row| row.time()),
                data_age_seconds: newest.map(|row| (evidence.now - row.time()).num_seconds()),
            });
            for reason in &finding.withheld {
                let words = go_wording::withheld(reason, evidence.now);
                if !withheld.contains(&words) {
                    withheld.push(words);
                }
            }
        }
        let all_met = planning::chance_all_met(&findings);
        let is_known = all_met == 0.0 || findings.iter().all(|finding| finding.chance.is_some());
        let mut answer = GoAnswer {
            verdict: match planning::verdict(&findings) {
                Verdict::Go => GoVerdict::Go,
                Verdict::NoGo => GoVerdict::NoGo,
                Verdict::Unknown => GoVerdict::Unknown,
            },
            start: window.0,
            end: window.1,
            limits: chances,
            probability_all_met: is_known.then_some(all_met),
            withheld,
            earliest_go_at: self.earliest_go(evidence, limits, window),
            summary: String::new(),
        };
        answer.summary = go_wording::summary(&answer, &findings, &self.coming_lacks);
        answer
    }

    fn earliest_go(
        &self,
        evidence: &Evidence,
        limits: &[Limit],
        (start, end): (Time, Time),
    ) -> Option<Time> {
        let from = start.max(evidence.now);
        let first = from.duration_trunc(SEARCH_STEP).unwrap_or(from);
        let later = (1..=PROSPECT_MINUTES / SEARCH_STEP.num_minutes())
            .map(|step| first + SEARCH_STEP * step as i32);
        [start, from].into_iter().chain(later).find(|&time| {
            let findings = self.findings(evidence, limits, (time, time + (end - start)));
            planning::verdict(&findings) == Verdict::Go
        })
    }
}
