//! Turns what the two satellites have reported into the series that everything else reads.

use std::collections::BTreeMap;

use sqlx::PgConnection;

use super::term::Term;
use crate::{
    domain::{Channel, Time},
    history::{REACH, Reading, Readings},
    store::{
        changes::{self, Changed},
        lease, merge, readings, states,
    },
};

/// Chooses anew around every reading that has come or changed since the last time.
pub async fn run(term: &Term) -> anyhow::Result<()> {
    let pool = &term.daemon.pools.cycle;
    let news = changes::pending(pool, Changed::Readings).await?;
    if news.since.is_empty() {
        return Ok(());
    }
    let mut transaction = lease::begin_repeatable(pool, term.epoch).await?;
    let least_limits = states::least_limits(&mut *transaction).await?;
    let starts: Vec<_> =
        news.since.iter().map(|&(channel, since)| (channel, since - REACH)).collect();
    let stored = readings::since_each(&mut *transaction, &starts).await?;

    let (mut choices, mut remarked) = (Vec::new(), Vec::new());
    for ((channel, _), stored) in starts.iter().zip(stored) {
        let readings = Readings::new(stored.iter().copied());
        remarked.extend(readings.marked_unlike(&stored));
        choices.extend(readings.choose(least_limits.get(channel).copied()));
    }
    readings::save_marks(&mut *transaction, &remarked).await?;
    let changed = merge::impose(&mut transaction, &choices, term.daemon.clock.now()).await?;
    changes::note(&mut *transaction, Changed::Series, changed).await?;
    changes::clear(&mut *transaction, &news).await?;
    Ok(transaction.commit().await?)
}

/// Both satellites' readings of the last few hours.
pub async fn recent(
    connection: &mut PgConnection,
    channels: impl Iterator<Item = Channel>,
    now: Time,
) -> sqlx::Result<BTreeMap<Channel, Readings>> {
    let starts: Vec<_> = channels.map(|channel| (channel, now - REACH)).collect();
    let lists = readings::since_each(connection, &starts).await?;
    let until_now = |list: Vec<Reading>| list.into_iter().filter(|own| own.sample.time <= now);
    let each = starts.into_iter().zip(lists);
    Ok(each.map(|((channel, _), list)| (channel, Readings::new(until_now(list)))).collect())
}
