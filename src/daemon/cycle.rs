//! One cycle: from the rows that are new or have changed to forecasts, states, alerts and
//! deliveries, all in one transaction.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Context;
use sqlx::PgConnection;

use super::{
    Daemon, Source, choice,
    docket::{Docket, Watch},
    models::ProtonModel,
    pass::ModelPass,
    restatement,
    term::Term,
};
use crate::{
    notify::{endpoint::Endpoint, message::Message, queue},
    science::{
        alerts::{Alert, State, Verdict, evidence},
        grid::Grid,
        limit::Limit,
        time::{STEP, Time},
    },
    store::{
        alerts::{self, Audience},
        changes,
        observations::{self, Rank},
        states::{self, StoredState},
        storms,
    },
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

    let (began, p10_rows) = (Instant::now(), &docket.forecast_rows);
    let mut pass = ModelPass::forecast(Arc::clone(&models.alerting), &docket.grid, p10_rows).await;
    if !p10_rows.is_empty() {
        daemon.metrics.count_inference(began.elapsed());
    }
    let now = daemon.clock.now();
    let mut judged: Vec<_> =
        docket.watches.iter().map(|watch| judge(watch, &mut pass, now)).collect();

    let mut transaction = term.begin(&daemon.pools.cycle).await?;
    let alerts = judged.iter_mut().flat_map(|(_, verdict)| &mut verdict.alerts);
    add_evidence(&mut transaction, alerts.map(|(alert, _)| alert).collect(), now).await?;
    pass.save(&mut transaction, &docket.known_runs, now).await?;
    let mut announced = Vec::new();
    for (watch, (state, verdict)) in docket.watches.iter().zip(&mut judged) {
        save_state(&mut transaction, &watch.stored, state, &docket.endpoints).await?;
        let limit = state.case.tracker.limit;
        save_storms(&mut transaction, limit, verdict).await?;
        for (alert, is_announced) in &verdict.alerts {
            let message = Message::of(alert, now, daemon.mode);
            if *is_announced {
                queue::announce(&mut transaction, &message, &docket.endpoints).await?;
                announced.push(message);
            } else {
                alerts::insert(&mut transaction, &message, Audience::Nobody).await?;
            }
        }
    }
    changes::clear(&mut *transaction, &docket.changes).await?;
    transaction.commit().await?;
    daemon.outbox.wake();
    daemon.note_change();
    announced.iter().for_each(Message::log);

    let states: Vec<StoredState> = judged.into_iter().map(|(state, _)| state).collect();
    restatement::run(term, &docket.endpoints, &states).await?;
    let main = &states[0].case.tracker;
    if main.state_at(now) != State::Unknown && !main.model_has_failed() {
        send_heartbeat(daemon);
    }
    if let Some(shadow) = models.shadow
        && let Err(error) = run_shadow(term, shadow, &docket).await
    {
        tracing::warn!("the shadow model failed: {error:#}");
    }
    Ok(main.newest().map(|row| row.time()))
}

fn judge(watch: &Watch, pass: &mut ModelPass, now: Time) -> (StoredState, Verdict) {
    let mut state = watch.stored.clone();
    let mut verdict = pass.judge(&mut state.case, watch, now);
    if state.case.tracker.limit == Limit::STORM && !watch.rows.is_empty() {
        let change = state.case.tracker.check_model(pass.error.as_deref(), now);
        verdict.alerts.extend(change.map(|alert| (alert, true)));
    }
    (state, verdict)
}

/// Reads the rows behind `alerts`, imported ones included, and quotes them.
pub(super) async fn add_evidence(
    connection: &mut PgConnection,
    alerts: Vec<&mut Alert>,
    now: Time,
) -> sqlx::Result<()> {
    let needs = changes::earliest(alerts.iter().flat_map(|alert| evidence::needs(alert)));
    if !needs.is_empty() {
        let samples =
            observations::since_each(connection, &needs, now + STEP, Rank::Backfill).await?;
        let grid = Grid::new(samples.concat());
        alerts.into_iter().for_each(|alert| evidence::attach(alert, &grid));
    }
    Ok(())
}

async fn save_state(
    connection: &mut PgConnection,
    before: &StoredState,
    state: &mut StoredState,
    endpoints: &[Endpoint],
) -> anyhow::Result<()> {
    let (tracker, past) = (&state.case.tracker, &state.case.past);
    let is_wanted = Limit::BUILT_IN.contains(&tracker.limit)
        || endpoints.iter().any(|endpoint| endpoint.interest.limits.contains(&tracker.limit));
    if !is_wanted && tracker.episode_id().is_none() {
        states::remove(connection, tracker.limit).await?;
    } else if state.case != before.case {
        let past = Some(past).filter(|&past| *past != before.case.past);
        states::replace(connection, state.version, tracker, past).await?;
        state.version += 1;
    }
    Ok(())
}

async fn save_storms(
    connection: &mut PgConnection,
    limit: Limit,
    verdict: &Verdict,
) -> sqlx::Result<()> {
    for episode_id in &verdict.struck {
        storms::remove(&mut *connection, episode_id).await?;
    }
    for (episode_id, storm) in &verdict.storms {
        storms::save(&mut *connection, episode_id, limit, storm).await?;
    }
    Ok(())
}

/// Runs after the alerts are committed, so that a slow or broken candidate delays none. It sees
/// each row once, as it first came.
async fn run_shadow(term: &Term, model: Arc<ProtonModel>, docket: &Docket) -> anyhow::Result<()> {
    let rows = docket.watches[0].new_rows();
    if rows.is_empty() {
        return Ok(());
    }
    let (pool, bundle) = (&term.daemon.pools.cycle, Arc::clone(&model.worker.bundle));
    let mut pass = ModelPass::forecast(model, &docket.grid, rows).await;
    if let Some(error) = pass.error {
        anyhow::bail!(error);
    }
    let mut trackers = states::of_shadow(pool, &bundle.checksum).await?;
    for (tracker, watch) in trackers.iter_mut().zip(&docket.watches) {
        pass.step(tracker, &watch.rows);
    }
    let mut transaction = term.begin(pool).await?;
    pass.save_as_shadow(&mut transaction, term.daemon.clock.now()).await?;
    states::replace_shadow(&mut *transaction, &bundle.checksum, &trackers).await?;
    Ok(transaction.commit().await?)
}

/// A replay never pings: it would hide the death of the live daemon that shares its config.
fn send_heartbeat(daemon: &Daemon) {
    if let (Some(url), Source::Feeds) = (daemon.config.delivery.heartbeat.clone(), &daemon.source) {
        let outbox = Arc::clone(&daemon.outbox);
        tokio::spawn(async move {
            if let Some(error) = outbox.sender.ping(&url).await.error() {
                tracing::warn!("the heartbeat failed: {error}");
            }
        });
    }
}
