//! When each job runs. The scheduler never waits for one, so each fails and hangs alone.

use std::{sync::Arc, time::Duration};

use chrono::TimeDelta;
use futures_util::{FutureExt, future::BoxFuture};
use tokio::{sync::watch, task::JoinSet};

use super::{
    cycler::{Cycler, Runs},
    job::Job,
    outlooks, past, polls,
    term::Term,
};
use crate::{
    domain::{Kind, STEP, Time, all_time, days, hours, iso, minutes},
    history::Role,
    sources::feeds::goes::{GoesFeed, PROTON_FEED, XRAY_FEED},
    store::{forecast_days, retention},
};

/// The NWS asks for retries no faster than this.
const RETRY_AFTER: TimeDelta = minutes(1);
/// The polls of GOES, each with the seconds that a cycle waits for it once another has brought rows.
const GOES: [(GoesFeed, Role, u64); 4] = [
    (XRAY_FEED, Role::Primary, 3),
    (PROTON_FEED, Role::Primary, 10),
    (XRAY_FEED, Role::Secondary, 1),
    (PROTON_FEED, Role::Secondary, 1),
];
/// A job that takes longer than this is stuck.
const JOB_TIME_LIMIT: Duration = Duration::from_secs(20 * 60);

const RETENTION: Job =
    Job { name: "retention", every: hours(1), run: |term| apply_retention(term).boxed() };
const PACKING: Job = Job {
    name: "packing of forecasts",
    every: minutes(10),
    run: |term| async move { pack_forecasts(&term).await }.boxed(),
};

/// Lets one run of a job go at a time.
#[derive(Default)]
struct Lane {
    runs: watch::Sender<Runs>,
    started_at: Option<Time>,
}

/// Frees the lane however the job ends, by a panic too.
struct Occupancy(watch::Sender<Runs>);

impl Drop for Occupancy {
    fn drop(&mut self) {
        self.0.send_modify(|runs| runs.ended += 1);
    }
}

impl Lane {
    fn start(
        &mut self,
        tasks: &mut JoinSet<()>,
        name: &'static str,
        now: Time,
        job: BoxFuture<'static, anyhow::Result<()>>,
    ) {
        let Runs { begun, ended } = *self.runs.borrow();
        if begun > ended {
            return;
        }
        self.runs.send_modify(|runs| runs.begun += 1);
        self.started_at = Some(now);
        let occupancy = Occupancy(self.runs.clone());
        tasks.spawn(async move {
            let _occupancy = occupancy;
            let result = tokio::time::timeout(JOB_TIME_LIMIT, job).await;
            if let Err(error) = result.unwrap_or_else(|stuck| Err(stuck.into())) {
                tracing::error!(job = name, "{name} failed: {error:#}");
            }
        });
    }

    fn has_rested(&self, every: TimeDelta, now: Time) -> bool {
        self.started_at.is_none_or(|started| !(started..started + every).contains(&now))
    }
}

pub async fn run(term: Arc<Term>) {
    let (clock, cron) = (&term.daemon.clock, &term.daemon.config.schedule.poll);
    let coming: Vec<String> = cron.after(clock.now()).take(3).map(iso).collect();
    tracing::info!("polling now, and by \"{cron}\" next at {}", coming.join(", "));

    let mut goes =
        GOES.map(|(instrument, role, patience)| (instrument, role, patience, Lane::default()));
    let awaited = goes
        .iter()
        .map(|(.., patience, lane)| (lane.runs.subscribe(), Duration::from_secs(*patience)));
    let cycler = Arc::new(Cycler::new(awaited.collect()));
    // In one task, so that a panic of any starts them all again.
    tokio::join!(
        Arc::clone(&cycler).run(Arc::clone(&term)),
        poll(&term, &mut goes, &cycler),
        outlooks::follow_news(&term),
        past::follow(&term)
    );
}

async fn poll(term: &Arc<Term>, goes: &mut [(GoesFeed, Role, u64, Lane)], cycler: &Arc<Cycler>) {
    let (clock, cron) = (&term.daemon.clock, &term.daemon.config.schedule.poll);
    let mut tasks = JoinSet::new();
    let jobs = polls::JOBS.iter().chain(outlooks::JOBS).chain([&RETENTION, &PACKING]);
    let mut lanes: Vec<(&Job, Lane)> = jobs.map(|job| (job, Lane::default())).collect();
    let (mut now, mut on_schedule) = (clock.now(), true);
    let (mut protons_asked_at, mut protons_are_owed) = (None::<Time>, false);
    loop {
        // A row can appear once its five minutes are over.
        let row_is_due = cycler.newest_row().is_none_or(|newest| now >= newest + STEP * 2);
        let mut polls = cron.after(now);
        let next_poll = polls.next().unwrap_or(now + days(1));
        let is_hurried = polls.next().is_some_and(|later| later - next_poll < RETRY_AFTER);
        let mut wake = next_poll.min(now + RETRY_AFTER);
        protons_are_owed |= on_schedule;
        let protons_have_rested =
            protons_asked_at.is_none_or(|at| !(at..at + RETRY_AFTER).contains(&now));
        let asks_for_protons = (on_schedule && is_hurried)
            || (protons_have_rested && (protons_are_owed || row_is_due));
        if asks_for_protons {
            (protons_asked_at, protons_are_owed) = (Some(now), false);
        } else if let Some(at) = protons_asked_at.filter(|_| !protons_have_rested) {
            wake = wake.min(at + RETRY_AFTER);
        }
        for &mut (instrument, role, _, ref mut lane) in &mut *goes {
            let is_asked =
                if instrument.kind == Kind::Protons { asks_for_protons } else { on_schedule };
            if is_asked {
                let job = poll_goes(Arc::clone(term), instrument, role, Arc::clone(cycler));
                lane.start(&mut tasks, instrument.feed_of(role), now, job.boxed());
            }
        }
        for (job, lane) in &mut lanes {
            if on_schedule && lane.has_rested(job.every, now) {
                lane.start(&mut tasks, job.name, now, (job.run)(Arc::clone(term)));
            }
        }
        while tasks.try_join_next().is_some() {}

        let asleep = now..wake;
        while asleep.contains(&clock.now()) {
            clock.nap_towards(wake).await;
        }
        now = clock.now();
        // A clock that jumped back would otherwise put off the next poll by the size of the jump.
        on_schedule = now >= next_poll || now < asleep.start;
    }
}

async fn poll_goes(
    term: Arc<Term>,
    instrument: GoesFeed,
    role: Role,
    cycler: Arc<Cycler>,
) -> anyhow::Result<()> {
    let result = polls::goes::poll(&term, instrument, role).await;
    term.daemon.vitals.note_write(instrument.feed_of(role), &result);
    // Whatever the poll brought: with nothing, the cycle is what notices the silence.
    if instrument.kind == Kind::Protons {
        cycler.ask();
    }
    result
}

async fn apply_retention(term: Arc<Term>) -> anyhow::Result<()> {
    let daemon = &term.daemon;
    let kept = Some(days(daemon.config.retention.days.into())).filter(|kept| !kept.is_zero());
    let mut deleted = true;
    while deleted {
        let mut transaction = term.begin(&daemon.pools.background).await?;
        deleted = retention::delete_batch(&mut transaction, daemon.clock.now(), kept).await? > 0;
        transaction.commit().await?;
    }
    Ok(())
}

pub(super) async fn pack_forecasts(term: &Term) -> anyhow::Result<()> {
    Ok(forecast_days::pack_finished(&term.daemon.pools.background, all_time()).await?)
}
