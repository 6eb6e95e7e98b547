//! A storm's course as it is served, and in a sentence. Fields may be added, and never renamed.

use chrono::{DateTime, DurationRound, Utc};
use serde::Serialize;
use utoipa::ToSchema;

use crate::domain::{
    Band, COURSE_MINUTES, DAY_MINUTES, Estimates, Limit, Quantity, Time, days, hours, minutes,
    rough,
};

/// A peak that is less than this many times the present flux is not worth calling one.
const LEAST_RISE: f64 = 1.25;

/// What one channel is expected to do, from one base time.
#[derive(Debug, Serialize, ToSchema)]
pub struct Course {
    /// True under a warning: the figures are those of the storm, if it comes.
    pub assumes_storm: bool,
    /// At 3, 6, 12 and 24 hours.
    pub fluxes: Vec<Horizon>,
    /// The highest flux of the next 24 hours.
    pub peak_pfu: Spread,
    /// Protons per cm2 and steradian in the next 24 hours.
    pub fluence: Option<Spread>,
    /// For the limits that are asked for or watched, where they are within reach.
    pub ends: Vec<End>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Horizon {
    pub minutes: i64,
    pub valid_at: DateTime<Utc>,
    /// The median.
    pub flux_pfu: f64,
    /// The 5% quantile.
    pub low_pfu: Option<f64>,
    /// The 95% quantile.
    pub high_pfu: Option<f64>,
}

/// With its 5% and 95% quantiles.
#[derive(Debug, Serialize, ToSchema)]
pub struct Spread {
    pub median: f64,
    pub low: f64,
    pub high: f64,
}

/// When the flux will last be at a threshold, given that it is or gets there.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = CourseEnd)]
pub struct End {
    pub threshold_pfu: f64,
    pub expected_at: DateTime<Utc>,
    /// The 5% quantile.
    pub earliest_at: DateTime<Utc>,
    /// The 95% quantile.
    pub latest_at: DateTime<Utc>,
    /// The peak and this end, for a person.
    pub summary: String,
}

impl From<Band> for Spread {
    fn from(Band { median, low, high }: Band) -> Self {
        Self { median, low, high }
    }
}

impl Horizon {
    /// The horizons among `minutes_ahead` for which `estimates` has a flux.
    pub fn list(estimates: &Estimates, base_time: Time, minutes_ahead: &[i64]) -> Vec<Self> {
        let mut horizons = Vec::new();
        for &ahead in minutes_ahead {
            let Some(flux) = estimates.flux(ahead) else { continue };
            let band = estimates.band(ahead);
            horizons.push(Self {
                minutes: ahead,
                valid_at: base_time + minutes(ahead),
                flux_pfu: flux.0,
                low_pfu: band.map(|(low, _)| low.0),
                high_pfu: band.map(|(_, high)| high.0),
            });
        }
        horizons
    }
}

impl Course {
    /// `limits` are on the channel of `estimates`.
    pub fn of(
        estimates: &Estimates,
        (base_time, base_pfu): (Time, f64),
        limits: impl IntoIterator<Item = Limit>,
    ) -> Option<Self> {
        let peak = estimates.peak()?;
        let assumes_storm = estimates.assumes_storm();
        let time_after = |ahead: f64| base_time + minutes(ahead.round() as i64);
        let mut ends = Vec::new();
        for Limit { channel, threshold_pfu } in limits {
            if peak.high >= threshold_pfu
                && let Some(end_minutes) = estimates.end(threshold_pfu)
            {
                let opening = if !assumes_storm {
                    "Expected"
                } else if channel == Limit::STORM.channel {
                    "If the storm comes, expected"
                } else {
                    // This channel may be in a storm of its own already.
                    "If a >10 MeV storm comes, expected"
                };
                let mut end = End {
                    threshold_pfu,
                    expected_at: time_after(end_minutes.median),
                    earliest_at: time_after(end_minutes.low),
                    latest_at: time_after(end_minutes.high),
                    summary: String::new(),
                };
                end.summary = end.sentence(opening, peak, base_time, base_pfu);
                ends.push(end);
            }
        }
        Some(Self {
            assumes_storm,
            fluxes: Horizon::list(estimates, base_time, &COURSE_MINUTES),
            peak_pfu: peak.into(),
            fluence: estimates.spread(Quantity::Fluence, DAY_MINUTES).map(Spread::from),
            ends,
        })
    }
}

impl End {
    fn sentence(&self, opening: &str, peak: Band, base_time: Time, base_pfu: f64) -> String {
        let [median, low, high] = [peak.median, peak.low, peak.high].map(rough);
        let rises = peak.median >= LEAST_RISE * base_pfu;
        let rise = if rises {
            format!("{opening} to peak in the next 24 hours near {median} pfu ({low} to {high})")
        } else {
            format!(
                "{opening} to rise little further in the next 24 hours (at worst to {high} pfu)"
            )
        };
        let limit = self.threshold_pfu;
        let when = self.when(base_time);
        if peak.median.max(base_pfu) < limit {
            format!("{rise}. If it is at {limit} pfu later, it should be back under on {when}.")
        } else if base_pfu < limit && !rises {
            format!("{rise}, and to stay under {limit} pfu from {when}.")
        } else {
            format!("{rise}, and to be under {limit} pfu on {when}.")
        }
    }

    /// `Thursday at about 06:00 UTC (Wednesday 20:00 to Friday 12:00)`
    fn when(&self, base_time: Time) -> String {
        // An end must never read as earlier than it is forecast, so only the band's start rounds down.
        let round_up = |time: Time| time.duration_round_up(hours(1)).unwrap_or(time);
        let expected = round_up(self.expected_at);
        let latest = round_up(self.latest_at);
        let earliest = self.earliest_at.duration_trunc(hours(1)).unwrap_or(self.earliest_at);

        let day =
            |time: Time| time.format(if time - base_time < days(6) { "%A" } else { "%-d %B" });
        let day_and_hour = |time: Time| format!("{} {}", day(time), time.format("%H:%M"));
        let from = if earliest <= base_time { "now".into() } else { day_and_hour(earliest) };
        let to = day_and_hour(latest);
        format!("{} at about {} UTC ({from} to {to})", day(expected), expected.format("%H:%M"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::row_time;

    fn sentence(
        base_pfu: f64,
        peak: [f64; 3],
        end: [f64; 3],
        assumption: Option<f64>,
    ) -> Option<String> {
        let estimates = Estimates::default().with_band(Quantity::Peak, 1440, peak).with_band(
            Quantity::End(10.0),
            0,
            end,
        );
        let estimates = estimates.with(Quantity::AssumedStorm, 0, assumption);
        Course::of(&estimates, (row_time(0), base_pfu), [Limit::STORM])?
            .ends
            .pop()
            .map(|end| end.summary)
    }

    #[test]
    fn the_words_agree_with_the_figures_and_never_bring_an_end_forward() {
        assert_eq!(
            sentence(150.0, [204.0, 896.0, 4040.0], [2690.0, 3190.0, 5030.0], None).unwrap(),
            "Expected to peak in the next 24 hours near 900 pfu (200 to 4,000), and to be under 10 pfu on Thursday at \
             about 06:00 UTC (Wednesday 20:00 to Friday 12:00)."
        );
        assert_eq!(
            sentence(900.0, [900.0, 950.0, 2e3], [20.0, 600.0, 9e3], None).unwrap(),
            "Expected to rise little further in the next 24 hours (at worst to 2,000 pfu), and to be under 10 pfu on \
             Tuesday at about 10:00 UTC (now to 7 January 06:00)."
        );
        let doubtful = sentence(2.0, [3.0, 8.0, 50.0], [60.0, 600.0, 900.0], Some(1.0)).unwrap();
        assert!(
            doubtful.starts_with("If the storm comes, expected")
                && doubtful.contains("If it is at 10 pfu later")
        );
        assert_eq!(sentence(2.0, [2.0, 3.0, 9.0], [60.0, 600.0, 900.0], None), None);
    }

    #[test]
    fn another_channel_names_the_storm_that_is_assumed() {
        let estimates = Estimates::default()
            .with_band(Quantity::Peak, 1440, [4.0, 16.0, 400.0])
            .with_band(Quantity::End(1.0), 0, [60.0, 600.0, 900.0])
            .with(Quantity::AssumedStorm, 0, Some(1.0));
        let course = Course::of(&estimates, (row_time(0), 3.0), [Limit::CREW]).unwrap();
        assert!(course.ends[0].summary.starts_with("If a >10 MeV storm comes, expected to peak"));
    }
}
