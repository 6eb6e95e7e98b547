//! Reaching and migrating the database, and its pools.

use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use sqlx::{
    ConnectOptions, Connection, Executor, PgConnection, PgPool, Row,
    migrate::Migrator,
    postgres::{PgConnectOptions, PgPoolOptions},
};

use super::{
    connect::{CONNECT_TIME_LIMIT, NEEDS_SCHEMA, connect, parse_url, with_advice},
    embedded::Embedded,
    settings::DatabaseSettings,
};

static MIGRATOR: Migrator = sqlx::migrate!();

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
        // PgBouncer refuses that setting, and since Postgres 12 the default loses no digit.
        let options = options.extra_float_digits(None).application_name("sepcast");
        let database = Self { options: options.disable_statement_logging(), _embedded: embedded };
        let mut first = database.connect().await?;
        let mut second = database.connect().await?;
        let first_backend = backend(&mut first).await?;
        let is_shared = backend(&mut second).await? == first_backend;
        let has_changed = backend(&mut first).await? != first_backend;
        ensure!(
            !is_shared && !has_changed,
            "database.url leads to a pooler in transaction or statement mode, and sepcast needs \
             whole sessions; set its pool_mode to session, or connect to Postgres itself"
        );
        first.close().await?;
        second.close().await?;
        Ok(database)
    }

    /// Whether a server process outlives its client, as behind a pooler. Then so does the lease.
    pub async fn is_pooled(&self) -> anyhow::Result<bool> {
        let (mut leaving, mut staying) = (self.connect().await?, self.connect().await?);
        let process = backend(&mut leaving).await?;
        leaving.close().await?;
        tokio::time::sleep(Duration::from_millis(500)).await;
        let query =
            sqlx::query_scalar("SELECT EXISTS (SELECT FROM pg_stat_activity WHERE pid = $1)");
        Ok(query.bind(process).fetch_one(&mut staying).await?)
    }

    /// Connects and migrates.
    pub async fn open(config: &DatabaseSettings) -> anyhow::Result<Self> {
        let database = Self::reach(config).await?;
        let mut connection = database.connect().await?;
        refuse_newer_schema(&mut connection).await?;
        let migrated = MIGRATOR.run_direct(&mut connection).await;
        migrated.map_err(|error| anyhow!("cannot migrate the database: {}", with_advice(error)))?;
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
        refuse_newer_schema(&mut connection).await?;
        let applied = applied_migrations(&mut connection).await?;
        let may_create = sqlx::query_scalar::<_, bool>(
            "SELECT coalesce(has_schema_privilege(current_schema(), 'CREATE'), false)",
        );
        ensure!(
            may_create.fetch_one(&mut connection).await?,
            "this role may make no table; {NEEDS_SCHEMA}"
        );
        Ok((version, MIGRATOR.iter().filter(|known| !applied.contains(&known.version)).count()))
    }
}

/// Asked without preparing, which a pooler in transaction mode would fail on.
async fn backend(connection: &mut PgConnection) -> anyhow::Result<i32> {
    let row =
        tokio::time::timeout(CONNECT_TIME_LIMIT, connection.fetch_one("SELECT pg_backend_pid()"))
            .await;
    Ok(row
        .context("Postgres gave no answer; a pooler must allow each replica 20 connections")??
        .try_get(0)?)
}

async fn applied_migrations(connection: &mut PgConnection) -> sqlx::Result<Vec<i64>> {
    const UNDEFINED_TABLE: &str = "42P01";
    let query = sqlx::query_scalar("SELECT version FROM _sqlx_migrations WHERE success");
    match query.fetch_all(connection).await {
        Err(sqlx::Error::Database(error)) if error.code().as_deref() == Some(UNDEFINED_TABLE) => {
            Ok(Vec::new())
        }
        applied => applied,
    }
}

/// A later release may store things in a way that this one would misread or damage.
pub async fn refuse_newer_schema(connection: &mut PgConnection) -> anyhow::Result<()> {
    for version in applied_migrations(connection).await? {
        ensure!(
            MIGRATOR.version_exists(version),
            "a newer sepcast has migrated this database (migration {version}); upgrade this one too"
        );
    }
    Ok(())
}
