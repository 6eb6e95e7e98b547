//! One cycle: from the rows that are new or have changed to forecasts, states, alerts and
//! deliveries, all in one transaction.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Context;
use sqlx::PgConnection;

use super::{
    announcements, beginnings, choice, course,
    docket::{Docket, Watched},
    models::Loaded,
    pass::ModelPass,
    restatement,
    state::{Daemon, Supply},
    term::Term,
};
use crate::{
    alerts::{Decision, Ledger, LimitState, Tracker, decide},
    domain::{Limit, Time},
    products::COURSE,
    store::{
        changes, outlooks,
        states::{self, StoredState},
        storms,
    },
    subscribers::Endpoint,
    wire::Message,
};

const TIME_LIMIT: Duration = Duration::from_secs(60);

/// Returns the stamp of the newest `p10` row that has been processed.
pub async fn run(term: &Term) -> anyhow::Result<Option<Time>> {
    let began = Instant::now();
    let result =
        tokio::time::timeout(TIME_LIMIT, cycle(term)).await.unwrap_or_else(|late| Err(late.into()));
    term.daemon.metrics.count_cycle(began.elapsed(), result.is_ok());
    term.daemon.vitals.note_write("cycle", &result);
    result.context("the cycle failed, and its rows wait for the next")
}

async fn cycle(term: &Term) -> anyhow::Result<Option<Time>> {
    let daemon = &term.daemon;
    choice::run(term).await?;
    let models = daemon.models.current();
    let docket = Docket::load(daemon, &models).await?;

    let (began, model) = (Instant::now(), &models.alerting);
    let mut pass = ModelPass::run(model, &docket.history, &docket.forecast_rows).await;
    if !docket.forecast_rows.is_empty() {
        daemon.metrics.count_inference(began.elapsed());
    }

    if let Some((case, history)) = &docket.blind {
        pass.add_ace_alone(case, history).await;
    }

    let now = daemon.clock.now();
    let judge = |watched: &Watched| {
        let mut state = watched.stored.clone();
        let decision = decide(&mut state.ledger, &watched.series(), &pass.forecasts, now);
        pass.note(state.ledger.tracker.limit, &decision);
        (state, decision)
    };
    let mut judged: Vec<_> = docket.watched.iter().map(judge).collect();

    let course_run = course::add(daemon, &mut pass, &docket).await;

    let mut transaction = term.begin(&daemon.pools.cycle).await?;
    pass.save(&mut transaction, &docket.known_runs, now).await?;
    if let Some(run) = &course_run {
        outlooks::save_run(&mut *transaction, COURSE, run).await?;
    }
    let mut alerts = Vec::new();
    for (watched, (state, decision)) in docket.watched.iter().zip(&mut judged) {
        beginnings::mend_decided(&mut transaction, &mut state.ledger, decision).await?;
        save_state(&mut transaction, &watched.stored, state, &docket.endpoints).await?;
        save_storms(&mut transaction, state.ledger.tracker.limit, decision, now).await?;
        alerts.push(std::mem::take(&mut decision.alerts));
    }
    let announced =
        announcements::store(&mut transaction, alerts, &docket.endpoints, daemon.mode, now).await?;
    changes::clear(&mut *transaction, &docket.changes).await?;
    transaction.commit().await?;
    daemon.outbox.wake();
    daemon.note_change();
    term.news.notify_one();
    announced.iter().for_each(Message::log);

    let states: Vec<StoredState> = judged.into_iter().map(|(state, _)| state).collect();
    restatement::run(term, &docket.endpoints, &states).await?;
    let main = states.iter().map(|own| &own.ledger.tracker).find(|own| own.limit == Limit::STORM);
    if main.is_some_and(|own| own.state_at(now) != LimitState::Unknown && !own.model_has_failed()) {
        send_heartbeat(daemon);
    }
    if let Some(shadow) = &models.shadow
        && let Err(error) = run_shadow(term, shadow, &docket).await
    {
        tracing::warn!("the shadow model failed: {error:#}");
    }
    Ok(main.and_then(Tracker::newest).map(|row| row.time()))
}

async fn save_state(
    connection: &mut PgConnection,
    before: &StoredState,
    state: &mut StoredState,
    endpoints: &[Endpoint],
) -> anyhow::Result<()> {
    let (tracker, past) = (&state.ledger.tracker, &state.ledger.past);
    let is_wanted = Limit::BUILT_IN.contains(&tracker.limit)
        || endpoints.iter().any(|endpoint| endpoint.interest.limits.contains(&tracker.limit));
    if !is_wanted && tracker.episode_id().is_none() {
        states::remove(connection, tracker.limit).await?;
    } else if state.ledger != before.ledger {
        let past = Some(past).filter(|&past| *past != before.ledger.past);
        states::replace(connection, state.version, tracker, past).await?;
        state.version += 1;
    }
    Ok(())
}

async fn save_storms(
    connection: &mut PgConnection,
    limit: Limit,
    decision: &Decision,
    now: Time,
) -> sqlx::Result<()> {
    for episode_id in &decision.struck {
        storms::remove(&mut *connection, episode_id).await?;
    }
    for (episode_id, storm) in &decision.storms {
        storms::save(&mut *connection, episode_id, limit, storm, now).await?;
    }
    Ok(())
}

/// Runs after the alerts are committed, so that a slow or broken candidate delays none. It sees
/// each row once, as it first came.
async fn run_shadow(term: &Term, model: &Loaded, docket: &Docket) -> anyhow::Result<()> {
    let rows = docket.of(Limit::STORM).new_rows();
    if rows.is_empty() {
        return Ok(());
    }
    let (pool, bundle, now) =
        (&term.daemon.pools.cycle, &model.worker.bundle, term.daemon.clock.now());
    let mut pass = ModelPass::run(model, &docket.history, rows).await;
    if let Some(fault) = pass.forecasts.fault {
        anyhow::bail!(fault);
    }
    let mut trackers = states::of_shadow(pool, &bundle.checksum).await?;
    for tracker in &mut trackers {
        let mut ledger = Ledger::from(tracker.clone());
        let decision =
            decide(&mut ledger, &docket.of(tracker.limit).series(), &pass.forecasts, now);
        pass.note(tracker.limit, &decision);
        *tracker = ledger.tracker;
    }
    let mut transaction = term.begin(pool).await?;
    pass.save_as_shadow(&mut transaction, now).await?;
    states::replace_shadow(&mut *transaction, &bundle.checksum, &trackers).await?;
    Ok(transaction.commit().await?)
}

/// A replay never pings: it would hide the death of the live daemon that shares its config.
fn send_heartbeat(daemon: &Daemon) {
    if let (Some(url), Supply::Feeds) = (daemon.config.delivery.heartbeat.clone(), &daemon.supply) {
        let outbox = Arc::clone(&daemon.outbox);
        tokio::spawn(async move {
            if let Some(error) = outbox.sender.ping(&url).await.error() {
                tracing::warn!("the heartbeat failed: {error}");
            }
        });
    }
}
