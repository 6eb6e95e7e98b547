//! `sepcast backfill`: history from iSWA and OMNI, into the gaps of what is stored.

use std::time::Duration;

use anyhow::{Context, ensure};
use backon::Retryable;
use chrono::TimeDelta;
use indicatif::ProgressBar;
use sqlx::{Connection, PgConnection};

use super::backfill_events;
use crate::{
    cli::{
        input::{self, SpanArgs},
        products::an_outlook,
        run::ConfigArg,
    },
    clock::Clock,
    domain::{Time, counted, days, iso, spans},
    products::ProductRef,
    sources::feeds::{
        fetch::Fetcher,
        hapi::{Busy, Dataset},
    },
    store::samples::backfill,
};

/// Within iSWA's limit of 31 days a request.
const PIECE: TimeDelta = days(30);
/// Neither archive states a rate limit, so requests go one at a time with this between them.
const PAUSE: Duration = Duration::from_millis(500);
const RETRY_SECONDS: [u64; 3] = [2, 10, 60];
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(600);

#[derive(clap::Args)]
#[command(
    after_help = "Run it again to resume.\n\nExamples:\n  sepcast backfill --start 2017-09-01 --end 2017-10-01\n  \
    sepcast backfill --product daily"
)]
#[command(mut_arg("start", |start| start.required(false).required_unless_present("product")))]
pub struct Args {
    #[command(flatten)]
    span: Option<SpanArgs>,
    /// Fetch only the recent inputs that this product's model looks back on. A running daemon does that by itself
    #[arg(long, value_parser = an_outlook(), conflicts_with_all = ["start", "end"])]
    product: Option<ProductRef>,
    #[command(flatten)]
    config: ConfigArg,
}

struct Archive<'a> {
    dataset: &'a Dataset,
    server: &'a str,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    if let Some(product) = args.product {
        return backfill_events::run(product.about().source, args.config).await;
    }
    let span = args.span.context("give --start or --product")?.checked()?;
    let config = args.config.load()?;
    let fetcher = Fetcher::new(&config.feeds)?;
    let clock = Clock::configured(config.clock);
    let database = args.config.open_database(&config).await?;
    let mut connection = database.connect().await?;
    let mut failures = 0;
    for dataset in &Dataset::all() {
        let archive = Archive { dataset, server: dataset.server_url(&config.feeds) };
        if let Err(error) = archive.fill(&fetcher, &mut connection, &clock, span).await {
            eprintln!("{error:#}");
            failures += 1;
        }
    }
    if let Err(error) = backfill_events::backfill(&config, &database, span).await {
        eprintln!("{error:#}");
        failures += 1;
    }
    backfill::notify_leader(&mut connection).await?;
    connection.close().await?;
    ensure!(
        failures == 0,
        "{} did not finish; run the same command again to resume",
        counted(failures, "source")
    );
    Ok(())
}

impl Archive<'_> {
    async fn fill(
        &self,
        fetcher: &Fetcher,
        connection: &mut PgConnection,
        clock: &Clock,
        (start, end): (Time, Time),
    ) -> anyhow::Result<()> {
        let (id, progress) = (self.dataset.id, input::progress(0, self.dataset.id));
        let info = patiently(&progress, || self.dataset.info(fetcher, self.server)).await?;
        let (first, last) = (start.max(info.start.unwrap_or(start)), end.min(info.stop));
        if (first, last) != (start, end) {
            let from = info.start.map_or("its start".into(), iso);
            println!("{id}: the archive covers only {from} to {}", iso(info.stop));
        }
        let pieces: Vec<_> = spans(first, last, PIECE).collect();
        progress.set_length(pieces.len() as u64);
        let (mut stored, mut skipped) = (0, 0);
        for piece in progress.wrap_iter(pieces.into_iter()) {
            if backfill::is_done(&mut *connection, id, piece).await? {
                skipped += 1;
                continue;
            }
            tokio::time::sleep(PAUSE).await;
            let parsed =
                patiently(&progress, || self.dataset.data(fetcher, self.server, &info, piece))
                    .await;
            let mut parsed = parsed.with_context(|| format!("stopped at {}", iso(piece.0)))?;
            let now = clock.now();
            parsed.reject_after(now);
            progress.suspend(|| {
                input::report_rejects(format!("{id} from {}", iso(piece.0)).as_ref(), &parsed)
            });

            let mut transaction = connection.begin().await?;
            stored +=
                backfill::store(&mut transaction, (self.dataset, piece), &parsed, now).await?;
            transaction.commit().await?;
            ensure!(!parsed.cut, "{id}: the reply from {} ends early", iso(piece.0));
        }
        progress.finish_and_clear();
        println!("{id}: {stored} new values; stretches already done: {skipped}");
        Ok(())
    }
}

/// Tries again while the server says that it is busy, for as long as it asks.
async fn patiently<T, F: Future<Output = anyhow::Result<T>>>(
    progress: &ProgressBar,
    request: impl Fn() -> F,
) -> anyhow::Result<T> {
    let asked_for = |error: &anyhow::Error, usual: Option<Duration>| {
        let wait = usual.zip(error.downcast_ref::<Busy>());
        wait.map(|(usual, busy)| busy.retry_after.unwrap_or(usual).min(LONGEST_RETRY_AFTER))
    };
    let tell = |error: &anyhow::Error, wait: Duration| {
        progress.suspend(|| {
            eprintln!("the archive answered {}; waiting {} s", error.root_cause(), wait.as_secs())
        });
    };
    request
        .retry(RETRY_SECONDS.map(Duration::from_secs).into_iter())
        .adjust(asked_for)
        .notify(tell)
        .await
}
