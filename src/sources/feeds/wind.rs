//! The last day of solar wind at L1 from SWPC, which bridges OMNI's delay.

use anyhow::Context;

use super::{fetch::Fetcher, parsed::Parsed, swpc};
use crate::domain::{Channel, Slot};

pub const FEED: &str = "solar_wind_day";
/// The newest values alone, for the console.
pub const LATEST_FEED: &str = "solar_wind";
pub const SOURCE: &str = "swpc/rtsw";

const FILES: [(&str, Channel); 2] =
    [("rtsw_wind_1m.json", Channel::WindSpeed), ("rtsw_mag_1m.json", Channel::WindBt)];

/// Speed and field strength. One minute in five is plenty for a daily mean.
pub async fn fetch(fetcher: &Fetcher, server: &str) -> anyhow::Result<Parsed> {
    let mut all = Parsed::default();
    for (file, channel) in FILES {
        let body = fetcher.get_whole(&format!("{server}/json/rtsw/{file}")).await.context(file)?;
        let parsed = tokio::task::spawn_blocking(move || swpc::parse(&body)).await?;
        let mut parsed = parsed.context(file)?;
        parsed.samples.retain(|sample| sample.channel == channel);
        parsed.samples.sort_by_key(|sample| sample.time);
        parsed.samples.dedup_by_key(|sample| Slot::of(sample.time));
        all.append(parsed);
    }
    Ok(all)
}
