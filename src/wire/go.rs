//! Go or no-go: whether limits will be met in a window, and when they next will be.

use chrono::{DateTime, DurationRound, TimeDelta, Utc};
use serde::Serialize;
use utoipa::ToSchema;

use crate::domain::{
    Channel, Doubt, Estimates, FORECAST_CHANNELS, GO_CHANCE, Limit, PROSPECT_MINUTES, Probability,
    Prospect, RAISED_PFU, Row, Time, figure, minutes, spoken,
};

const SEARCH_STEP: TimeDelta = minutes(30);

/// All that speaks for the present.
#[derive(Default)]
pub struct Standpoint {
    /// Each channel's current forecast, with the row that it was made at.
    pub channels: Vec<(Channel, Row, Estimates)>,
    /// The storm chances up to three days.
    pub storms: Estimates,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum GoVerdict {
    /// Every limit is met with a chance of 90% or more.
    Go,
    NoGo,
    /// This is not a go.
    Unknown,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct GoAnswer {
    pub verdict: GoVerdict,
    pub start: DateTime<Utc>,
    pub end: DateTime<Utc>,
    pub limits: Vec<LimitChance>,
    /// The chance that all are met. It errs low, since channels are taken to be independent.
    pub probability_all_met: Option<f64>,
    /// The first time from `start` on at which a window as long would be a go. Null where none is
    /// within the 72 hours that are forecast, or too little is known.
    pub earliest_go_at: Option<DateTime<Utc>>,
    /// The same for a person, in a few lines.
    pub summary: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct LimitChance {
    #[schema(value_type = String)]
    pub channel: Channel,
    pub threshold_pfu: f64,
    /// That any row in the window is at the threshold or above.
    pub probability: Option<f64>,
    /// Why there is none.
    pub reason: Option<String>,
}

impl Standpoint {
    pub fn of(&self, channel: Channel) -> Option<(Row, &Estimates)> {
        self.channels
            .iter()
            .find(|own| own.0 == channel)
            .map(|(_, row, estimates)| (*row, estimates))
    }

    fn chance(&self, limit: Limit, (start, end): (Time, Time)) -> Result<f64, Doubt> {
        if !FORECAST_CHANNELS.contains(&limit.channel) {
            return Err(Doubt::Channel);
        }
        let ((main, _), (base, estimates)) =
            self.of(Channel::P10).zip(self.of(limit.channel)).ok_or(Doubt::Blind)?;
        if main.value >= RAISED_PFU && estimates.peak().is_none() {
            return Err(Doubt::NoCourse);
        }
        let [from, to] = [start, end].map(|time| (time - base.time()).num_minutes().max(0));
        Prospect { base_pfu: base.value, estimates, storms: &self.storms }.chance(limit, (from, to))
    }

    /// Of a channel's limits the lowest decides. One that is not known counts as met.
    fn chance_all_met(&self, limits: &[Limit], window: (Time, Time)) -> (f64, bool) {
        let chances = Vec::from_iter(
            limits.iter().filter_map(|&own| Some((own.channel, self.chance(own, window).ok()?))),
        );
        let worst = |channel| {
            chances.iter().filter(|own| own.0 == channel).map(|own| own.1).fold(0.0, f64::max)
        };
        (
            FORECAST_CHANNELS.into_iter().map(|own| 1.0 - worst(own)).product(),
            chances.len() == limits.len(),
        )
    }

    fn verdict(&self, limits: &[Limit], window: (Time, Time)) -> GoVerdict {
        match self.chance_all_met(limits, window) {
            (met, _) if met < 1.0 - GO_CHANCE => GoVerdict::NoGo,
            (_, true) => GoVerdict::Go,
            (_, false) => GoVerdict::Unknown,
        }
    }

    pub fn answer(&self, limits: &[Limit], (start, end): (Time, Time)) -> GoAnswer {
        let of_limit = |&limit: &Limit| {
            let chance = self.chance(limit, (start, end));
            LimitChance {
                channel: limit.channel,
                threshold_pfu: limit.threshold_pfu,
                probability: chance.ok(),
                reason: chance.err().map(|why| why.to_string()),
            }
        };
        let first = start.duration_trunc(SEARCH_STEP).unwrap_or(start);
        let later = (1..=PROSPECT_MINUTES / SEARCH_STEP.num_minutes())
            .map(|step| first + SEARCH_STEP * step as i32);
        let is_go =
            |&time: &Time| self.verdict(limits, (time, time + (end - start))) == GoVerdict::Go;
        let (met, is_known) = self.chance_all_met(limits, (start, end));
        let answer = GoAnswer {
            verdict: self.verdict(limits, (start, end)),
            start,
            end,
            limits: limits.iter().map(of_limit).collect(),
            probability_all_met: is_known.then_some(met),
            earliest_go_at: std::iter::once(start).chain(later).find(is_go),
            summary: String::new(),
        };
        GoAnswer { summary: self.words(&answer), ..answer }
    }

    fn words(&self, answer: &GoAnswer) -> String {
        let verdict = match answer.verdict {
            GoVerdict::Go => "GO",
            GoVerdict::NoGo => "NO-GO",
            GoVerdict::Unknown => "UNKNOWN, which is not a go,",
        };
        let met = answer.probability_all_met.map(|own| {
            format!(" The chance that every limit is met is {}.", Probability(own).percent())
        });
        let mut lines = vec![format!(
            "{verdict} for {} to {}.{}",
            spoken(answer.start),
            spoken(answer.end),
            met.unwrap_or_default()
        )];
        for &LimitChance { channel, threshold_pfu, probability, ref reason } in &answer.limits {
            let now = self
                .of(channel)
                .map(|(row, _)| format!(" (now {} pfu)", figure(row.value)))
                .unwrap_or_default();
            let chance = probability
                .map(|own| format!("{} chance of being exceeded", Probability(own).percent()));
            let chance = chance
                .or(reason.as_ref().map(|why| format!("not known, since {why}")))
                .unwrap_or_default();
            lines.push(format!("{}{now}: {chance}.", Limit { channel, threshold_pfu }));
        }
        if answer.verdict == GoVerdict::NoGo && answer.probability_all_met.is_some() {
            lines.push(match answer.earliest_go_at {
                Some(time) => {
                    format!("The earliest go for a window as long is at {}.", spoken(time))
                }
                None => {
                    "No later window as long is a go within the 72 hours that are forecast.".into()
                }
            });
        }
        lines.join("\n")
    }
}
