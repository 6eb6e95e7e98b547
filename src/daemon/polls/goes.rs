//! GOES from SWPC. Each satellite's file is polled on its own, so neither waits for the other.

use reqwest::StatusCode;

use crate::{
    daemon::term::{StoredReply, Term},
    domain::{Channel, Sample, iso, since_first_change},
    history::Role,
    sources::feeds::{
        goes::{self, GoesFeed, LONGEST_FILE},
        swpc,
    },
    store::{
        feeds::{self, PollReport},
        lease, readings, states,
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

/// An `Err` is the database's. The feed's own faults go into its health.
pub async fn poll(term: &Term, instrument: GoesFeed, role: Role) -> anyhow::Result<()> {
    let (pool, now) = (&term.daemon.pools.cycle, term.daemon.clock.now());
    let (feed, channels) = (instrument.feed_of(role), Channel::of_kind(instrument.kind));
    let stored = readings::newest(pool, role, &channels, (now - LONGEST_FILE, now)).await?;
    let mut poll = Poll { term, instrument, role, report: PollReport::default() };
    for file in goes::files_for(stored.map(|newest| now - newest)) {
        let tries_shorter = match poll.fetch(file).await? {
            Fetched::Whole => false,
            Fetched::Absent => true,
            Fetched::Failed => feeds::one(pool, feed)
                .await?
                .is_some_and(|feed| feed.failures_in_a_row >= POLLS_BEFORE_SHORTER_FILE),
        };
        if !tries_shorter {
            break;
        }
    }
    poll.examine().await?;
    term.report(pool, feed, &mut poll.report).await
}

struct Poll<'a> {
    term: &'a Term,
    instrument: GoesFeed,
    role: Role,
    report: PollReport,
}

impl Poll<'_> {
    async fn fetch(&mut self, file: &str) -> anyhow::Result<Fetched> {
        let (term, path) = (self.term, self.instrument.path(self.role, file));
        let url = format!("{}/{path}", term.daemon.config.feeds.swpc_url);
        let replies = || term.stored_replies.lock().expect("no holder panics");
        let known = replies().get(&url).cloned().unwrap_or_default();
        let reply = match term.daemon.fetcher.get(&url, known.etag.as_deref()).await {
            Ok(reply) => reply,
            Err(error) => return Ok(self.fault(&path, error, Fetched::Failed)),
        };
        match reply.status {
            StatusCode::NOT_MODIFIED if known.etag.is_some() => {
                return Ok(self.whole(&known.samples));
            }
            StatusCode::OK => replies().remove(&url),
            StatusCode::NOT_FOUND => return Ok(self.fault(&path, "HTTP 404", Fetched::Absent)),
            status => return Ok(self.fault(&path, format!("HTTP {status}"), Fetched::Failed)),
        };

        let (etag, broken) = (reply.etag(), reply.broken);
        let mut parsed = match tokio::task::spawn_blocking(move || swpc::parse(&reply.body)).await?
        {
            Ok(parsed) => parsed,
            Err(error) => {
                return Ok(self.fault(&path, broken.unwrap_or(error.to_string()), Fetched::Failed));
            }
        };
        term.vet(self.instrument.feed_of(self.role), &mut parsed, &mut self.report);
        parsed.samples.sort_by_key(|sample| (sample.time, sample.channel));
        parsed.samples.dedup_by_key(|sample| (sample.time, sample.channel));
        let news = since_first_change(&known.samples, &parsed.samples);
        if !news.is_empty() {
            let mut transaction =
                lease::begin_repeatable(&term.daemon.pools.cycle, term.epoch).await?;
            readings::merge(&mut transaction, self.role, news).await?;
            transaction.commit().await?;
        }
        if parsed.cut {
            let fault = format!("the body is cut short after {} values", parsed.samples.len());
            return Ok(self.fault(&path, fault, Fetched::Failed));
        }
        // A row that was rejected as early may be good at the next poll of the same body.
        let etag = etag.filter(|_| parsed.reject_count == 0);
        let fetched = self.whole(&parsed.samples);
        replies().insert(url, StoredReply { etag, samples: parsed.samples.into() });
        Ok(fetched)
    }

    fn whole(&mut self, samples: &[Sample]) -> Fetched {
        let newest = samples.iter().rfind(|sample| sample.channel == self.instrument.key_channel);
        (self.report.answered, self.report.newest_at) = (true, newest.map(|sample| sample.time));
        Fetched::Whole
    }

    /// Adds what is wrong with the readings themselves. The primary's feed also speaks for the
    /// series that is chosen from both.
    async fn examine(&mut self) -> anyhow::Result<()> {
        let (GoesFeed { kind, key_channel, stale_after, .. }, role) = (self.instrument, self.role);
        let daemon = &self.term.daemon;
        let (connection, now) = (&mut *daemon.pools.cycle.acquire().await?, daemon.clock.now());
        let least_limits = states::least_limits(&mut *connection).await?;
        let watched =
            least_limits.keys().copied().filter(|own| own.kind() == kind && *own != key_channel);
        let recent = readings::recent(connection, watched.chain([key_channel]), now).await?;
        let key = &recent[&key_channel];
        let is_fresh = |time| now - time <= stale_after;

        let newest = key.of(role).last().map(|own| own.sample.time).max(self.report.newest_at);
        if self.report.answered {
            let faults = match newest {
                Some(newest) if is_fresh(newest) => recent
                    .iter()
                    .filter_map(|(channel, own)| {
                        Some(format!("{} in {channel}", own.flaw(role, is_fresh)?))
                    })
                    .collect(),
                _ => vec![format!(
                    "is stale: its newest row is {}",
                    newest.map_or("none".into(), iso)
                )],
            };
            let named = faults.into_iter().map(|fault| format!("the {role} satellite {fault}"));
            self.report.faults.extend(named);
        }
        (self.report.newest_at, self.report.source) = (newest, Some(role.to_string()));
        let stands_in =
            key.of(role).last().is_none_or(|own| !own.is_sound() || !is_fresh(own.sample.time));
        let choices = key.choose(least_limits.get(&key_channel).copied());
        let chosen = choices.iter().rev().find_map(|choice| choice.chosen);
        if let Some(chosen) = chosen.filter(|_| role == Role::Primary && stands_in) {
            self.report.newest_at = newest.max(Some(chosen.sample.time));
            self.report.source = Some(chosen.role.to_string());
        }
        Ok(())
    }

    fn fault(&mut self, path: &str, cause: impl std::fmt::Display, result: Fetched) -> Fetched {
        self.report.faults.push(format!("{path}: {cause}"));
        result
    }
}
