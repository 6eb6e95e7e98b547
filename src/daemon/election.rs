//! Holding the lease, and running the leader's work for exactly as long as it is held.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::anyhow;
use sqlx::PgConnection;
use tokio::task::JoinSet;

use super::{
    leader::Leader,
    replay,
    role::ReplicaRole,
    schedule,
    state::{Daemon, SampleSource},
};
use crate::store::postgres::{
    database, disk,
    lease::{self, Epoch},
};

const RENEW_EVERY: Duration = Duration::from_secs(1);
const ANSWER_TIME_LIMIT: Duration = Duration::from_secs(5);
const PROBE_DISK_EVERY: Duration = Duration::from_secs(5);

/// The jobs of this loop, as [`super::liveness`] knows them.
const LEASE: &str = "lease";
const DISK: &str = "disk probe";

pub async fn contend(daemon: Arc<Daemon>) {
    let mut connection = None;
    let mut held = None;
    let mut work = JoinSet::new();
    let mut probe_at = Instant::now();
    loop {
        let role = match try_lease(&daemon, &mut connection, held).await {
            Ok(epoch) => {
                held = epoch;
                epoch.map_or(ReplicaRole::Standby, ReplicaRole::Leader)
            }
            Err(error) => ReplicaRole::CutOff(format!("{error}")),
        };
        daemon.liveness.set_fault(LEASE, role.database_error().map(str::to_owned));
        let before = daemon.role.send_replace(role.clone());
        if let Some(Err(error)) = work.try_join_next() {
            tracing::error!("the leader's work failed and starts again: {error}");
            work.shutdown().await;
        }
        if role != before {
            work.shutdown().await;
            daemon.liveness.end_term(|job| [LEASE, DISK].contains(&job));
            daemon.note_change();
        }
        if role.name() != before.name() {
            log(&role);
        }
        if let (ReplicaRole::Leader(epoch), true) = (role, work.is_empty()) {
            lead(&mut work, Arc::new(Leader::new(Arc::clone(&daemon), epoch)));
        }
        if Instant::now() >= probe_at {
            probe_disk(&daemon, &mut connection).await;
            probe_at = Instant::now() + PROBE_DISK_EVERY;
        }
        tokio::time::sleep(RENEW_EVERY).await;
    }
}

/// The connection is kept only while it works.
async fn try_lease(
    daemon: &Daemon,
    kept: &mut Option<PgConnection>,
    held: Option<Epoch>,
) -> anyhow::Result<Option<Epoch>> {
    let mut connection = match kept.take() {
        Some(connection) => connection,
        None => daemon.database.connect().await?,
    };
    let hold = async {
        database::refuse_newer_schema(&mut connection).await?;
        anyhow::Ok(lease::hold(&mut connection, held).await?)
    };
    let answer = tokio::time::timeout(ANSWER_TIME_LIMIT, hold).await;
    let epoch =
        answer.map_err(|_| anyhow!("Postgres gave no answer in {ANSWER_TIME_LIMIT:?}"))??;
    *kept = Some(connection);
    Ok(epoch)
}

/// A refusal of another kind, as from a role that may make no temporary table, is no fault.
async fn probe_disk(daemon: &Daemon, kept: &mut Option<PgConnection>) {
    let Some(mut connection) = kept.take() else { return };
    let Ok(result) = tokio::time::timeout(ANSWER_TIME_LIMIT, disk::probe(&mut connection)).await
    else {
        return;
    };
    daemon
        .liveness
        .set_fault(DISK, result.err().and_then(|error| disk::write_fault(&error.into())));
    *kept = Some(connection);
}

fn lead(work: &mut JoinSet<()>, leader: Arc<Leader>) {
    let daemon = &leader.daemon;
    let (pool, clock) = (daemon.pools.outbox.clone(), Arc::clone(&daemon.clock));
    work.spawn(Arc::clone(&daemon.outbox).run(pool, leader.epoch, clock));
    match daemon.sample_source {
        SampleSource::Feeds => work.spawn(schedule::run(leader)),
        SampleSource::Recording(_) => work.spawn(replay::run(leader)),
    };
}

fn log(role: &ReplicaRole) {
    match role {
        ReplicaRole::Leader(Epoch(epoch)) => tracing::info!(epoch, "this replica is the leader"),
        ReplicaRole::Standby => tracing::info!("this replica stands by"),
        ReplicaRole::CutOff(error) => tracing::error!("the database is out of reach: {error}"),
    }
}
