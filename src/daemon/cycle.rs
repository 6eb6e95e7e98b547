//! One cycle: from the stored rows that are new to forecasts, states, alerts and deliveries,
//! all in one transaction.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Context;
use sqlx::PgConnection;

use super::{
    Daemon, Source,
    models::{self, ProtonModel},
    pass::ModelPass,
    term::Term,
};
use crate::{
    feeds::goes::LONGEST_FILE,
    notify::{endpoint::Endpoint, message::Message, outbox},
    science::{
        alerts::{Alert, Detail, MessageType, State, Tracker, catch_up, evidence},
        channel::Channel,
        grid::{Grid, Row},
        limit::Limit,
        time::{STEP, Time, floor_to_step},
    },
    store::{
        alerts,
        observations::{self, Rank},
        states::{self, StoredState},
        storms,
    },
};

const TIME_LIMIT: Duration = Duration::from_secs(60);

/// One limit's way through a cycle.
struct Watch {
    stored: StoredState,
    tracker: Tracker,
    rows: Vec<Row>,
    /// Each with whether it is announced.
    alerts: Vec<(Alert, bool)>,
}

/// Returns the stamp of the newest `p10` row that has been processed.
pub async fn run(term: &Term) -> anyhow::Result<Option<Time>> {
    let began = Instant::now();
    let result =
        tokio::time::timeout(TIME_LIMIT, cycle(term)).await.unwrap_or_else(|late| Err(late.into()));
    term.daemon.metrics.count_cycle(began.elapsed(), result.is_ok());
    result.context("the cycle failed, and its rows wait for the next")
}

async fn cycle(term: &Term) -> anyhow::Result<Option<Time>> {
    let daemon = &term.daemon;
    let models = daemon.models.current();
    let mut connection = daemon.pools.cycle.acquire().await?;
    let endpoints = daemon.outbox.endpoints(&mut *connection).await?;
    let mut watches = load_watches(&mut connection, &endpoints, daemon.clock.now()).await?;
    let grid = load_grid(&mut connection, &watches, &models).await?;
    drop(connection);

    let p10_rows = watches[0].rows.clone();
    let began = Instant::now();
    let mut pass = ModelPass::forecast(Arc::clone(&models.alerting), &grid, &p10_rows).await;
    if !p10_rows.is_empty() {
        daemon.metrics.count_inference(began.elapsed());
    }
    let now = daemon.clock.now();
    watches.iter_mut().for_each(|watch| watch.step(&mut pass, now));

    let mut transaction = term.begin(&daemon.pools.cycle).await?;
    pass.save(&mut transaction, false, now).await?;
    let mut announced = Vec::new();
    for watch in &watches {
        announced.extend(watch.save(&mut transaction, daemon, &endpoints, now).await?);
    }
    transaction.commit().await?;
    daemon.outbox.wake();
    daemon.note_change();
    for message in announced {
        tracing::warn!(r#type = message.kind.name(), id = message.id, "{}", message.summary);
    }

    let main = &watches[0].tracker;
    if main.state_at(now) != State::Unknown && !main.model_has_failed() {
        send_heartbeat(daemon);
    }
    if let Some(shadow) = models.shadow.filter(|_| !p10_rows.is_empty())
        && let Err(error) = run_shadow(term, shadow, &grid, &watches).await
    {
        tracing::warn!("the shadow model failed: {error:#}");
    }
    Ok(main.newest().map(|row| row.time()))
}

/// Every watched limit with its unprocessed live rows. The first is [`Limit::STORM`].
async fn load_watches(
    connection: &mut PgConnection,
    endpoints: &[Endpoint],
    now: Time,
) -> anyhow::Result<Vec<Watch>> {
    let mut stored = states::with_built_in(&mut *connection).await?;
    for &limit in endpoints.iter().flat_map(|endpoint| &endpoint.limits) {
        states::ensure_present(&mut stored, limit);
    }
    let mut starts = Vec::new();
    for StoredState { tracker, .. } in &stored {
        let start = match tracker.newest() {
            Some(newest) => newest.time() + STEP,
            // A limit that was watched before does not find the same storms again.
            None => {
                let seen = alerts::newest_data_time(&mut *connection, tracker.limit).await?;
                floor_to_step(now - LONGEST_FILE)
                    .max(seen.map_or(Time::MIN_UTC, |seen| seen + STEP))
            }
        };
        starts.push((tracker.limit.channel, start));
    }
    let end = floor_to_step(now) + STEP;
    let samples = observations::since_each(connection, &starts, end, Rank::Secondary).await?;
    let watch = |(stored, samples): (StoredState, _)| {
        let tracker = stored.tracker.clone();
        let rows = Grid::new(samples).rows(tracker.limit.channel).to_vec();
        Watch { stored, tracker, rows, alerts: Vec::new() }
    };
    Ok(stored.into_iter().zip(samples).map(watch).collect())
}

/// All that the new rows' windows and evidence can reach, imported samples included.
async fn load_grid(
    connection: &mut PgConnection,
    watches: &[Watch],
    models: &models::State,
) -> anyhow::Result<Grid> {
    let times = || watches.iter().flat_map(|watch| &watch.rows).map(Row::time);
    let (Some(first), Some(last)) = (times().min(), times().max()) else {
        return Ok(Grid::default());
    };
    let shapes =
        || std::iter::once(&models.alerting).chain(&models.shadow).map(|model| &model.recipe.shape);
    let lookback = shapes().map(|shape| shape.lookback()).fold(evidence::LOOKBACK, Ord::max);
    let mut channels: Vec<Channel> = shapes().flat_map(|shape| shape.channels.clone()).collect();
    channels.extend(watches.iter().map(|watch| watch.tracker.limit.channel).chain([Channel::Xl]));
    channels.sort();
    channels.dedup();
    let span = (first - lookback, last + STEP);
    Ok(Grid::new(observations::between(connection, &channels, span, Rank::Backfill).await?))
}

impl Watch {
    fn step(&mut self, pass: &mut ModelPass, now: Time) {
        let sight = self.tracker.check_sight(self.rows.last().copied(), now);
        let alerts = pass.step(&mut self.tracker, &self.rows);
        let verdicts = catch_up::worth_sending(&alerts, &self.stored.tracker, &self.tracker, now);
        self.alerts = alerts.into_iter().zip(verdicts).collect();
        if let Some(sight) = sight {
            // The last word must be the present one: blind after the old rows, or seeing before the new.
            let place = if sight.kind == MessageType::DataLost { self.alerts.len() } else { 0 };
            self.alerts.insert(place, (sight, true));
        }
        if self.tracker.limit == Limit::STORM && !self.rows.is_empty() {
            let change = self.tracker.check_model(pass.error.as_deref(), now);
            self.alerts.extend(change.map(|alert| (alert, true)));
        }
    }

    /// Returns the messages that it announced.
    async fn save(
        &self,
        connection: &mut PgConnection,
        daemon: &Daemon,
        endpoints: &[Endpoint],
        now: Time,
    ) -> anyhow::Result<Vec<Message>> {
        let limit = self.tracker.limit;
        let wanted =
            Limit::BUILT_IN.contains(&limit) || endpoints.iter().any(|e| e.limits.contains(&limit));
        if self.tracker != self.stored.tracker {
            states::replace(&mut *connection, self.stored.version, &self.tracker).await?;
        }
        if !wanted && self.tracker.episode_id().is_none() {
            states::remove(&mut *connection, limit).await?;
        }
        let mut announced = Vec::new();
        for (alert, announce) in &self.alerts {
            let message = Message::of(alert, now, daemon.mode);
            if *announce {
                outbox::enqueue(connection, &message, endpoints).await?;
                announced.push(message);
            } else {
                alerts::insert(connection, &message, None).await?;
            }
            if let (MessageType::StormEnded, Detail::Storm { summary, .. }) =
                (alert.kind, &alert.detail)
            {
                storms::save(&mut *connection, &alert.episode_id, limit, summary).await?;
            }
        }
        if let Some((id, storm)) =
            self.tracker.episode_id().zip(self.tracker.storm()).filter(|_| !self.rows.is_empty())
        {
            storms::save(connection, id, limit, &storm).await?;
        }
        Ok(announced)
    }
}

/// Runs after the alerts are committed, so that a slow or broken candidate delays none.
async fn run_shadow(
    term: &Term,
    model: Arc<ProtonModel>,
    grid: &Grid,
    watches: &[Watch],
) -> anyhow::Result<()> {
    let (pool, bundle) = (&term.daemon.pools.cycle, Arc::clone(&model.worker.bundle));
    let mut pass = ModelPass::forecast(model, grid, &watches[0].rows).await;
    if let Some(error) = pass.error {
        anyhow::bail!(error);
    }
    let mut trackers = states::of_shadow(pool, &bundle.checksum).await?;
    for (tracker, watch) in trackers.iter_mut().zip(watches) {
        pass.step(tracker, &watch.rows);
    }
    let mut transaction = term.begin(pool).await?;
    pass.save(&mut transaction, true, term.daemon.clock.now()).await?;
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
