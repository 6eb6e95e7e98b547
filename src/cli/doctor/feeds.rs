//! Tries each feed, from its request to plausible and fresh values, through the daemon's readers.

use anyhow::{Context, bail};
use chrono::TimeDelta;
use futures_util::{
    FutureExt,
    future::{BoxFuture, join_all},
};

use super::replies::{ReplyJudge, describe_rejects};
use crate::{
    domain::{
        Channel, ChannelFile, Feed, HapiServer, Instrument, LatestFiles, PollKind, SeriesFiles,
        Time, WholeDayFiles, days, floor_to_day, hours, instrument_feeds,
    },
    history::{Grid, Role, feed_fault},
    sources::{
        feeds::{
            donki, fetch::Fetcher, goes::GoesFeed, hapi::Dataset, indices, jsoc, official,
            parsed::Parsed, settings::FeedSettings, sun, swpc, wind,
        },
        files::samples::swpc_text,
    },
    text,
};

pub struct Finding {
    pub subject: String,
    /// The key of the feed's server, in the config's `[feeds]`.
    pub config_key: &'static str,
    /// The alerts need at least one of the feeds of GOES's protons.
    pub is_of_protons: bool,
    pub result: anyhow::Result<String>,
}

/// A finding that is still on its way.
struct Check<'a> {
    subject: String,
    config_key: &'static str,
    is_of_protons: bool,
    result: BoxFuture<'a, anyhow::Result<String>>,
}

impl<'a> Check<'a> {
    fn new(
        subject: &str,
        config_key: &'static str,
        result: impl Future<Output = anyhow::Result<String>> + Send + 'a,
    ) -> Self {
        Self { subject: subject.into(), config_key, is_of_protons: false, result: result.boxed() }
    }

    async fn finish(self) -> Finding {
        let Self { subject, config_key, is_of_protons, result } = self;
        Finding { subject, config_key, is_of_protons, result: result.await }
    }
}

/// Asks all the feeds at once.
pub async fn check_all(fetcher: &Fetcher, urls: &FeedSettings, now: Time) -> Vec<Finding> {
    let checker = FeedChecker { fetcher, urls, now, judge: ReplyJudge { now } };
    let mut checks = Vec::new();
    for (instrument, feed) in instrument_feeds() {
        checks.extend(checker.checks_of(instrument, feed));
    }
    checks.extend([
        Check::new("SWPC's alerts", "swpc_url", checker.alerts()),
        Check::new("SWPC's scales", "swpc_url", checker.scales()),
        Check::new("SWPC's probabilities", "swpc_url", checker.chances()),
        Check::new("SWPC's regions", "swpc_url", checker.regions()),
        Check::new("solar indices", "swpc_url", checker.indices()),
        Check::new("DONKI", "donki_url", checker.cmes()),
        Check::new("JSOC", "jsoc_url", checker.frames()),
    ]);
    for (server, config_key) in [(HapiServer::Cdaweb, "omni_url"), (HapiServer::Iswa, "iswa_url")] {
        for dataset in Dataset::all() {
            if dataset.archive.server == server {
                checks.push(Check::new(
                    dataset.archive.title,
                    config_key,
                    checker.archive(dataset),
                ));
            }
        }
    }
    join_all(checks.into_iter().map(Check::finish)).await
}

struct FeedChecker<'a> {
    fetcher: &'a Fetcher,
    urls: &'a FeedSettings,
    now: Time,
    judge: ReplyJudge,
}

impl FeedChecker<'_> {
    fn checks_of(&self, instrument: &'static Instrument, feed: &'static Feed) -> Vec<Check<'_>> {
        let result = match &feed.poll {
            PollKind::Series(files) => self.series(instrument, feed, files).boxed(),
            PollKind::Latest(latest) => self.latest(latest).boxed(),
            PollKind::WholeDay(day) => self.whole_day(feed, day).boxed(),
            PollKind::Goes(_) => return self.goes_checks(instrument),
            // Every archive is tried later, whether the daemon polls it or not.
            PollKind::Archive { .. } => return Vec::new(),
        };
        vec![Check::new(feed.title, "swpc_url", result)]
    }

    fn goes_checks(&self, instrument: &'static Instrument) -> Vec<Check<'_>> {
        let Some(goes) = GoesFeed::of(instrument) else { return Vec::new() };
        let mut checks = Vec::new();
        for role in Role::BOTH {
            let check =
                Check::new(&format!("{}, {role}", goes.title), "swpc_url", self.goes(goes, role));
            checks.push(Check { is_of_protons: goes.is_protons(), ..check });
        }
        checks
    }

    async fn fetch_swpc(&self, path: &str) -> anyhow::Result<Vec<u8>> {
        let url = format!("{}/{path}", self.urls.swpc_url);
        self.fetcher.get_whole(&url).await.context(path.to_owned())
    }

    async fn goes(&self, goes: GoesFeed, role: Role) -> anyhow::Result<String> {
        let parsed = swpc::parse(&self.fetch_swpc(&goes.path(role, "6-hour")).await?)?;
        let mut finding = self.judge.samples(&parsed, &[goes.key_channel], goes.stale_after)?;
        for &channel in goes.files.also_expected {
            if let Err(fault) = self.judge.samples(&parsed, &[channel], goes.stale_after) {
                finding += &format!(", but {fault}");
            }
        }
        Ok(finding)
    }

    async fn series(
        &self,
        instrument: &Instrument,
        feed: &Feed,
        files: &SeriesFiles,
    ) -> anyhow::Result<String> {
        let mut list_is_sound = false;
        if let Some(list) = files.fallback_list {
            let body = self.fetch_swpc(list).await;
            let parsed = body.and_then(|body| swpc_text::parse(&text::decode(&body)));
            list_is_sound = parsed.and_then(|parsed| self.health(parsed, instrument, feed)).is_ok();
        }
        let parsed = self.fetch_swpc(files.json).await.and_then(|body| swpc::parse(&body));
        match parsed.and_then(|parsed| self.health(parsed, instrument, feed)) {
            Err(fault) if list_is_sound => bail!("{fault:#}; the two-hour list stands in"),
            finding => finding,
        }
    }

    /// Runs the instrument's health checks on one reply.
    fn health(
        &self,
        parsed: Parsed,
        instrument: &Instrument,
        feed: &Feed,
    ) -> anyhow::Result<String> {
        let key = instrument.key_channel;
        let finding = self.judge.samples(&parsed, &[key], feed.stale_after)?;
        let newest = parsed.newest_of(key).map_or(self.now, |sample| sample.time);
        match feed_fault(&Grid::new(parsed.samples), instrument, feed, newest, self.now) {
            Some(fault) => bail!(fault),
            None => Ok(finding),
        }
    }

    async fn latest(&self, latest: &LatestFiles) -> anyhow::Result<String> {
        let mut parsed = Parsed::default();
        for file in latest.files {
            parsed.append(swpc::parse(&self.fetch_swpc(file.path).await?)?);
        }
        self.judge.samples(&parsed, &channels_of(latest.files), latest.usually_within)
    }

    async fn whole_day(&self, feed: &Feed, day: &WholeDayFiles) -> anyhow::Result<String> {
        let parsed = wind::fetch_whole_day(self.fetcher, &self.urls.swpc_url, day).await?;
        self.judge.samples(&parsed, &channels_of(day.files), feed.stale_after)
    }

    async fn alerts(&self) -> anyhow::Result<String> {
        let body = self.fetch_swpc(official::ALERTS_PATH).await?;
        let (alerts, faults) = official::parse_alerts(&body)?;
        let times: Vec<Time> = alerts.iter().map(|alert| alert.issued_at).collect();
        self.judge.records(&times, &faults, days(30))
    }

    async fn scales(&self) -> anyhow::Result<String> {
        let scales = official::parse_scales(&self.fetch_swpc(official::SCALES_PATH).await?)?;
        Ok(format!("issued {}", self.judge.age("it", scales.issued_at, hours(1))?))
    }

    async fn chances(&self) -> anyhow::Result<String> {
        self.judge.facts(&sun::fetch_chances(self.fetcher, &self.urls.swpc_url).await?, days(2))
    }

    async fn regions(&self) -> anyhow::Result<String> {
        // A blank Sun has no regions for weeks.
        self.judge.facts(&sun::fetch_regions(self.fetcher, &self.urls.swpc_url).await?, days(30))
    }

    async fn indices(&self) -> anyhow::Result<String> {
        self.judge.facts(&indices::fetch(self.fetcher, &self.urls.swpc_url).await?, days(3))
    }

    async fn cmes(&self) -> anyhow::Result<String> {
        let cmes = donki::fetch(self.fetcher, &self.urls.donki_url, self.now).await?;
        if cmes.items.is_empty() {
            describe_rejects(&cmes.faults, 0)?;
            return Ok("no CME in 4 days, as can be on a quiet Sun".into());
        }
        self.judge.facts(&cmes, donki::LOOKBACK + days(1))
    }

    async fn frames(&self) -> anyhow::Result<String> {
        let span = (self.now - hours(6), self.now);
        self.judge.facts(&jsoc::fetch(self.fetcher, &self.urls.jsoc_url, span).await?, hours(6))
    }

    /// Asks for the last days that the archive says it has.
    async fn archive(&self, dataset: Dataset) -> anyhow::Result<String> {
        let server = dataset.server_url(self.urls);
        let ArchiveTiming { asked_for, stale_after } = ArchiveTiming::of(dataset.archive.server);
        let info = dataset.info(self.fetcher, server).await?;
        let stop = info.stop.min(floor_to_day(self.now));
        let parsed = dataset.data(self.fetcher, server, &info, (stop - asked_for, stop)).await?;

        let parameters = dataset.archive.parameters;
        let present = parameters.iter().find(|field| parsed.newest_of(field.channel).is_some());
        let any_channel = present.unwrap_or(&parameters[0]).channel;
        let channel = dataset.archive.required_channel.unwrap_or(any_channel);
        self.judge.samples(&parsed, &[channel], stale_after)
    }
}

struct ArchiveTiming {
    asked_for: TimeDelta,
    stale_after: TimeDelta,
}

impl ArchiveTiming {
    fn of(server: HapiServer) -> Self {
        match server {
            // OMNI pads its year with fill, so its data ends some weeks before any stated end.
            HapiServer::Cdaweb => Self { asked_for: days(30), stale_after: days(91) },
            HapiServer::Iswa => Self { asked_for: days(2), stale_after: days(3) },
        }
    }
}

fn channels_of(files: &[ChannelFile]) -> Vec<Channel> {
    files.iter().map(|file| file.channel).collect()
}
