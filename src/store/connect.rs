use std::time::Duration;

use anyhow::anyhow;
use sqlx::{ConnectOptions, PgConnection, postgres::PgConnectOptions};

pub const CONNECT_TIME_LIMIT: Duration = Duration::from_secs(5);

pub async fn connect(options: &PgConnectOptions) -> anyhow::Result<PgConnection> {
    let connection = tokio::time::timeout(CONNECT_TIME_LIMIT, options.connect()).await;
    let cause = match connection {
        Ok(Ok(connection)) => return Ok(connection),
        Ok(Err(error)) => error.to_string(),
        Err(_) => format!("no answer in {} s", CONNECT_TIME_LIMIT.as_secs()),
    };
    match options.get_socket() {
        Some(_) => Err(anyhow!("cannot connect to Postgres on its socket: {cause}")),
        None => Err(anyhow!(
            "cannot connect to Postgres at {}:{}: {cause}",
            options.get_host(),
            options.get_port()
        )),
    }
}
