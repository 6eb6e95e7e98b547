//! Squares a second run of the rules, over corrected rows, with what was said after the first.
//!
//! Storms that overlap are the same storm, and keep the id that subscribers know.

use serde::{Deserialize, Serialize};

use super::{
    alert::{Alert, Decision, Detail, Gist},
    episode::Episode,
    storm::StormSummary,
    tracker::Tracker,
};
use crate::domain::Time;

/// An episode that is over.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Closed {
    id: String,
    /// The row that closed it.
    pub at: Time,
    messages: u32,
    /// Its storm's first and last high row.
    span: Option<(Time, Time)>,
    peak_rung: usize,
}

impl Closed {
    pub fn by(alert: &Alert) -> Self {
        Self {
            id: alert.episode_id.clone(),
            at: alert.row.map_or(Time::MIN_UTC, |row| row.time()),
            messages: alert.sequence,
            span: alert.storm.filter(|_| alert.detail != Detail::Withdrawn).as_ref().map(span),
            peak_rung: alert.gist.peak_rung,
        }
    }
}

fn span(storm: &StormSummary) -> (Time, Time) {
    (storm.start, storm.last_high)
}

fn overlap(a: (Time, Time), b: (Time, Time)) -> bool {
    a.0 <= b.1 && b.0 <= a.1
}

/// `found` and its alerts, `again`, come of running the rows from `since` a second time. Returns
/// the messages that close episodes, where they are news.
pub(super) fn reconcile(
    told: &Tracker,
    found: &mut Tracker,
    again: Vec<Alert>,
    closed: &mut Vec<Closed>,
    since: Time,
    decision: &mut Decision,
) -> Vec<Alert> {
    let mut open = told.episode.clone();
    let told_span = told.storm().as_ref().map(span);
    let is_told_storm =
        |storm: &StormSummary| told_span.is_some_and(|own| overlap(own, span(storm)));
    let mut doubted: Vec<Closed> =
        closed.extract_if(.., |own| own.span.is_some() && own.at >= since).collect();
    let mut used: Vec<String> = closed.iter().chain(&doubted).map(|own| own.id.clone()).collect();
    used.extend(told.episode_id().map(str::to_owned));

    let mut news = Vec::new();
    for mut ended in again.into_iter().filter(|alert| alert.gist.kind.closes_episode()) {
        let Some(storm) = ended.storm else { continue };
        let earlier =
            doubted.iter().position(|own| own.span.is_some_and(|own| overlap(own, span(&storm))));
        let ends_open = |open: &mut Episode| match open.storm {
            Some(_) => is_told_storm(&storm) && !found.storm().as_ref().is_some_and(is_told_storm),
            None => open.id == ended.episode_id,
        };
        let mut is_news = true;
        if let Some(open) = open.take_if(ends_open) {
            (ended.episode_id, ended.sequence) = (open.id, open.messages + 1);
            ended.gist = Gist { reach: ended.gist.reach.max(open.highest_rung), ..ended.gist };
        } else if let Some(earlier) = earlier.map(|place| doubted.remove(place)) {
            is_news = storm.peak_rung > earlier.peak_rung;
            (ended.episode_id, ended.sequence) =
                (earlier.id, earlier.messages + u32::from(is_news));
        } else {
            ended.episode_id = unused(&ended.episode_id, &mut used);
        }
        closed.push(Closed::by(&ended));
        decision.storms.push((ended.episode_id.clone(), storm));
        news.extend(is_news.then_some(ended));
    }
    for gone in doubted {
        decision.struck.push(gone.id.clone());
        closed.push(Closed { span: None, ..gone });
    }

    let Some(row) = found.newest().or(told.newest()) else { return news };
    if let Some(gone) = open.take_if(|open| open.storm.is_some() && found.storm().is_none()) {
        decision.struck.push(gone.id.clone());
        let withdrawal = Alert { detail: Detail::Withdrawn, ..gone.close(told.limit, row, false) };
        closed.push(Closed::by(&withdrawal));
        news.push(withdrawal);
    }
    match (&mut found.episode, open) {
        (Some(episode), Some(open)) => episode.continue_from(open, row),
        (Some(episode), None) => {
            (episode.id, episode.messages) = (unused(&episode.id, &mut used), 0);
        }
        (none, open) => *none = open,
    }
    news
}

/// A receiver may ignore an episode that it has seen closed, so no id is used twice.
fn unused(id: &str, used: &mut Vec<String>) -> String {
    let mut candidates = std::iter::once(id.to_owned()).chain((2..).map(|n| format!("{id}-{n}")));
    let free = candidates.find(|candidate| !used.contains(candidate)).unwrap_or_default();
    used.push(free.clone());
    free
}
