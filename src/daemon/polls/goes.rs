//! GOES from SWPC: the primary satellite, and the secondary when that is stale or failing.

use std::sync::Arc;

use reqwest::StatusCode;
use sqlx::PgPool;

use crate::{
    daemon::term::Term,
    feeds::{
        goes::{self, LONGEST_FILE, Product},
        swpc,
    },
    science::{
        sample::{self, Sample},
        time::{Time, iso},
    },
    store::{
        feeds::{self, PollReport},
        observations::{self, Rank},
    },
};

const SATELLITES: [(&str, Rank); 2] = [("primary", Rank::Primary), ("secondary", Rank::Secondary)];

/// A shorter file leaves a hole that may hide a storm, so the long one gets this many polls first.
const POLLS_BEFORE_SHORTER_FILE: i32 = 2;

/// The last whole reply of a URL. The next one mostly repeats it.
#[derive(Clone, Default)]
pub struct StoredReply {
    etag: Option<String>,
    /// In the order of time.
    samples: Arc<[Sample]>,
}

#[derive(Clone, Copy, PartialEq)]
enum Fetched {
    /// With the newest stamp of the product's key channel.
    Whole(Option<Time>),
    Absent,
    Failed,
}

/// An `Err` is the database's. The feed's own faults are in the report.
pub async fn poll(term: &Term, product: Product, pool: &PgPool) -> anyhow::Result<PollReport> {
    let now = term.daemon.clock.now();
    let stored =
        observations::newest_live(pool, product.key_channel, (now - LONGEST_FILE, now)).await?;
    let mut poll = Poll { term, product, pool, report: PollReport::default() };
    for file in goes::files_for(stored.map(|newest| now - newest)) {
        let mut results = Vec::new();
        for satellite in SATELLITES {
            let fetched = poll.fetch(satellite, file).await?;
            if matches!(fetched, Fetched::Whole(Some(newest)) if now - newest <= product.fail_over_after)
            {
                return Ok(poll.report);
            }
            if let Fetched::Whole(newest) = fetched {
                let newest = newest.map_or("none".into(), iso);
                poll.report.faults.push(format!(
                    "the {} satellite is stale: its newest row is {newest}",
                    satellite.0
                ));
            }
            results.push(fetched);
        }
        let failures =
            feeds::one(pool, product.feed).await?.map_or(0, |feed| feed.failures_in_a_row);
        let out_of_patience =
            results[0] == Fetched::Absent || failures >= POLLS_BEFORE_SHORTER_FILE;
        if poll.report.answered || !out_of_patience {
            break;
        }
    }
    Ok(poll.report)
}

struct Poll<'a> {
    term: &'a Term,
    product: Product,
    pool: &'a PgPool,
    report: PollReport,
}

impl Poll<'_> {
    async fn fetch(
        &mut self,
        (satellite, rank): (&str, Rank),
        file: &str,
    ) -> anyhow::Result<Fetched> {
        let (term, path) = (self.term, self.product.path(satellite, file));
        let url = format!("{}/{path}", term.daemon.config.feeds.swpc_url);
        let replies = || term.stored_replies.lock().expect("no holder panics");
        let known = replies().get(&url).cloned().unwrap_or_default();
        let reply = match term.daemon.fetcher.get(&url, known.etag.as_deref()).await {
            Ok(reply) => reply,
            Err(error) => return Ok(self.fault(&path, error, Fetched::Failed)),
        };
        match reply.status {
            StatusCode::NOT_MODIFIED if known.etag.is_some() => {
                return Ok(self.whole(satellite, self.newest_in(&known.samples)));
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
        term.vet(self.product.feed, &mut parsed, &mut self.report);
        parsed.samples.sort_by_key(|sample| (sample.time, sample.channel));
        let news = sample::since_first_change(&known.samples, &parsed.samples);
        term.store(self.pool, news, &format!("swpc/{satellite}"), rank).await?;
        let newest = self.newest_in(&parsed.samples);
        self.report.newest_at = self.report.newest_at.max(newest);
        if parsed.cut {
            let fault = format!("the body is cut short after {} values", parsed.samples.len());
            return Ok(self.fault(&path, fault, Fetched::Failed));
        }
        // A row that was rejected as early may be good at the next poll of the same body.
        let etag = etag.filter(|_| parsed.reject_count == 0);
        replies().insert(url, StoredReply { etag, samples: parsed.samples.into() });
        Ok(self.whole(satellite, newest))
    }

    fn newest_in(&self, samples: &[Sample]) -> Option<Time> {
        let own = samples.iter().filter(|sample| sample.channel == self.product.key_channel);
        own.map(|sample| sample.time).max()
    }

    fn whole(&mut self, satellite: &str, newest: Option<Time>) -> Fetched {
        if !self.report.answered || newest >= self.report.newest_at {
            self.report.source = Some(satellite.into());
        }
        self.report.answered = true;
        self.report.newest_at = self.report.newest_at.max(newest);
        Fetched::Whole(newest)
    }

    fn fault(&mut self, path: &str, cause: impl std::fmt::Display, result: Fetched) -> Fetched {
        self.report.faults.push(format!("{path}: {cause}"));
        result
    }
}
