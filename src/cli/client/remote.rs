//! Requests to a running daemon.

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use anyhow::{anyhow, bail};
use reqwest::{Client, StatusCode};
use serde::de::DeserializeOwned;
use url::Url;

use crate::{cli::run::ConfigArg, http::explain, subscribers::Secret};

const TIME_LIMIT: Duration = Duration::from_secs(15);

#[derive(clap::Args)]
pub struct DaemonArgs {
    /// The daemon's address. By default, server.listen
    #[arg(long)]
    url: Option<Url>,
    #[command(flatten)]
    config: ConfigArg,
}

impl DaemonArgs {
    pub fn remote(self) -> anyhow::Result<Remote> {
        let server = self.config.load()?.server;
        let mut client = Client::builder();
        let url = match self.url {
            Some(url) => url.to_string(),
            None => {
                // The daemon is on this machine, so no proxy is needed.
                client = client.no_proxy();
                format!("http://{}", reachable(server.address()?))
            }
        };
        Ok(Remote {
            client: client.timeout(TIME_LIMIT).build()?,
            url: url.trim_end_matches('/').into(),
            token: server.read_token.or(server.token),
        })
    }
}

/// A daemon that listens on every address is asked on loopback.
fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        match address {
            SocketAddr::V4(_) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
            SocketAddr::V6(_) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        }
    }
    address
}

pub struct Remote {
    client: Client,
    url: String,
    token: Option<Secret>,
}

impl Remote {
    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<T> {
        let Self { client, url, token } = self;
        let mut request = client.get(format!("{url}{path}"));
        if let Some(token) = token {
            request = request.bearer_auth(token.expose());
        }
        let reply = request.send().await.map_err(|error| {
            anyhow!("cannot reach {url}: {}; start `sepcast run`, or give --url", explain(error))
        })?;
        match reply.status() {
            StatusCode::OK => reply.json().await.map_err(|error| {
                anyhow!("{url} does not answer as sepcast does: {}", explain(error))
            }),
            StatusCode::UNAUTHORIZED => {
                bail!("{url} needs its token in SEPCAST_SERVER__READ_TOKEN")
            }
            StatusCode::BAD_REQUEST => {
                let problem: serde_json::Value = reply.json().await.unwrap_or_default();
                bail!(
                    "{}",
                    printable(problem["detail"].as_str().unwrap_or("the request was refused"))
                )
            }
            status => bail!("{url}{path} answers HTTP {status}"),
        }
    }
}

/// A feed's error can quote its reply, which must not act on the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
