//! Plays a recording in place of the feeds.

use std::{sync::Arc, time::Duration};

use chrono::TimeDelta;
use tokio::time::{Instant, sleep, sleep_until};

use super::{
    cycle, cycler::Cycler, outlooks, recording::arrival, schedule, state::Supply, term::Term,
};
use crate::{
    domain::{STEP, STEP_SECONDS, Sample, floor_to_day, hours},
    sources::feeds::goes::{PROTON_FEED, XRAY_FEED},
    store::{deliveries, feeds::PollReport, observations::Rank},
    wire::Mode,
};

/// A longer silence is jumped over once this much of it has been played.
const LONGEST_SILENCE: TimeDelta = hours(1);
/// How long the clock waits for a new message to go out, so that speed alone supersedes none.
const DELIVERY_PAUSE: Duration = Duration::from_secs(1);
const FINAL_DELIVERY_PAUSE: Duration = Duration::from_secs(30);

pub async fn run(term: Arc<Term>) {
    let daemon = &term.daemon;
    let Supply::Recording(recording) = &daemon.supply else { return };
    let pace = Duration::from_secs_f64(STEP_SECONDS as f64 / recording.speed);
    let mut waiting = &recording.samples[..];
    let mut last_arrival = recording.start();
    let mut backlog = 0;
    while !waiting.is_empty() {
        let began = Instant::now();
        let now = daemon.clock.now();
        let (arrived, later) =
            waiting.split_at(waiting.partition_point(|sample| arrival(sample) <= now));
        if let Err(error) = play(&term, arrived, recording.mode).await {
            tracing::error!("{error:#}");
            sleep(Duration::from_secs(1)).await;
            continue;
        }
        backlog = await_deliveries(&term, backlog, DELIVERY_PAUSE).await;
        waiting = later;
        if !arrived.is_empty() {
            last_arrival = now;
        }
        if let Some(next) = waiting.first() {
            sleep_until(began + pace).await;
            daemon.clock.step_to(if now - last_arrival >= LONGEST_SILENCE {
                arrival(next)
            } else {
                now + STEP
            });
        }
    }
    match await_deliveries(&term, 0, FINAL_DELIVERY_PAUSE).await {
        0 => tracing::info!("the replay is over"),
        left => tracing::warn!("the replay is over, with {left} messages not delivered"),
    }
    if !recording.hold {
        daemon.stop.cancel();
    }
    Arc::new(Cycler::default()).run(term).await
}

async fn play(term: &Term, arrived: &[Sample], mode: Mode) -> anyhow::Result<()> {
    let source = if mode == Mode::Simulated { "simulated" } else { "replay" };
    term.store(&term.daemon.pools.cycle, arrived, source, Rank::Primary).await?;
    cycle::run(term).await?;
    outlooks::issue_after_cycle(term).await?;
    if term.daemon.clock.now() - floor_to_day(term.daemon.clock.now()) < STEP {
        schedule::pack_forecasts(term).await?;
    }
    for goes in [PROTON_FEED, XRAY_FEED] {
        let key_samples = arrived.iter().filter(|sample| sample.channel == goes.key_channel);
        let newest_at = key_samples.map(|sample| sample.time).max();
        if newest_at.is_some() {
            let mut report = PollReport {
                answered: true,
                newest_at,
                source: Some(source.into()),
                ..PollReport::default()
            };
            term.report(&term.daemon.pools.cycle, goes.feed, &mut report).await?;
        }
    }
    Ok(())
}

/// Waits up to `patience` for the backlog to be back at `level`, and returns what it is then.
async fn await_deliveries(term: &Term, level: i64, patience: Duration) -> i64 {
    let deadline = Instant::now() + patience;
    loop {
        let pending = deliveries::backlog(&term.daemon.pools.background)
            .await
            .map_or(level, |backlog| backlog.pending);
        if pending <= level || Instant::now() >= deadline {
            return pending;
        }
        sleep(Duration::from_millis(5)).await;
    }
}
