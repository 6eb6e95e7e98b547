//! `sepcast postgres`: the embedded server alone, for a restore or a look with psql.

use anyhow::ensure;

use super::run::{ConfigArg, stop_signal};
use crate::store::postgres::database::Database;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sepcast postgres &\n  pg_restore -h /proc/self/cwd/data/postgres -U sepcast -d postgres --no-owner backup.dump"
)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArg,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let config = args.config.load()?.database;
    ensure!(config.url.is_none(), "database.url is set, so there is no embedded server");
    let stop = stop_signal()?;
    let _running = Database::reach(&config).await?;
    // The advice goes through /proc/self/cwd, since a socket's path may have only 107 bytes.
    let folder = std::path::absolute(config.data_dir.join("postgres"))?;
    eprintln!(
        "Postgres is up until Ctrl-C. Connect with: cd {folder:?} && psql -h /proc/self/cwd -U sepcast -d postgres"
    );
    stop.await;
    Ok(())
}
