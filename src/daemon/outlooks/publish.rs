//! Stores a run's outlooks, its outcome and its `outlook.raised` messages in one transaction.

use std::sync::Arc;

use sqlx::PgConnection;

use super::OutlookModel;
use crate::{
    daemon::{Daemon, term::Term},
    forecast::outlooks::{issued::Draft, notice::Notice},
    notify::endpoint::Endpoint,
    science::{outlooks::Product, time::Time},
    store::{
        alerts::{self, Audience},
        outlooks::{self, Run},
    },
};

/// What one run of a product came to.
#[derive(Default)]
pub struct Edition {
    pub drafts: Vec<Draft>,
    pub unscored: Vec<String>,
    /// Why the product may not be up to date.
    pub problem: Option<String>,
}

/// Runs `make` with the product's model. A failure of either becomes the product's problem.
pub async fn publish<Made: Future<Output = anyhow::Result<Edition>>>(
    term: &Term,
    product: Product,
    make: impl FnOnce(Arc<OutlookModel>) -> Made,
) -> anyhow::Result<()> {
    let daemon = &term.daemon;
    let made = match daemon.outlooks.model(product).await {
        Ok(model) => make(Arc::clone(&model)).await.map(|edition| (model, edition)),
        Err(error) => Err(error),
    };
    let (mut transaction, now) = (term.begin(&daemon.pools.background).await?, daemon.clock.now());
    let run = match made {
        Ok((model, Edition { drafts, unscored, problem })) => {
            let endpoints = daemon.outbox.endpoints(&mut *transaction).await?;
            for draft in &drafts {
                let id =
                    outlooks::insert(&mut *transaction, draft, &model.worker.bundle, now).await?;
                if let Some(notice) = Notice::of(id, draft, &model.card, now) {
                    tell(&mut transaction, daemon, &endpoints, &notice, now).await?;
                }
            }
            Run { ran_at: now, problem, unscored }
        }
        Err(error) => {
            tracing::warn!(%product, "the {product} outlook failed: {error:#}");
            Run { ran_at: now, problem: Some(format!("{error:#}")), unscored: Vec::new() }
        }
    };
    outlooks::save_run(&mut *transaction, product, &run).await?;
    transaction.commit().await?;
    daemon.outbox.wake();
    daemon.note_change();
    Ok(())
}

/// Queues `notice` for the subscribers whose level it has newly reached.
async fn tell(
    connection: &mut PgConnection,
    daemon: &Daemon,
    endpoints: &[Endpoint],
    notice: &Notice<'_>,
    now: Time,
) -> anyhow::Result<()> {
    let is_reached = |e: &&Endpoint| e.outlook_level().is_some_and(|at| notice.probability >= at);
    let reached: Vec<&str> = endpoints.iter().filter(is_reached).map(|e| e.id.as_str()).collect();
    let span = (now, notice.memory());
    let untold =
        outlooks::note_levels_reached(&mut *connection, notice.draft, &reached, span).await?;
    if !untold.is_empty() {
        let message = notice.message(now, daemon.mode);
        let recipients: Vec<&str> = untold.iter().map(String::as_str).collect();
        alerts::insert(connection, &message, Audience::All(&recipients)).await?;
        tracing::info!(r#type = message.gist.kind.name(), id = message.id, "{}", message.summary);
    }
    Ok(())
}
