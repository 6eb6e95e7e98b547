//! Turns what the two satellites have reported into the series that everything else reads.

use std::collections::BTreeMap;

use crate::{
    daemon::leader::Leader,
    history::{CHOICE_REACH, Readings},
    store::{
        alerting::{
            changes::{self, Changed},
            states,
        },
        postgres::lease,
        samples::{merge, readings},
    },
};

/// Chooses anew around every reading that has come or changed since the last time.
pub async fn run(leader: &Leader) -> anyhow::Result<()> {
    let pool = &leader.daemon.pools.cycle;
    let pending = changes::pending(pool, Changed::Readings).await?;
    if pending.since.is_empty() {
        return Ok(());
    }
    let mut transaction = lease::begin_repeatable(pool, leader.epoch).await?;
    let least_limits = states::least_limits(&mut *transaction).await?;
    let starts: Vec<_> =
        pending.since.iter().map(|&(channel, since)| (channel, since - CHOICE_REACH)).collect();
    let stored = readings::since_each(&mut *transaction, &starts).await?;
    let stored: BTreeMap<_, _> = starts.iter().map(|&(channel, _)| channel).zip(stored).collect();

    let mut choices = Vec::new();
    let mut changed_marks = Vec::new();
    for (channel, readings) in Readings::of_channels(stored.clone()) {
        changed_marks.extend(readings.with_changed_marks(&stored[&channel]));
        choices.extend(readings.choose(least_limits.get(&channel).copied()));
    }
    readings::save_marks(&mut *transaction, &changed_marks).await?;
    let changed =
        merge::store_chosen(&mut transaction, &choices, leader.daemon.clock.now()).await?;
    changes::note(&mut *transaction, Changed::Series, changed).await?;
    changes::clear(&mut *transaction, &pending).await?;
    Ok(transaction.commit().await?)
}
