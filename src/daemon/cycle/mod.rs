//! One cycle: from the rows that are new or have changed to forecasts, states, alerts and
//! deliveries, all in one transaction.

mod additions;
mod announcements;
pub mod beginnings;
mod evidence;
mod inputs;
mod new_runs;
mod restatement;
mod satellite_choice;
pub mod shadow;
pub mod trigger;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Context;
use sqlx::PgConnection;

use self::{inputs::CycleInputs, shadow::ShadowJob};
use super::{
    leader::Leader,
    models::LoadedModel,
    state::{Daemon, SampleSource},
};
use crate::{
    alerts::{Decision, LimitState, Tracker},
    domain::{Limit, Time},
    engine::RowForecasts,
    products::Case,
    store::{
        alerting::{
            changes,
            states::{self, StoredState},
            storms,
        },
        forecasts::{self, Issuer, product_runs},
    },
    subscribers::Endpoint,
    wire::Message,
};

const TIME_LIMIT: Duration = Duration::from_secs(60);

/// One limit, once the rules have been through its rows.
struct JudgedLimit<'a> {
    before: &'a StoredState,
    state: StoredState,
    decision: Decision,
}

pub struct FinishedCycle {
    /// The stamp of the newest `p10` row that has been processed.
    pub newest_row: Option<Time>,
    /// For the caller to run where no later cycle waits for it.
    pub shadow_job: Option<ShadowJob>,
}

pub async fn run(leader: &Leader) -> anyhow::Result<FinishedCycle> {
    let began = Instant::now();
    let result = tokio::time::timeout(TIME_LIMIT, cycle(leader))
        .await
        .unwrap_or_else(|late| Err(late.into()));
    leader.daemon.metrics.count_cycle(began.elapsed(), result.is_ok());
    leader.daemon.liveness.note_write("cycle", &result);
    result.context("the cycle failed, and the next will do what it left undone")
}

async fn cycle(leader: &Leader) -> anyhow::Result<FinishedCycle> {
    let daemon = &leader.daemon;
    satellite_choice::run(leader).await?;
    let models = daemon.models.current();
    let inputs = CycleInputs::load(daemon, &models).await?;

    // The alerting model forecasts, the rules judge, and the additions follow.
    let mut row_forecasts = forecast(daemon, &models.alerting, &inputs).await;
    let now = daemon.clock.now();
    let mut judged = Vec::new();
    for limit in &inputs.limits {
        let mut state = limit.stored.clone();
        let decision = row_forecasts.judge(&mut state.alert_state, &limit.series(), now);
        judged.push(JudgedLimit { before: &limit.stored, state, decision });
    }
    let unstored_rows = new_runs::rows_to_store(&models.alerting, &row_forecasts, &inputs);
    let alert_is_waiting = judged.iter().any(|limit| has_announcement(&limit.decision));
    let addition_runs =
        additions::run(daemon, &mut row_forecasts, &inputs, &unstored_rows, alert_is_waiting).await;
    let runs = new_runs::build(&models.alerting, &row_forecasts, &inputs.history, &unstored_rows);

    let bundle = &models.alerting.network.bundle;
    leader.register(&daemon.pools.cycle, bundle).await?;
    let mut transaction = leader.begin(&daemon.pools.cycle).await?;
    let issuer = Issuer { bundle, shadow: false, issued_at: now };
    forecasts::insert(&mut transaction, issuer, &runs).await?;
    for run in &addition_runs {
        product_runs::save(&mut *transaction, run).await?;
    }
    let mut alerts = Vec::new();
    for limit in &mut judged {
        limit.save(&mut transaction, &inputs.endpoints, now).await?;
        alerts.push(std::mem::take(&mut limit.decision.alerts));
    }
    let announced =
        announcements::store(&mut transaction, alerts, &inputs.endpoints, daemon.mode, now).await?;
    changes::clear(&mut *transaction, &inputs.changes).await?;
    transaction.commit().await?;
    daemon.outbox.wake();
    daemon.note_change();
    announced.iter().for_each(Message::log);

    // No alert waits for what follows.
    leader.news.notify_one();
    let states: Vec<StoredState> = judged.into_iter().map(|limit| limit.state).collect();
    restatement::run(leader, &inputs.endpoints, &states).await?;
    let mut trackers = states.iter().map(|state| &state.alert_state.tracker);
    let storm_tracker = trackers.find(|tracker| tracker.limit == Limit::STORM);
    if let Some(tracker) = storm_tracker
        && tracker.state_at(now) != LimitState::Unknown
        && !tracker.model_has_failed()
    {
        send_heartbeat(daemon);
    }
    let newest_row = storm_tracker.and_then(Tracker::newest).map(|row| row.time());
    Ok(FinishedCycle { newest_row, shadow_job: ShadowJob::of(models, inputs) })
}

async fn forecast<'a>(
    daemon: &Daemon,
    alerting: &'a LoadedModel,
    inputs: &'a CycleInputs,
) -> RowForecasts<'a> {
    let began = Instant::now();
    let cases: Vec<Case> = inputs.forecast_rows.iter().map(Case::at_row).collect();
    let mut row_forecasts = RowForecasts::issue(alerting, &cases, &inputs.history).await;
    if !cases.is_empty() {
        daemon.metrics.count_inference(began.elapsed());
    }
    // A failure here is the same model's that the next row of GOES will report.
    if let Some(blind) = &inputs.without_goes {
        let case = std::slice::from_ref(&blind.case);
        let without_goes = RowForecasts::issue(alerting, case, &blind.history).await;
        row_forecasts.use_forecast_without_goes(&without_goes, blind.case.base_time);
    }
    row_forecasts
}

fn has_announcement(decision: &Decision) -> bool {
    decision.alerts.iter().any(|(_, is_announced)| *is_announced)
}

impl JudgedLimit<'_> {
    async fn save(
        &mut self,
        connection: &mut PgConnection,
        endpoints: &[Endpoint],
        now: Time,
    ) -> anyhow::Result<()> {
        beginnings::fill_in_starts(connection, &mut self.state.alert_state, &mut self.decision)
            .await?;
        self.save_state(connection, endpoints).await?;
        for episode_id in &self.decision.withdrawn_storms {
            storms::remove(&mut *connection, episode_id).await?;
        }
        let limit = self.state.limit();
        for (episode_id, storm) in &self.decision.storms {
            storms::save(&mut *connection, episode_id, limit, storm, now).await?;
        }
        Ok(())
    }

    async fn save_state(
        &mut self,
        connection: &mut PgConnection,
        endpoints: &[Endpoint],
    ) -> anyhow::Result<()> {
        let alert_state = &self.state.alert_state;
        let limit = alert_state.tracker.limit;
        let is_wanted = Limit::BUILT_IN.contains(&limit)
            || endpoints.iter().any(|endpoint| endpoint.interest.limits.contains(&limit));
        if !is_wanted && alert_state.tracker.episode_id().is_none() {
            states::remove(connection, limit).await?;
        } else if *alert_state != self.before.alert_state {
            let changed_past =
                (alert_state.past != self.before.alert_state.past).then_some(&alert_state.past);
            states::replace(connection, self.state.version, &alert_state.tracker, changed_past)
                .await?;
            self.state.version += 1;
        }
        Ok(())
    }
}

/// A replay never pings: it would hide the death of the live daemon that shares its config.
fn send_heartbeat(daemon: &Daemon) {
    if let (Some(url), SampleSource::Feeds) =
        (daemon.config.delivery.heartbeat.clone(), &daemon.sample_source)
    {
        let outbox = Arc::clone(&daemon.outbox);
        tokio::spawn(async move {
            if let Some(error) = outbox.sender.ping(&url).await.error() {
                tracing::warn!("the heartbeat failed: {error}");
            }
        });
    }
}
