//! The running service: each replica contends for the lease, and the leader polls, forecasts and alerts.

mod choice;
mod cycle;
mod cycler;
mod docket;
mod leadership;
pub mod metrics;
pub mod models;
mod outage;
pub mod outlooks;
mod pass;
mod polls;
pub mod replay;
mod restatement;
mod schedule;
mod term;
pub mod vitals;

use std::{sync::Arc, time::Duration};

use anyhow::Context;
use sqlx::PgPool;
use tokio::{sync::watch, task::JoinSet};
use tokio_util::sync::CancellationToken;

pub use self::leadership::Role;
use self::{
    metrics::Metrics, models::Models, outlooks::Outlooks, replay::Recording, vitals::Vitals,
};
use crate::{
    clock::Clock,
    config::Config,
    feeds::fetch::Fetcher,
    notify::{endpoint::Endpoint, message::Mode, outbox::Outbox, sender::Sender},
    store::{Database, Plans, changes},
};

/// Where samples come from.
pub enum Source {
    Feeds,
    Recording(Recording),
}

/// Separate pools, so that no amount of other work can keep a connection from an alert.
pub struct Pools {
    pub cycle: PgPool,
    pub outbox: PgPool,
    pub background: PgPool,
    pub api: PgPool,
    /// For the status and the metrics, which must not wait behind a download.
    pub status: PgPool,
}

/// What all of a process's tasks share.
pub struct Daemon {
    pub config: Config,
    pub clock: Arc<Clock>,
    pub mode: Mode,
    pub source: Source,
    pub pools: Pools,
    pub fetcher: Fetcher,
    pub outbox: Arc<Outbox>,
    pub models: Models,
    pub outlooks: Outlooks,
    pub metrics: Metrics,
    pub vitals: Vitals,
    pub role: watch::Sender<Role>,
    /// Counts this process's commits, for caches and streams.
    pub changes: watch::Sender<u64>,
    pub stop: CancellationToken,
    database: Database,
}

impl Daemon {
    /// Loads the models and opens the database. Any fault here is the operator's to mend.
    pub async fn start(config: Config, source: Source) -> anyhow::Result<Self> {
        let (clock, mode) = match &source {
            Source::Recording(recording) => (Clock::stepped(recording.start()), recording.mode),
            Source::Feeds if config.clock.is_some() => {
                (Clock::configured(config.clock), Mode::Drill)
            }
            Source::Feeds => (Clock::Wall, Mode::Live),
        };
        config.endpoints.iter().for_each(Endpoint::warn_of_doubts);
        let models = Models::load(&config.models).await?;
        let mut database = Database::open(&config.database).await?;
        // A replay's database is thrown away, so nothing need wait for the disk.
        if let Source::Recording(_) = source {
            database.options = database.options.clone().options([("synchronous_commit", "off")]);
        }
        database.claim(mode.is_drill()).await?;
        let pool = |size, seconds, plans| database.pool(size, Duration::from_secs(seconds), plans);
        let outbox = Outbox::new(Sender::new(&config.delivery)?, config.endpoints.clone());
        Ok(Self {
            pools: Pools {
                cycle: pool(4, 30, Plans::Reused),
                outbox: pool(4, 10, Plans::AsNeeded),
                background: pool(3, 120, Plans::AsNeeded),
                api: pool(8, 10, Plans::AsNeeded),
                status: pool(2, 10, Plans::AsNeeded),
            },
            fetcher: Fetcher::new(&config.feeds)?,
            outbox: Arc::new(outbox),
            outlooks: Outlooks::new(&config.models),
            metrics: Metrics::default(),
            vitals: Vitals::default(),
            role: watch::Sender::new(Role::Standby),
            changes: watch::Sender::new(0),
            stop: CancellationToken::new(),
            config,
            clock: Arc::new(clock),
            mode,
            source,
            models,
            database,
        })
    }

    /// Runs until `stop` is cancelled.
    pub async fn run(self: Arc<Self>) -> anyhow::Result<()> {
        let mut tasks = JoinSet::new();
        tasks.spawn(leadership::contend(Arc::clone(&self)));
        tasks.spawn(outage::announce(Arc::clone(&self)));
        tasks.spawn(models::reload_on_change(Arc::clone(&self)));

        // None of these tasks ends by itself. A daemon without one of them would only look alive.
        let result = tokio::select! {
            () = self.stop.cancelled() => Ok(()),
            Some(ended) = tasks.join_next() => ended.context("a task of the daemon failed"),
        };
        self.stop.cancel();
        tasks.shutdown().await;
        result
    }

    /// Replaces the config file's webhooks.
    pub async fn replace_webhooks(&self, endpoints: Vec<Endpoint>) {
        endpoints.iter().for_each(Endpoint::warn_of_doubts);
        self.outbox.configured.send_replace(endpoints);
        // Without the database, the first cycle after its return does the same.
        let _ = changes::note_subscribers(&self.pools.background).await;
    }

    pub fn note_change(&self) {
        self.changes.send_modify(|count| *count += 1);
    }
}
