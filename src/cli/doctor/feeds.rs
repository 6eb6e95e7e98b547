//! Each feed from its request to sane and fresh values, through the daemon's own readers.

use std::ops::Range;

use anyhow::{Context, bail, ensure};
use chrono::TimeDelta;
use futures_util::{FutureExt, future::join_all};

use crate::{
    domain::{Channel, Kind, Time, counted, days, figure, floor_to_day, hours, iso, minutes},
    history::{Grid, Role, ace_flaw},
    sources::{
        feeds::{
            donki,
            fetch::Fetcher,
            goes::{GoesFeed, PROTON_FEED, XRAY_FEED},
            hapi::{Dataset, ISWA_EPAM, ISWA_PROTONS, ISWA_SIS, ISWA_XRAYS, OMNI},
            indices, jsoc, official,
            parsed::Parsed,
            records::Records,
            settings::FeedSettings,
            sun, swpc, wind,
        },
        files::swpc_text,
    },
    store::events::Fact,
    text,
};

pub struct Finding {
    pub subject: &'static str,
    /// Of its server, in the config's `[feeds]`.
    pub key: &'static str,
    pub result: anyhow::Result<String>,
}

struct Probe<'a> {
    fetcher: &'a Fetcher,
    urls: &'a FeedSettings,
    now: Time,
}

pub async fn examine(fetcher: &Fetcher, urls: &FeedSettings, now: Time) -> Vec<Finding> {
    use Channel::*;
    let (probe, swpc) = (&Probe { fetcher, urls, now }, &urls.swpc_url);
    let of_swpc = [
        ("GOES protons, primary", probe.goes(PROTON_FEED, Role::Primary).boxed()),
        ("GOES protons, secondary", probe.goes(PROTON_FEED, Role::Secondary).boxed()),
        ("GOES X-rays, primary", probe.goes(XRAY_FEED, Role::Primary).boxed()),
        ("GOES X-rays, secondary", probe.goes(XRAY_FEED, Role::Secondary).boxed()),
        ("ACE electrons", probe.ace(swpc::EPAM_PATHS, &Channel::EPAM).boxed()),
        ("ACE protons", probe.ace(swpc::SIS_PATHS, &Channel::SIS).boxed()),
        ("solar wind", probe.wind().boxed()),
        (
            "solar wind of the day",
            wind::fetch(fetcher, swpc)
                .map(|own| probe.samples(&own?, &[WindSpeed, WindBt], hours(3)))
                .boxed(),
        ),
        ("SWPC's alerts", probe.alerts().boxed()),
        ("SWPC's scales", probe.scales().boxed()),
        (
            "SWPC's probabilities",
            sun::fetch_chances(fetcher, swpc).map(|own| probe.facts(own?, days(2))).boxed(),
        ),
        // A blank Sun has none for weeks.
        (
            "SWPC's regions",
            sun::fetch_regions(fetcher, swpc).map(|own| probe.facts(own?, days(30))).boxed(),
        ),
        (
            "solar indices",
            indices::fetch(fetcher, swpc).map(|own| probe.facts(own?, days(3))).boxed(),
        ),
    ];
    let frames = jsoc::fetch(fetcher, &urls.jsoc_url, (now - hours(6), now));
    let iswa = |dataset| probe.archive(&urls.iswa_url, dataset, days(2)).boxed();
    let others = [
        ("DONKI", "donki_url", probe.cmes().boxed()),
        ("JSOC", "jsoc_url", frames.map(|own| probe.facts(own?, hours(6))).boxed()),
        ("OMNI", "omni_url", probe.archive(&urls.omni_url, &OMNI, days(90)).boxed()),
        ("iSWA protons", "iswa_url", iswa(&ISWA_PROTONS)),
        ("iSWA X-rays", "iswa_url", iswa(&ISWA_XRAYS)),
        ("iSWA ACE electrons", "iswa_url", iswa(&ISWA_EPAM)),
        ("iSWA ACE protons", "iswa_url", iswa(&ISWA_SIS)),
    ];
    let all =
        of_swpc.into_iter().map(|(subject, check)| (subject, "swpc_url", check)).chain(others);
    join_all(
        all.map(|(subject, key, check)| check.map(move |result| Finding { subject, key, result })),
    )
    .await
}

impl Probe<'_> {
    async fn swpc(&self, path: &str) -> anyhow::Result<Vec<u8>> {
        self.fetcher
            .get_whole(&format!("{}/{path}", self.urls.swpc_url))
            .await
            .context(path.to_owned())
    }

    async fn goes(&self, feed: GoesFeed, role: Role) -> anyhow::Result<String> {
        let parsed = swpc::parse(&self.swpc(&feed.path(role, "6-hour")).await?)?;
        let finding = self.samples(&parsed, &[feed.key_channel], feed.stale_after)?;
        let others = if feed.kind == Kind::Protons {
            &[Channel::P50, Channel::P100][..]
        } else {
            &[Channel::Xs]
        };
        let lacks =
            others.iter().filter_map(|&own| self.samples(&parsed, &[own], feed.stale_after).err());
        Ok(lacks.fold(finding, |finding, lack| format!("{finding}, but {lack}")))
    }

    async fn ace(&self, [json, list]: [&str; 2], channels: &[Channel]) -> anyhow::Result<String> {
        let judge = |parsed: Parsed| {
            let finding = self.samples(&parsed, &channels[..1], hours(1))?;
            let newest = parsed
                .samples
                .iter()
                .filter(|own| own.channel == channels[0])
                .map(|own| own.time)
                .max();
            match ace_flaw(
                &Grid::new(parsed.samples),
                channels[0],
                newest.unwrap_or(self.now),
                self.now,
            ) {
                Some(flaw) => bail!(flaw),
                None => Ok(finding),
            }
        };
        let of_list =
            async { judge(swpc_text::parse(&text::decode(&self.swpc(list).await?))?) }.await;
        match (async { judge(swpc::parse(&self.swpc(json).await?)?) }.await, of_list) {
            (Err(fault), Ok(_)) => bail!("{fault:#}; the two-hour list stands in"),
            (of_json, _) => of_json,
        }
    }

    async fn wind(&self) -> anyhow::Result<String> {
        let mut all = Parsed::default();
        for path in swpc::WIND_PATHS {
            all.append(swpc::parse(&self.swpc(path).await?)?);
        }
        self.samples(&all, &[Channel::WindSpeed, Channel::WindBt], minutes(30))
    }

    async fn alerts(&self) -> anyhow::Result<String> {
        let (alerts, faults) = official::parse_alerts(&self.swpc(official::ALERTS_PATH).await?)?;
        self.records(alerts.iter().map(|alert| alert.issued_at).collect(), &faults, days(30))
    }

    async fn scales(&self) -> anyhow::Result<String> {
        let scales = official::parse_scales(&self.swpc(official::SCALES_PATH).await?)?;
        Ok(format!("issued {}", self.age("it", scales.issued_at, hours(1))?))
    }

    async fn cmes(&self) -> anyhow::Result<String> {
        let cmes = donki::fetch(self.fetcher, &self.urls.donki_url, self.now).await?;
        match cmes.items.is_empty() {
            true => {
                whole(&cmes.faults, 0).map(|_| "no CME in 4 days, as can be on a quiet Sun".into())
            }
            false => self.facts(cmes, donki::LOOKBACK + days(1)),
        }
    }

    /// The last days that it says it has.
    async fn archive(
        &self,
        server: &str,
        dataset: &Dataset,
        lag: TimeDelta,
    ) -> anyhow::Result<String> {
        let info = dataset.info(self.fetcher, server).await?;
        let stop = info.stop.min(floor_to_day(self.now));
        // OMNI pads its year with fill, so its data ends some weeks before any stated end.
        let length = if dataset.id == OMNI.id { days(30) } else { days(2) };
        let parsed = dataset.data(self.fetcher, server, &info, (stop - length, stop)).await?;
        let has = |&channel: &Channel| parsed.samples.iter().any(|own| own.channel == channel);
        let mut channels = dataset.columns.iter().map(|column| column.1);
        let key = channels
            .clone()
            .find(|own| [Channel::P10, Channel::Xl, Channel::OmniSpeed].contains(own))
            .or(channels.find(has));
        self.samples(&parsed, &[key.unwrap_or(dataset.columns[0].1)], lag + days(1))
    }

    fn samples(
        &self,
        parsed: &Parsed,
        channels: &[Channel],
        stale_after: TimeDelta,
    ) -> anyhow::Result<String> {
        let rejects = whole(parsed, parsed.samples.len())?;
        let mut findings = Vec::new();
        for &channel in channels {
            let own = parsed.samples.iter().filter(|sample| sample.channel == channel);
            let newest = own
                .max_by_key(|sample| sample.time)
                .with_context(|| format!("the reply has no {channel}"))?;
            let value = if newest.value < 1e-3 {
                format!("{:.1e}", newest.value)
            } else {
                figure(newest.value)
            };
            let reading = format!("{channel} is {value} {}", channel.unit());
            ensure!(sane(channel).contains(&newest.value), "{reading}, which cannot be");
            findings.push(format!(
                "{reading}, {}",
                self.age(&format!("the newest {channel}"), newest.time, stale_after)?
            ));
        }
        Ok(findings.join("; ") + &rejects)
    }

    fn facts<T: Fact>(
        &self,
        records: Records<T>,
        stale_after: TimeDelta,
    ) -> anyhow::Result<String> {
        self.records(records.items.iter().map(T::time).collect(), &records.faults, stale_after)
    }

    fn records(
        &self,
        times: Vec<Time>,
        faults: &Parsed,
        stale_after: TimeDelta,
    ) -> anyhow::Result<String> {
        let rejects = whole(faults, times.len())?;
        let newest = times.iter().max().context("the reply holds no recent record")?;
        Ok(format!(
            "{}, the newest {}{rejects}",
            counted(times.len(), "record"),
            self.age("the newest record", *newest, stale_after)?
        ))
    }

    fn age(&self, what: &str, stamp: Time, stale_after: TimeDelta) -> anyhow::Result<String> {
        ensure!(
            stamp <= self.now + minutes(5),
            "{what}, of {}, is ahead of this machine's clock",
            iso(stamp)
        );
        ensure!(self.now - stamp <= stale_after, "{what}, of {}, is stale", iso(stamp));
        Ok(match (self.now - stamp).num_minutes().max(0) {
            minutes @ ..120 => format!("{minutes} min ago"),
            minutes @ ..2_880 => format!("{} h ago", minutes / 60),
            minutes => format!("{} days ago", minutes / 1_440),
        })
    }
}

/// The odd bad row is usual, and is only mentioned. One in ten means that the format has changed.
fn whole(faults: &Parsed, read: usize) -> anyhow::Result<String> {
    ensure!(!faults.cut, "the reply is cut short");
    let Some(first) = faults.rejects.first() else { return Ok(String::new()) };
    let rejects =
        format!("{} could not be read, such as {first}", counted(faults.reject_count, "row"));
    ensure!(faults.reject_count * 10 < read, rejects);
    Ok(format!("; {rejects}"))
}

/// Outside this, the unit or the meaning of a field has changed.
fn sane(channel: Channel) -> Range<f64> {
    match channel {
        Channel::Xs | Channel::Xl => 1e-12..1e-2,
        Channel::WindSpeed | Channel::OmniSpeed => 150.0..3_000.0,
        Channel::WindBt => 0.01..200.0,
        _ if channel.unit() == "pfu" => 1e-4..1e6,
        _ => 1e-3..1e8,
    }
}
