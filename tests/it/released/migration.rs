//! The migration that makes forecasts, revisions and outlooks one kind of row.

use nix::sys::signal::Signal;
use sqlx::{Executor, PgConnection};

use super::{releases, restore};
use crate::harness::*;

/// Holds the migration up once it has moved every row, and has dropped the old tables.
const PAUSE_NEAR_THE_END: &str = "
    SELECT pg_advisory_lock(7);
    CREATE FUNCTION wait_for_test() RETURNS event_trigger LANGUAGE plpgsql
        AS 'BEGIN PERFORM pg_advisory_xact_lock(7); END';
    CREATE EVENT TRIGGER pause ON sql_drop WHEN TAG IN ('DROP TABLE') EXECUTE FUNCTION wait_for_test()";

/// A line for each forecast of any product, with its id and a hash of its own window.
const OLD_ROWS: &str = "
    SELECT concat_ws(' ', 'protons', f.id, channel, f.base_time, issued_at, f.bundle_checksum,
        md5(coalesce(rerun.input_window, run.input_window)::text))
    FROM (SELECT * FROM forecasts UNION ALL SELECT * FROM forecast_revisions) f
    JOIN model_runs run USING (base_time, bundle_checksum) LEFT JOIN model_reruns rerun ON rerun.id = rerun_id
    UNION ALL
    SELECT concat_ws(' ', product, id, subject, base_time, issued_at, bundle_checksum, md5(input_window::text))
    FROM outlooks ORDER BY 1";
const NEW_ROWS: &str = "
    SELECT concat_ws(' ', product, f.id, subject, f.base_time, issued_at, f.bundle_checksum, md5(input_window::text))
    FROM forecasts f JOIN model_runs run ON run.id = run_id ORDER BY 1";

async fn lines(sql: &mut PgConnection, query: &str) -> Vec<String> {
    sqlx::query_scalar(query).fetch_all(sql).await.unwrap()
}

#[tokio::test]
async fn a_kill_in_the_middle_loses_nothing_and_afterwards_no_old_replica_can_lead() {
    for release in releases() {
        let rig = Rig::after("").await;
        let _server = restore(&rig, &release).await;
        let mut sql = rig.sql().await;
        let mut earlier_migrations = sqlx::migrate!();
        earlier_migrations.migrations.to_mut().retain(|migration| migration.version < 7);
        earlier_migrations.run(&mut sql).await.unwrap();
        let before = lines(&mut sql, OLD_ROWS).await;
        assert!(!before.is_empty());

        sql.execute(PAUSE_NEAR_THE_END).await.unwrap();
        let mut daemon = rig.launch(&mut rig.command(&["run"], ""));
        eventually("the migration to pause", async || {
            (rig.count("pg_locks WHERE locktype = 'advisory' AND NOT granted").await > 0)
                .then_some(())
        })
        .await;
        daemon.signal(Signal::SIGKILL);
        daemon.exit().await;
        sql.execute("SELECT pg_advisory_unlock(7)").await.unwrap();
        assert_eq!(lines(&mut sql, OLD_ROWS).await, before, "{release:?}");
        // Every earlier release takes the lease, and fences each write, on this table.
        sql.execute("SELECT FROM leader").await.unwrap();

        sqlx::migrate!().run(&mut sql).await.unwrap();
        assert_eq!(lines(&mut sql, NEW_ROWS).await, before, "{release:?}");
        assert!(sql.execute("SELECT FROM leader").await.is_err());
    }
}
