//! What is stored, as the history that the outlooks read.

use sqlx::PgPool;

use super::{
    activity, events,
    observations::{self, Rank},
    outlooks,
};
use crate::{
    domain::{Time, days, floor_to_day},
    history::{Cme, DailyValue, Grid, History, RegionDay, SOURCES, Source, means},
    products::{Registry, WINDOW_DAYS},
    sources::feeds::{donki, jsoc},
};

/// The outlooks that `products` have issued of late.
pub async fn issued(pool: &PgPool, products: Registry, now: Time) -> sqlx::Result<History> {
    let mut history = History::default();
    // A day wider than the longest feed, since a revision can move a CME's start.
    let span = (now - donki::LOOKBACK - days(1), now);
    for name in products.outlooks().map(|product| product.about().name) {
        for stored in outlooks::standing(pool, name, span).await? {
            let known_at = stored.heading.issued_at.min(now);
            history.add_outlook(name, stored.into(), known_at);
        }
    }
    Ok(history)
}

/// Adds the facts of `source`, as far back as its products look.
pub async fn add_facts(
    history: &mut History,
    pool: &PgPool,
    source: Source,
    now: Time,
) -> anyhow::Result<()> {
    match source {
        Source::Samples => {}
        Source::Days => {
            let span = (floor_to_day(now) - days(WINDOW_DAYS), now);
            let channels = SOURCES.map(|(channel, _)| channel);
            let samples = observations::between(pool, &channels, span, Rank::Backfill).await?;
            let indices = events::between::<DailyValue>(pool, span).await?;
            let reduce = move || (means(&samples), Grid::new(samples));
            let (means, grid) = tokio::task::spawn_blocking(reduce).await?;
            history.add_days(indices.into_iter().map(|own| own.fact).chain(means));
            history.grid = grid;
        }
        Source::Cmes => {
            let cmes = events::between::<Cme>(pool, (now - donki::LOOKBACK, now)).await?;
            history.add_cmes(cmes.into_iter().map(|own| own.fact));
        }
        Source::Frames => {
            history.add_frames(events::between(pool, (now - jsoc::LOOKBACK, now)).await?);
            let regions = events::between::<RegionDay>(pool, (now - days(5), now)).await?;
            history.add_region_days(regions.into_iter().map(|own| own.fact));
        }
        Source::Activity => history.activity = activity::load(pool, now).await?,
    }
    Ok(())
}
