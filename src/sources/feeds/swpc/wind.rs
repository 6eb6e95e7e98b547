//! The last day of solar wind at L1 from SWPC, which covers the days that OMNI does not have yet.

use anyhow::Context;

use super::series;
use crate::{
    domain::{ChannelFile, Slot, WIND_DAY_FEED, WIND_DAY_FILES, WholeDayFiles},
    sources::feeds::{client::fetch::Fetcher, parsing::parsed::Parsed},
};

pub const FEED: &str = WIND_DAY_FEED.name;
pub const SOURCE: &str = WIND_DAY_FILES.source;

/// Fetches the speed and the field strength.
pub async fn fetch(fetcher: &Fetcher, server: &str) -> anyhow::Result<Parsed> {
    fetch_whole_day(fetcher, server, &WIND_DAY_FILES).await
}

/// Keeps one minute in five, which is plenty for a daily mean.
pub async fn fetch_whole_day(
    fetcher: &Fetcher,
    server: &str,
    day: &WholeDayFiles,
) -> anyhow::Result<Parsed> {
    let mut all = Parsed::default();
    for &ChannelFile { path, channel } in day.files {
        let url = format!("{server}/{}/{path}", day.folder);
        let body = fetcher.get_whole(&url).await.context(path)?;
        let parsed = tokio::task::spawn_blocking(move || series::parse(&body)).await?;
        let mut parsed = parsed.context(path)?;
        parsed.samples.retain(|sample| sample.channel == channel);
        parsed.samples.sort_by_key(|sample| sample.time);
        parsed.samples.dedup_by_key(|sample| Slot::of(sample.time));
        all.append(parsed);
    }
    Ok(all)
}
