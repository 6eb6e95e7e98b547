use anyhow::{anyhow, ensure};

use crate::{daemon::leader::Leader, store::feeds::PollReport};

/// Fetches and parses one of SWPC's files. A fault goes into `report`, under the file's path.
pub async fn read_swpc<T: Send + 'static>(
    leader: &Leader,
    path: &str,
    parse: fn(&[u8]) -> anyhow::Result<T>,
    report: &mut PollReport,
) -> Option<T> {
    match fetch_and_parse(leader, path, parse).await {
        Ok(parsed) => {
            report.answered = true;
            Some(parsed)
        }
        Err(fault) => {
            report.faults.push(format!("{path}: {fault:#}"));
            None
        }
    }
}

async fn fetch_and_parse<T: Send + 'static>(
    leader: &Leader,
    path: &str,
    parse: fn(&[u8]) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let url = format!("{}/{path}", leader.daemon.config.feeds.swpc_url);
    let reply = leader.daemon.fetcher.get(&url, None).await?;
    ensure!(reply.status.is_success(), "HTTP {}", reply.status.as_u16());
    let parsed = tokio::task::spawn_blocking(move || parse(&reply.body)).await?;
    match (parsed, reply.broken) {
        // A transfer that broke off says more than the parser's error about what is left.
        (Err(_), Some(cause)) => Err(anyhow!(cause)),
        (parsed, _) => parsed,
    }
}
