//! An alert in words, for someone who has just been woken by it. The present flux comes first.

use super::course::Course;
use crate::{
    alerts::{Alert, Basis, Detail, Expecting, MessageType, StormSummary, Trend},
    domain::{Probability, Row, Time, figure, spoken},
    history::{Testimony, Witness},
};

pub fn summary(alert: &Alert) -> String {
    let words = Words { alert, newest: alert.setting.present.or(alert.row) };
    let sentences = [
        alert.setting.found_at.map(|found_at| {
            format!("Found afterwards, at {}; sepcast was not watching then.", spoken(found_at))
        }),
        Some(words.headline()),
        alert.storm.filter(|storm| !storm.is_over).and_then(|storm| words.lull(&storm)),
        words.standing_warning(),
        words.testimony(),
        alert.setting.ace.map(|ace| ace.sentence()),
    ];
    let so_far = alert.storm.filter(|_| alert.detail != Detail::Withdrawn);
    let so_far =
        so_far.into_iter().flat_map(|storm| [Some(words.peak(&storm)), words.fluence(&storm)]);
    let ahead = course_of(alert).and_then(|mut own| own.ends.pop()).map(|end| end.summary);
    sentences.into_iter().chain([ahead]).chain(so_far).flatten().collect::<Vec<_>>().join(" ")
}

pub(super) fn course_of(alert: &Alert) -> Option<Course> {
    let (base, estimates) = alert.setting.forecast.as_ref()?;
    Course::of(estimates, (base.time(), base.value), [alert.gist.limit])
}

/// What the other satellite reads, such as `GOES-19 confirms it, with 11.2 pfu at 23:05 UTC.`
pub fn witness_sentence(witness: &Witness, time: &str) -> Option<String> {
    let Witness { satellite, flux_pfu, testimony, .. } = witness;
    let name = satellite.map_or("The other satellite".into(), |number| format!("GOES-{number}"));
    let reading = format!("{} pfu at {time}", figure(*flux_pfu));
    match testimony {
        Testimony::Quiet => None,
        Testimony::Confirms => Some(format!("{name} confirms it, with {reading}.")),
        Testimony::Disagrees => Some(format!("Unconfirmed: {name} read {reading}.")),
        Testimony::Faulty => Some(format!("Unconfirmed: {name} seems faulty, and read {reading}.")),
    }
}

struct Words<'a> {
    alert: &'a Alert,
    newest: Option<Row>,
}

impl Words<'_> {
    fn headline(&self) -> String {
        use MessageType::*;
        let (kind, reading) = (self.alert.gist.kind, self.reading());
        let title = if kind.is_of_watch() { "Watch" } else { "Warning" };
        match &self.alert.detail {
            Detail::Expected { standing, .. } if self.alert.gist.is_by_ace => format!(
                "Watch, from ACE alone: GOES is blind, so the state is unknown, and ACE gives a {} chance \
                 that >10 MeV protons reach {} within 6 hours.",
                Probability(standing.trigger.value).percent(),
                self.step(0)
            ),
            Detail::Cancelled { .. } if self.alert.setting.rested_on_false_burst => {
                let state = match self.alert.gist.is_by_ace {
                    true => "GOES is still blind, so this is not an all-clear".into(),
                    false => reading,
                };
                format!(
                    "{title} withdrawn: it rested on a burst of false readings from ACE. {state}."
                )
            }
            Detail::Cancelled { end_uncertain: true } if self.alert.gist.is_by_ace => {
                "ACE's watch has run out. GOES is still blind, so this is not an all-clear.".into()
            }
            Detail::Cancelled { .. } if self.alert.gist.is_by_ace => {
                format!(
                    "ACE's watch is closed, since GOES can see again and its own alerts apply: {reading}."
                )
            }
            Detail::Expected { standing, .. } => {
                format!("{title}: {reading}, and {}.", self.expectation(standing))
            }
            &Detail::Cancelled { end_uncertain } => {
                let doubt = " A storm may have passed during a gap in the data.";
                let doubt = if end_uncertain { doubt } else { "" };
                format!("{title} cancelled: {reading}. {}{doubt}", self.lapse())
            }
            Detail::Storm => self.storm_headline(&reading),
            Detail::Withdrawn => format!(
                "Storm withdrawn: {reading}. The readings that showed a storm have been corrected."
            ),
            Detail::Dispute { .. } if kind == DataDisputed => format!(
                "The satellites disagree: {reading}, and the other satellite reads far more. Alerts \
                 follow the lower reading, since the secondary satellite is at times contaminated."
            ),
            Detail::Dispute { .. } => {
                format!("The other satellite no longer shows a higher level: {reading}.")
            }
            Detail::Health { reason, .. } => self.health(reason.as_deref().unwrap_or_default()),
        }
    }

    fn reading(&self) -> String {
        let protons = self.alert.gist.limit.channel.label();
        self.newest.map_or(format!("there is no reading of {protons}"), |row| {
            format!("{protons} were at {} pfu at {}", figure(row.value), spoken(row.time()))
        })
    }

    fn expectation(&self, standing: &Expecting) -> String {
        let is_return = self.alert.storm.is_some_and(|storm| storm.peak_rung >= standing.rung);
        let step = self.step(standing.rung) + if is_return { " again" } else { "" };
        let row_time = self.newest.map(|row| row.time());
        let crossing = standing.trigger.expected_crossing_at;
        let raised_at = standing.raised_at.filter(|&time| Some(time) != row_time);
        match (standing.trigger.basis, crossing, raised_at) {
            (Basis::Observed, _, None) => format!("have touched {step}"),
            (Basis::Observed, _, Some(time)) => format!("touched {step} at {}", self.time(time)),
            (_, Some(_), _) if crossing < row_time => {
                format!("may still reach {step} by {}", self.time(standing.valid_until))
            }
            _ => {
                let verb = if standing.is_warning { "are expected to" } else { "may" };
                let when = crossing.map(|time| format!(" at about {}", self.time(time)));
                let hours = standing.trigger.horizon_minutes / 60;
                let when = when.or((hours > 3).then(|| format!(" within {hours} hours")));
                format!("{verb} reach {step}{}", when.unwrap_or_default())
            }
        }
    }

    fn lapse(&self) -> String {
        match self.alert.setting.present.and(self.alert.row) {
            Some(row) => format!("It ran out at {}.", self.time(row.time())),
            None => format!("They are no longer expected to reach {}.", self.step(0)),
        }
    }

    fn storm_headline(&self, reading: &str) -> String {
        use MessageType::*;
        let (gist, storm) = (self.alert.gist, self.alert.storm);
        let (level, limit) = (self.level(gist.rung), self.step(0));
        let start = storm.map(|storm| self.time(storm.start)).unwrap_or_default();
        let has_left = self.newest.is_some_and(|row| row.value < gist.limit.pfu_at(gist.rung));
        match gist.kind {
            StormStarted if storm.is_some_and(|storm| storm.start_uncertain) => format!(
                "Storm in progress ({level}): {reading}. It was already under way when the record \
                 begins or resumes, at {start}."
            ),
            StormStarted => {
                format!("Storm started ({level}): {reading}. They reached {limit} at {start}.")
            }
            StormEscalated if has_left => format!("Storm reached {level} earlier: {reading}."),
            StormEscalated => format!("Storm escalated ({level}): {reading}."),
            StormEased => {
                let left = self.level(gist.previous_rung.unwrap_or(gist.rung + 1));
                let now = if has_left { String::new() } else { format!(" to {level}") };
                format!("Storm eased from {left}{now}: {reading}.")
            }
            LimitUnder => format!("Under the limit: {reading}."),
            LimitOver => format!("Over the limit again: {reading}, against a limit of {limit}."),
            StormEnded => {
                let span = storm.map(|storm| (spoken(storm.start), spoken(storm.last_high)));
                let (start, end) = span.unwrap_or_default();
                let is_uncertain = storm.is_some_and(|storm| storm.end_uncertain);
                let doubt = if is_uncertain { " or later, during a gap in the data" } else { "" };
                let is_cut = storm.is_some_and(|storm| storm.start_uncertain);
                let cut = if is_cut {
                    " It was already under way when the record begins or resumes."
                } else {
                    ""
                };
                let is_high = self.newest.is_some_and(|row| row.value >= gist.limit.threshold_pfu);
                let title = if is_high { "An earlier storm" } else { "Storm" };
                format!("{title} ended: {reading}. It lasted from {start} to {end}{doubt}.{cut}")
            }
            _ => match storm.and_then(|storm| Some((storm.trend?, storm))) {
                Some((Trend::PastPeak, StormSummary { latest_peak, .. })) => format!(
                    "Storm past a peak of {} pfu at {}: {reading}.",
                    figure(latest_peak.value),
                    self.time(latest_peak.time())
                ),
                Some((Trend::RisingAgain, _)) if has_left => {
                    format!("Storm rising again: {reading}.")
                }
                Some((Trend::RisingAgain, _)) => {
                    format!("Storm rising again ({level}): {reading}.")
                }
                _ if has_left => format!("Storm still open: {reading}."),
                Some((Trend::Rising, _)) => format!("Storm rising ({level}): {reading}."),
                None => format!("Storm continuing ({level}): {reading}."),
            },
        }
    }

    fn health(&self, reason: &str) -> String {
        use MessageType::*;
        let protons = self.alert.gist.limit.channel.label();
        let storm = self.alert.storm.map(|_| self.level(self.alert.gist.rung));
        match (self.alert.gist.kind, self.newest) {
            (DataLost, None) => format!("No data: the state of {protons} is unknown."),
            (DataLost, Some(row)) => format!(
                "Data lost: the state of {protons} is unknown. The last reading was {} pfu at {}{}.",
                figure(row.value),
                spoken(row.time()),
                storm.map(|level| format!(", in a storm ({level})")).unwrap_or_default()
            ),
            (DataRestored, _) => {
                let storm = storm.map(|level| format!(" A storm is open ({level})."));
                format!("Data restored: {}.{}", self.reading(), storm.unwrap_or_default())
            }
            (ModelFailed, _) => {
                format!("The model failed, so only observed alerts will come: {reason}.")
            }
            (ModelRestored, _) => "The model works again.".into(),
            (DatabaseLost, _) => format!(
                "A sepcast replica has lost its database, and can raise no alerts: {reason}."
            ),
            (DatabaseRestored, _) => "The database is back, and sepcast is catching up.".into(),
            _ => "[TEST] This is a test message from sepcast. Nothing has happened.".into(),
        }
    }

    /// Why the storm stands at a step that the newest row is under.
    fn lull(&self, storm: &StormSummary) -> Option<String> {
        let (rung, since) = storm.below?;
        let (step, since) = (self.step(rung), self.time(since));
        let reason = match rung {
            0 => "the storm is not yet declared over",
            _ => "that step is not yet declared over",
        };
        Some(format!("They have been below {step} since {since}; {reason}."))
    }

    fn standing_warning(&self) -> Option<String> {
        let rung =
            self.alert.setting.warned_rung.filter(|_| !self.alert.gist.kind.is_forecast())?;
        Some(format!("A warning of {} stands.", self.step(rung)))
    }

    fn testimony(&self) -> Option<String> {
        use MessageType::*;
        let kind = self.alert.gist.kind;
        match self.alert.setting.witness {
            Some(witness) => witness_sentence(&witness, &self.time(witness.time)),
            None => matches!(kind, StormStarted | StormEscalated)
                .then(|| "Unconfirmed: there is no reading from a second satellite.".into()),
        }
    }

    fn peak(&self, storm: &StormSummary) -> String {
        let limit = self.alert.gist.limit;
        let (peak, time) = (figure(storm.peak_pfu), self.time(storm.peak_time));
        let next = storm.peak_rung + 1;
        let level = match limit.level_of(storm.peak_rung) {
            Some(_) if storm.is_over && storm.peak_pfu >= limit.pfu_at(next) => {
                limit.level_of(next).map(|level| format!(", too briefly for {level}"))
            }
            Some(level) if storm.peak_pfu < limit.pfu_at(next) => Some(format!(" ({level})")),
            _ => None,
        };
        let verb = if storm.is_over { "was" } else { "so far is" };
        format!("The peak {verb} {peak} pfu at {time}{}.", level.unwrap_or_default())
    }

    /// Each limit's storm has a span of its own, so the sentence names it.
    fn fluence(&self, storm: &StormSummary) -> Option<String> {
        let (mev, fluence) = (self.alert.gist.limit.channel.mev()?, storm.fluence);
        let (start, end) = (storm.start, storm.fluence_end());
        // An hour alone would be read as one of the start's day.
        let (start, end) = match start.date_naive() == end.date_naive() {
            true => (self.time(start), self.time(end)),
            false => (spoken(start), spoken(end)),
        };
        let gaps = match storm.missing_minutes {
            0 => String::new(),
            missing => format!(" The storm's record lacks {missing} minutes."),
        };
        Some(format!(
            "The fluence above {mev} MeV from {start} to {end} is {fluence:.1e} per cm² sr.{gaps}"
        ))
    }

    /// `100 pfu (S2)`, or on another limit, `100 pfu`.
    fn step(&self, rung: usize) -> String {
        let limit = self.alert.gist.limit;
        let level = limit.level_of(rung).map(|level| format!(" ({level})"));
        format!("{} pfu{}", limit.pfu_at(rung), level.unwrap_or_default())
    }

    /// `S2`, or on another limit, `over 100 pfu`.
    fn level(&self, rung: usize) -> String {
        let limit = self.alert.gist.limit;
        limit
            .level_of(rung)
            .map_or(format!("over {} pfu", limit.pfu_at(rung)), |own| own.to_string())
    }

    /// Without its date, where that is the newest row's.
    fn time(&self, time: Time) -> String {
        match self.newest.filter(|row| row.time().date_naive() == time.date_naive()) {
            Some(_) => time.format("%H:%M UTC").to_string(),
            None => spoken(time),
        }
    }
}
