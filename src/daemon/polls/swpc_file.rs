use anyhow::ensure;

use crate::{daemon::term::Term, store::feeds::PollReport};

/// One of SWPC's files, parsed. A fault goes into `report`, under the file's path.
pub async fn read_swpc<T: Send + 'static>(
    term: &Term,
    path: &str,
    parse: fn(&[u8]) -> anyhow::Result<T>,
    report: &mut PollReport,
) -> Option<T> {
    let read = async {
        let url = format!("{}/{path}", term.daemon.config.feeds.swpc_url);
        let reply = term.daemon.fetcher.get(&url, None).await?;
        ensure!(reply.status.is_success(), "HTTP {}", reply.status.as_u16());
        let parsed = tokio::task::spawn_blocking(move || parse(&reply.body)).await?;
        parsed.map_err(|error| reply.broken.map_or(error, anyhow::Error::msg))
    };
    let parsed = read.await.map_err(|fault| report.faults.push(format!("{path}: {fault:#}"))).ok();
    report.answered |= parsed.is_some();
    parsed
}
