//! Reaching and migrating the database, and its pools.

use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use sqlx::{
    ConnectOptions, Connection, Executor, PgConnection, PgPool,
    migrate::Migrator,
    postgres::{PgConnectOptions, PgPoolOptions},
};

use super::{
    connect::{CONNECT_TIME_LIMIT, connect},
    embedded::Embedded,
    settings::DatabaseSettings,
};

/// A pool pings each connection that it takes back, so for this long it need not ping it again.
const TRUSTED_FOR: Duration = Duration::from_millis(500);

/// When Postgres plans a pool's statements.
#[derive(Clone, Copy)]
pub enum Plans {
    /// Once, for small statements that take longer to plan than to run.
    Reused,
    AsNeeded,
}

/// An open database. Dropping it stops the embedded server, if this process runs one.
pub struct Database {
    pub options: PgConnectOptions,
    _embedded: Option<Embedded>,
}

impl Database {
    /// Connects, starting the embedded server if need be, and changes nothing.
    pub async fn reach(config: &DatabaseSettings) -> anyhow::Result<Self> {
        let (options, embedded) = match &config.url {
            Some(url) => (parse_url(url.expose())?, None),
            None => {
                let embedded = Embedded::start(&config.data_dir, config.bin_dir.as_deref()).await?;
                (embedded.connect_options(), Some(embedded))
            }
        };
        let options = options.application_name("sepcast").disable_statement_logging();
        let database = Self { options, _embedded: embedded };
        database.connect().await?.close().await?;
        Ok(database)
    }

    /// Connects and migrates.
    pub async fn open(config: &DatabaseSettings) -> anyhow::Result<Self> {
        let database = Self::reach(config).await?;
        let mut connection = database.connect().await?;
        migrator().run_direct(&mut connection).await.context("cannot migrate the database")?;
        connection.close().await?;
        Ok(database)
    }

    /// A connection outside any pool, since a pool would hide the true error behind a time-out.
    pub async fn connect(&self) -> anyhow::Result<PgConnection> {
        connect(&self.options).await
    }

    /// A pool whose statements end within `time_limit`.
    pub fn pool(&self, size: u32, time_limit: Duration, plans: Plans) -> PgPool {
        let plans = match plans {
            Plans::Reused => "force_generic_plan",
            Plans::AsNeeded => "auto",
        };
        // A process paused inside a transaction must not keep its successor from the lease.
        let settings = format!(
            "SET statement_timeout = {}; SET idle_in_transaction_session_timeout = '10s'; SET jit = off;
             SET plan_cache_mode = {plans}",
            time_limit.as_millis()
        );
        PgPoolOptions::new()
            .max_connections(size)
            .acquire_timeout(CONNECT_TIME_LIMIT)
            .test_before_acquire(false)
            .before_acquire(|connection, state| {
                Box::pin(async move {
                    if state.idle_for > TRUSTED_FOR {
                        connection.ping().await?;
                    }
                    Ok(true)
                })
            })
            .after_connect(move |connection, _| {
                let settings = settings.clone();
                Box::pin(async move { connection.execute(settings.as_str()).await.map(drop) })
            })
            .connect_lazy_with(self.options.clone())
    }

    /// Marks a new database as live or as a drill's, and refuses one of the other kind.
    pub async fn claim(&self, drill: bool) -> anyhow::Result<()> {
        let sql = "INSERT INTO installation (drill) VALUES ($1)
                   ON CONFLICT (singleton) DO UPDATE SET drill = installation.drill RETURNING drill";
        let stored: bool =
            sqlx::query_scalar(sql).bind(drill).fetch_one(&mut self.connect().await?).await?;
        match (stored, drill) {
            (true, false) => {
                bail!("this database was used for a drill; give the live daemon its own")
            }
            (false, true) => {
                bail!("this database holds live data; give a run with [clock] its own")
            }
            _ => Ok(()),
        }
    }

    /// The server's version, and how many of this binary's migrations it has yet to get.
    pub async fn describe(&self) -> anyhow::Result<(String, usize)> {
        let mut connection = self.connect().await?;
        let version = sqlx::query_scalar("SHOW server_version").fetch_one(&mut connection).await?;
        let applied = sqlx::query_scalar("SELECT version FROM _sqlx_migrations WHERE success");
        let applied: Vec<i64> = applied.fetch_all(&mut connection).await.unwrap_or_default();
        Ok((version, migrator().iter().filter(|m| !applied.contains(&m.version)).count()))
    }
}

fn parse_url(url: &str) -> anyhow::Result<PgConnectOptions> {
    let known = url.starts_with("postgres://") || url.starts_with("postgresql://");
    ensure!(known, "database.url must start with postgres://");
    url.parse().map_err(|error| anyhow!("database.url is not valid: {error}"))
}

fn migrator() -> Migrator {
    let mut migrator = sqlx::migrate!();
    // Migrations only add, so an older binary can run on a newer database.
    migrator.set_ignore_missing(true);
    migrator
}
