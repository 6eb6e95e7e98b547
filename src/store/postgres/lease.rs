//! The leader's lease, on the database's clock.

use sqlx::{PgConnection, PgPool, Postgres, Transaction};

const LEASE_SECONDS: f64 = 15.0;

/// One term of leadership. It grows with each takeover.
#[derive(Clone, Copy, Debug, PartialEq, Eq, sqlx::Type)]
#[sqlx(transparent)]
pub struct Epoch(pub i64);

#[derive(Debug, thiserror::Error)]
#[error("this replica is no longer the leader")]
pub struct LeaseLost;

/// Renews the lease if it is still `held`, or takes it if it is free. `None` where it is another's.
///
/// A lease whose holder's connection has closed is free at once, so a restart need not wait.
pub async fn hold(
    connection: &mut PgConnection,
    held: Option<Epoch>,
) -> sqlx::Result<Option<Epoch>> {
    let renew = "UPDATE lease SET backend_pid = pg_backend_pid(),
                     expires_at = clock_timestamp() + make_interval(secs => $1)
                 WHERE epoch = $2 RETURNING epoch";
    let take = "UPDATE lease SET epoch = epoch + 1, backend_pid = pg_backend_pid(),
                    expires_at = clock_timestamp() + make_interval(secs => $1)
                WHERE singleton IN (
                    SELECT singleton FROM lease
                    WHERE expires_at NOT BETWEEN clock_timestamp()
                              AND clock_timestamp() + make_interval(secs => 2 * $1)
                       OR NOT EXISTS (SELECT FROM pg_stat_activity WHERE pid = backend_pid)
                    FOR UPDATE SKIP LOCKED)
                RETURNING epoch";
    let query = match held {
        Some(epoch) => sqlx::query_scalar(renew).bind(LEASE_SECONDS).bind(epoch),
        None => {
            end_abandoned_writes(&mut *connection).await?;
            sqlx::query_scalar(take).bind(LEASE_SECONDS)
        }
    };
    query.fetch_optional(connection).await
}

/// A leader that hangs in the middle of a `COPY` or of a long reply would keep its lock for ever:
/// Postgres's own time limits do not end a statement that waits for its client.
async fn end_abandoned_writes(connection: &mut PgConnection) -> sqlx::Result<()> {
    let sql = "SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
               WHERE (SELECT expires_at < clock_timestamp() FROM lease)
                   AND datname = current_database() AND relation = 'lease'::regclass
                   AND mode = 'RowShareLock'
                   AND xact_start < clock_timestamp() - make_interval(secs => $1)";
    sqlx::query(sql).bind(LEASE_SECONDS).execute(connection).await.map(drop)
}

/// A transaction that exists only while `epoch` is current: a takeover waits for its end.
pub async fn begin(pool: &PgPool, epoch: Epoch) -> anyhow::Result<Transaction<'static, Postgres>> {
    fenced(pool, epoch, "SELECT FROM lease WHERE epoch = $1 FOR KEY SHARE").await
}

/// The same for what would be fetched or sent again if a crash lost it. Its commit does not wait
/// for the disk, and the next that does takes it along.
pub async fn begin_repeatable(
    pool: &PgPool,
    epoch: Epoch,
) -> anyhow::Result<Transaction<'static, Postgres>> {
    let sql = "SELECT set_config('synchronous_commit', 'off', true) FROM lease WHERE epoch = $1 FOR KEY SHARE";
    fenced(pool, epoch, sql).await
}

async fn fenced(
    pool: &PgPool,
    epoch: Epoch,
    fence: &str,
) -> anyhow::Result<Transaction<'static, Postgres>> {
    let mut transaction = pool.begin().await?;
    sqlx::query(fence).bind(epoch).fetch_optional(&mut *transaction).await?.ok_or(LeaseLost)?;
    Ok(transaction)
}
