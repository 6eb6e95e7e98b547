//! GOES from SWPC. Each satellite's file is polled on its own, so neither waits for the other.

use std::collections::BTreeMap;

use reqwest::StatusCode;

use crate::{
    daemon::leader::{Leader, StoredReply},
    domain::{Channel, Sample, Time, iso, since_first_change},
    history::{Readings, Role},
    sources::feeds::{
        fetch::Reply,
        goes::{self, GoesFeed, LONGEST_FILE},
        swpc,
    },
    store::{
        alerting::states,
        feeds::{self, PollReport},
        postgres::lease,
        samples::readings,
    },
};

/// A shorter file leaves a hole that may hide a storm, so the long one gets this many polls first.
const POLLS_BEFORE_SHORTER_FILE: i32 = 2;

#[derive(Clone, Copy, PartialEq)]
enum Fetched {
    Whole,
    Absent,
    Failed,
}

/// Stores the readings that are new. An `Err` is the database's, and the feed's own faults go into
/// the poll's report.
pub async fn fetch(leader: &Leader, goes: GoesFeed, role: Role) -> anyhow::Result<Poll<'_>> {
    let pool = &leader.daemon.pools.cycle;
    let now = leader.daemon.clock.now();
    let feed = goes.feed_of(role);
    let channels = goes.instrument.channel_list();
    let newest_stored = readings::newest(pool, role, &channels, (now - LONGEST_FILE, now)).await?;
    let mut poll = Poll { leader, goes, role, report: PollReport::default() };
    for length in goes::files_for(newest_stored.map(|newest| now - newest)) {
        let tries_shorter = match poll.fetch_file(length).await? {
            Fetched::Whole => false,
            Fetched::Absent => true,
            Fetched::Failed => feeds::one(pool, feed)
                .await?
                .is_some_and(|health| health.failures_in_a_row >= POLLS_BEFORE_SHORTER_FILE),
        };
        if !tries_shorter {
            break;
        }
    }
    Ok(poll)
}

pub struct Poll<'a> {
    leader: &'a Leader,
    goes: GoesFeed,
    role: Role,
    report: PollReport,
}

impl Poll<'_> {
    /// Records the feed's health. No alert needs that, so a cycle need not wait for it.
    pub async fn report(mut self) -> anyhow::Result<()> {
        self.check_readings().await?;
        let feed = self.goes.feed_of(self.role);
        self.leader.report(&self.leader.daemon.pools.cycle, feed, &mut self.report).await
    }

    async fn fetch_file(&mut self, length: &str) -> anyhow::Result<Fetched> {
        let leader = self.leader;
        let path = self.goes.path(self.role, length);
        let url = format!("{}/{path}", leader.daemon.config.feeds.swpc_url);
        let replies = || leader.stored_replies.lock().expect("no holder panics");
        let previous = replies().get(&url).cloned().unwrap_or_default();
        let reply = match leader.daemon.fetcher.get(&url, previous.etag.as_deref()).await {
            Ok(reply) => reply,
            Err(error) => {
                self.note_fault(&path, error);
                return Ok(Fetched::Failed);
            }
        };
        match reply.status {
            StatusCode::NOT_MODIFIED if previous.etag.is_some() => {
                self.note_answer(&previous.samples);
                Ok(Fetched::Whole)
            }
            StatusCode::OK => {
                replies().remove(&url);
                let Some(stored) = self.store(&path, reply, &previous.samples).await? else {
                    return Ok(Fetched::Failed);
                };
                self.note_answer(&stored.samples);
                replies().insert(url, stored);
                Ok(Fetched::Whole)
            }
            StatusCode::NOT_FOUND => {
                self.note_fault(&path, "HTTP 404");
                Ok(Fetched::Absent)
            }
            status => {
                self.note_fault(&path, format!("HTTP {status}"));
                Ok(Fetched::Failed)
            }
        }
    }

    /// Stores what `reply` has beyond `previous`. Returns `None` unless its body was whole.
    async fn store(
        &mut self,
        path: &str,
        reply: Reply,
        previous: &[Sample],
    ) -> anyhow::Result<Option<StoredReply>> {
        let leader = self.leader;
        let etag = reply.etag();
        let Reply { body, broken, .. } = reply;
        let mut parsed = match tokio::task::spawn_blocking(move || swpc::parse(&body)).await? {
            Ok(parsed) => parsed,
            Err(error) => {
                self.note_fault(path, broken.unwrap_or(error.to_string()));
                return Ok(None);
            }
        };
        leader.vet(self.goes.feed_of(self.role), &mut parsed, &mut self.report);
        parsed.samples.sort_by_key(|sample| (sample.time, sample.channel));
        parsed.samples.dedup_by_key(|sample| (sample.time, sample.channel));
        let changed = since_first_change(previous, &parsed.samples);
        if !changed.is_empty() {
            let mut transaction =
                lease::begin_repeatable(&leader.daemon.pools.cycle, leader.epoch).await?;
            readings::merge(&mut transaction, self.role, changed).await?;
            transaction.commit().await?;
        }
        if parsed.cut {
            let count = parsed.samples.len();
            self.note_fault(path, format!("the body is cut short after {count} values"));
            return Ok(None);
        }
        // A row that was rejected as early may be good at the next poll of the same body.
        let etag = if parsed.reject_count == 0 { etag } else { None };
        Ok(Some(StoredReply { etag, samples: parsed.samples.into() }))
    }

    fn note_answer(&mut self, samples: &[Sample]) {
        let newest = samples.iter().rfind(|sample| sample.channel == self.goes.key_channel);
        self.report.answered = true;
        self.report.newest_at = newest.map(|sample| sample.time);
    }

    fn note_fault(&mut self, path: &str, cause: impl std::fmt::Display) {
        self.report.faults.push(format!("{path}: {cause}"));
    }

    /// Adds what is wrong with the stored readings to the report.
    async fn check_readings(&mut self) -> anyhow::Result<()> {
        let GoesFeed { instrument, key_channel, stale_after, .. } = self.goes;
        let role = self.role;
        let connection = &mut *self.leader.daemon.pools.cycle.acquire().await?;
        let now = self.leader.daemon.clock.now();
        let is_fresh = |time| now - time <= stale_after;

        let least_limits = states::least_limits(&mut *connection).await?;
        let mut watched = instrument.channel_list();
        watched.retain(|channel| *channel == key_channel || least_limits.contains_key(channel));
        let recent = readings::recent(connection, watched.into_iter(), now).await?;
        let key_readings = &recent[&key_channel];
        let last = key_readings.of(role).last();
        let newest = last.map(|reading| reading.sample.time).max(self.report.newest_at);
        self.report.newest_at = newest;
        self.report.source = Some(role.to_string());
        if self.report.answered {
            self.report.faults.extend(satellite_faults(&recent, role, newest, is_fresh));
        }

        // The primary's feed also speaks for the series that is chosen from both satellites.
        let is_usable = last.is_some_and(|last| last.is_sound() && is_fresh(last.sample.time));
        if role == Role::Primary && !is_usable {
            let choices = key_readings.choose(least_limits.get(&key_channel).copied());
            if let Some(chosen) = choices.iter().rev().find_map(|choice| choice.chosen) {
                self.report.newest_at = newest.max(Some(chosen.sample.time));
                self.report.source = Some(chosen.role.to_string());
            }
        }
        Ok(())
    }
}

fn satellite_faults(
    recent: &BTreeMap<Channel, Readings>,
    role: Role,
    newest: Option<Time>,
    is_fresh: impl Fn(Time) -> bool,
) -> Vec<String> {
    if !newest.is_some_and(&is_fresh) {
        let newest = newest.map_or("none".into(), iso);
        return vec![format!("the {role} satellite is stale: its newest row is {newest}")];
    }
    let mut faults = Vec::new();
    for (channel, readings) in recent {
        if let Some(fault) = readings.fault(role, &is_fresh) {
            faults.push(format!("the {role} satellite {fault} in {channel}"));
        }
    }
    faults
}
