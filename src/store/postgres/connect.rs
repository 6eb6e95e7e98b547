//! From `database.url` to a connection, with advice where the driver differs from psql.

use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use sqlx::{ConnectOptions, PgConnection, postgres::PgConnectOptions};
use url::Url;

pub const CONNECT_TIME_LIMIT: Duration = Duration::from_secs(5);

/// A part of the driver's error, and what to change.
const ADVICE: [(&str, &str); 7] = [
    (
        "not valid for name",
        "the certificate must list this host among its subject alternative names, even with verify-ca; use a name that it lists, or issue it again",
    ),
    (
        "UnsupportedCertVersion",
        "the server's certificate is X.509 v1, which no sslmode but disable takes; issue a v3 one, with the host as a subjectAltName",
    ),
    (
        "CaUsedAsEndEntity",
        "the server's certificate is marked as an authority; issue one with basicConstraints=CA:FALSE, or use sslmode=require",
    ),
    ("UnknownIssuer", "name the file of the certificate's authority with sslrootcert=PATH"),
    ("No such file", "check the paths of sslrootcert, sslcert and sslkey, and of the socket"),
    ("permission denied for schema", NEEDS_SCHEMA),
    ("no schema has been selected", NEEDS_SCHEMA),
];

pub const NEEDS_SCHEMA: &str = "as the database's owner, run GRANT USAGE, CREATE ON SCHEMA public TO this role, or give the role a schema of its own name";

const SEVERAL_HOSTS: &str = "database.url names several hosts, and sepcast takes one; use a name or a proxy that follows the primary";

pub fn with_advice(cause: impl std::fmt::Display) -> String {
    let cause = cause.to_string();
    match ADVICE.iter().find(|(symptom, _)| cause.contains(symptom)) {
        Some((_, advice)) => format!("{cause}; {advice}"),
        None => cause,
    }
}

pub fn parse_url(text: &str) -> anyhow::Result<PgConnectOptions> {
    let rest = text.strip_prefix("postgres://").or(text.strip_prefix("postgresql://"));
    let rest = rest.context("database.url must start with postgres://")?;
    let authority = rest.split(['/', '?']).next().unwrap_or_default();
    let hosts = authority.rsplit('@').next().unwrap_or_default();
    ensure!(!hosts.contains(','), SEVERAL_HOSTS);
    let mut url = Url::parse(text).map_err(invalid_url)?;
    let mut pairs: Vec<(String, String)> = url.query_pairs().into_owned().collect();
    let lists_hosts =
        pairs.iter().any(|(key, value)| key.starts_with("host") && value.contains(','));
    ensure!(!lists_hosts, SEVERAL_HOSTS);
    // The system's authorities are always trusted. As in psql, asking for them implies the full check.
    let system_roots = ("sslrootcert".to_owned(), "system".to_owned());
    if pairs.contains(&system_roots) {
        pairs.retain(|pair| *pair != system_roots);
        pairs.insert(0, ("sslmode".into(), "verify-full".into()));
        url.query_pairs_mut().clear().extend_pairs(pairs);
    }
    PgConnectOptions::from_url(&url).map_err(invalid_url)
}

fn invalid_url(error: impl std::fmt::Display) -> anyhow::Error {
    anyhow!("database.url is not valid: {error}")
}

pub async fn connect(options: &PgConnectOptions) -> anyhow::Result<PgConnection> {
    let connection = tokio::time::timeout(CONNECT_TIME_LIMIT, options.connect()).await;
    let cause = match connection {
        Ok(Ok(connection)) => return Ok(connection),
        Ok(Err(error)) => with_advice(error),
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

#[cfg(test)]
mod tests {
    use sqlx::postgres::PgSslMode;

    use super::*;

    #[test]
    fn urls_that_psql_takes_work_or_say_what_to_change() {
        let options = parse_url("postgres://u:a,b@db.example/x?sslrootcert=system").unwrap();
        assert!(matches!(options.get_ssl_mode(), PgSslMode::VerifyFull));
        assert!(!format!("{options:?}").contains("system"));
        for url in ["postgres://u@a:5432,b:5432/x", "postgresql://a,b/x", "postgres:///x?host=a,b"]
        {
            assert!(parse_url(url).unwrap_err().to_string().contains("several hosts"), "{url}");
        }
    }
}
