//! The outlooks' jobs. Each source has its own lane, and each model its own thread, so each fails
//! alone. A run's outlooks, outcome and `outlook.raised` messages are stored in one transaction.

use std::{sync::Arc, time::Duration};

use chrono::TimeDelta;
use futures_util::FutureExt;
use sqlx::PgConnection;

use super::{job::Job, models::Loaded, polls::facts::poll_source, state::Daemon, term::Term};
use crate::{
    alerts::MessageType,
    domain::{days, hours, minutes},
    history::{Outlook, Source, Subject},
    products::Agenda,
    store::{
        alerts::{self, Audience},
        history,
        outlooks::{self, Run},
    },
    subscribers::Endpoint,
    wire::{FlareNews, Message, OutlookNotice},
};

pub const JOBS: &[Job] = &[
    Job { name: "daily outlook", every: minutes(15), run: |term| run(term, Source::Days).boxed() },
    Job { name: "CME outlook", every: minutes(5), run: |term| run(term, Source::Cmes).boxed() },
    Job {
        name: "region outlooks",
        every: minutes(30),
        run: |term| run(term, Source::Frames).boxed(),
    },
    Job { name: "SWPC's chances", every: minutes(30), run: |term| poll_chances(term).boxed() },
    Job { name: "outlook retention", every: hours(6), run: |term| prune(term).boxed() },
];

/// A product whose job has not run for this long is no longer being kept up.
pub const RUN_OVERDUE_AFTER: TimeDelta = minutes(90);
/// Longer than any model looks back.
const INPUTS_KEPT: TimeDelta = days(45);
const NEWS_TIME_LIMIT: Duration = Duration::from_secs(120);

/// What one run of a product came to: each outlook with its window, and how the run went.
type Edition = (Vec<(Outlook, Vec<f32>)>, Agenda);

async fn run(term: Arc<Term>, source: Source) -> anyhow::Result<()> {
    let fault = poll_source(&term, source).await?;
    publish_all(&term, source, fault).await?;
    term.news.notify_one();
    Ok(())
}

async fn poll_chances(term: Arc<Term>) -> anyhow::Result<()> {
    poll_source(&term, Source::Activity).await?;
    term.news.notify_one();
    Ok(())
}

/// Issues the products of flares and of a coming storm after each cycle, and after other news.
pub async fn follow_news(term: &Term) {
    loop {
        term.news.notified().await;
        let result =
            tokio::time::timeout(NEWS_TIME_LIMIT, publish_all(term, Source::Activity, None)).await;
        if let Err(error) = result.unwrap_or_else(|stuck| Err(stuck.into())) {
            tracing::error!("the chances of a coming storm failed: {error:#}");
        }
    }
}

pub async fn publish_all(term: &Term, source: Source, fault: Option<String>) -> anyhow::Result<()> {
    let _one_at_a_time = if source == Source::Days { Some(term.daily.lock().await) } else { None };
    for product in term.daemon.models.products.outlooks().filter(|own| own.about().source == source)
    {
        publish(term, product.about().name, fault.clone()).await?;
    }
    Ok(())
}

async fn forecast(daemon: &Daemon, Loaded { recipe, worker }: &Loaded) -> anyhow::Result<Edition> {
    let (pool, now, product) = (&daemon.pools.background, daemon.clock.now(), recipe.product);
    let mut history = history::issued(pool, daemon.models.products, now).await?;
    if product.is_up_to_date(history.as_of(now)) {
        return Ok(Edition::default());
    }
    history::add_facts(&mut history, pool, product.about().source, now).await?;
    let view = history.as_of(now);
    let (agenda, mut outlooks) = (product.agenda(view), Vec::new());
    for case in &agenda.cases {
        if let Some(window) = product.window(&recipe.shape, case, view) {
            let outputs = worker.run(window.clone()).await?;
            outlooks.push((recipe.outlook(case, view, &outputs)?, window));
        }
    }
    Ok((outlooks, agenda))
}

/// A failure of the model, or the feed's `fault`, becomes the product's problem.
async fn publish(term: &Term, product: &'static str, fault: Option<String>) -> anyhow::Result<()> {
    let daemon = &term.daemon;
    let made = async {
        let model = daemon.models.product(product).await?;
        anyhow::Ok((forecast(daemon, &model).await?, model))
    };
    let made = made.await;
    let (mut transaction, now) = (term.begin(&daemon.pools.background).await?, daemon.clock.now());
    let run = match made {
        Ok(((issued, agenda), model)) => {
            let endpoints = daemon.outbox.receivers(&mut transaction).await?;
            for (outlook, window) in &issued {
                let id =
                    outlooks::insert(&mut *transaction, outlook, window, &model.worker.bundle, now)
                        .await?;
                if let Some(notice) = OutlookNotice::of(id, outlook, &model.recipe, now) {
                    let is_reached = |own: &Endpoint| {
                        own.outlook_level().is_some_and(|at| notice.probability.0 >= at)
                    };
                    let news = ((product, &*outlook.subject), notice.memory());
                    tell(
                        &mut transaction,
                        &notice.message(now, daemon.mode),
                        news,
                        endpoints.iter().filter(|own| is_reached(own)).collect(),
                    )
                    .await?;
                }
                if let Some(flare) = FlareNews::of(outlook)
                    && let Some(key) = flare.news_key(now)
                {
                    let wanting = endpoints
                        .iter()
                        .filter(|own| own.interest.types.contains(&MessageType::FlareObserved));
                    tell(
                        &mut transaction,
                        &flare.message(id, now, daemon.mode),
                        ((product, &key), days(7)),
                        wanting.collect(),
                    )
                    .await?;
                }
            }
            outlooks::withdraw(&mut *transaction, product, &agenda.withdrawn).await?;
            let unscored = agenda.unscored.iter().map(Subject::to_string).collect();
            Run { ran_at: now, problem: fault.or(agenda.problem), model_failed: false, unscored }
        }
        Err(error) => {
            tracing::warn!(product, "the {product} outlook failed: {error:#}");
            let model_failed = !error.is::<sqlx::Error>();
            Run {
                ran_at: now,
                problem: Some(format!("{error:#}")),
                model_failed,
                unscored: Vec::new(),
            }
        }
    };
    outlooks::save_run(&mut *transaction, product, &run).await?;
    transaction.commit().await?;
    daemon.outbox.wake();
    daemon.note_change();
    Ok(())
}

/// Queues `message` for those of the `wanting` who have not heard of its `topic` within `memory`.
async fn tell(
    connection: &mut PgConnection,
    message: &Message,
    (topic, memory): ((&str, &str), TimeDelta),
    wanting: Vec<&Endpoint>,
) -> anyhow::Result<()> {
    let wanting = Vec::from_iter(wanting.iter().map(|own| own.id.as_str()));
    let untold = outlooks::note_levels_reached(
        &mut *connection,
        topic,
        &wanting,
        (message.issued_at, memory),
    )
    .await?;
    if !untold.is_empty() {
        let recipients: Vec<&str> = untold.iter().map(String::as_str).collect();
        alerts::insert(connection, message, Audience::All(&recipients)).await?;
        tracing::info!(r#type = message.gist.kind.name(), id = message.id, "{}", message.summary);
    }
    Ok(())
}

async fn prune(term: Arc<Term>) -> anyhow::Result<()> {
    let daemon = &term.daemon;
    let kept = Some(days(daemon.config.retention.days.into())).filter(|kept| !kept.is_zero());
    let mut transaction = term.begin(&daemon.pools.background).await?;
    outlooks::prune(&mut transaction, daemon.clock.now(), INPUTS_KEPT, kept).await?;
    Ok(transaction.commit().await?)
}
