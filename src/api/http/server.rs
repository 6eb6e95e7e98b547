//! The API's own threads and its connections. Both are bounded, so that no load delays an alert.

use std::{
    collections::VecDeque,
    convert::Infallible,
    io,
    net::SocketAddr,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use axum::{Router, extract::ConnectInfo, serve::Listener};
use futures_util::FutureExt;
use hyper::{
    Request,
    body::Incoming,
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use nix::sys::{
    resource::{Resource, getrlimit},
    socket::{setsockopt, sockopt::TcpUserTimeout},
};
use tokio::{
    net::{TcpListener, TcpStream},
    runtime,
    sync::{OwnedSemaphorePermit, Semaphore, oneshot},
    time::timeout,
};
use tokio_util::sync::CancellationToken;

use super::{priority, unsent::Unsent};

const MAX_CONNECTIONS: u64 = 4_096;
/// Clients get half of the process's other files. The rest are for webhooks.
const FILES_FOR_FEEDS_AND_DATABASE: u64 = 128;
/// How long a connection that is evicted gets to close, before the next one is evicted too.
const EVICTION_WAIT: Duration = Duration::from_millis(5);
const MAX_HEAD_BYTES: usize = 64 << 10;
/// How long a client may send or read nothing. It is longer than a load balancer's usual minute.
const IDLE_TIME_LIMIT: Duration = Duration::from_secs(75);
/// How long requests in flight get to finish at a stop.
const STOP_GRACE: Duration = Duration::from_secs(3);

/// Serves until `stop` is cancelled. The receiver resolves once the last request has ended.
pub fn spawn(
    listener: TcpListener,
    api: Router,
    stop: CancellationToken,
) -> io::Result<oneshot::Receiver<()>> {
    let runtime = runtime::Builder::new_multi_thread()
        .thread_name("api")
        .on_thread_start(|| priority::lower_to(priority::REQUESTS))
        .enable_all()
        .build()?;
    let listener = {
        let _entered = runtime.enter();
        TcpListener::from_std(listener.into_std()?)?
    };
    let (max_files, _) = getrlimit(Resource::RLIMIT_NOFILE)?;
    let max_connections =
        (max_files.saturating_sub(FILES_FOR_FEEDS_AND_DATABASE) / 2).clamp(1, MAX_CONNECTIONS);
    let (done, ended) = oneshot::channel();
    thread::Builder::new().name("api".into()).spawn(move || {
        runtime.block_on(async {
            let permits = Arc::new(Semaphore::new(max_connections as usize));
            stop.run_until_cancelled(accept(listener, api, &permits, &stop)).await;
            let _ = timeout(STOP_GRACE, permits.acquire_many(max_connections as u32)).await;
        });
        runtime.shutdown_timeout(STOP_GRACE);
        let _ = done.send(());
    })?;
    Ok(ended)
}

async fn accept(
    mut listener: TcpListener,
    api: Router,
    permits: &Arc<Semaphore>,
    stop: &CancellationToken,
) {
    let max_connections = permits.available_permits();
    let unsent = Unsent::default();
    let mut oldest_first: VecDeque<CancellationToken> = VecDeque::new();
    loop {
        let (stream, client) = Listener::accept(&mut listener).await;
        // Clients that only hold a connection must not keep a health check out.
        let permit = loop {
            if permits.available_permits() == 0 {
                evict_oldest(&mut oldest_first);
            }
            if let Ok(Ok(permit)) =
                timeout(EVICTION_WAIT, Arc::clone(permits).acquire_owned()).await
            {
                break permit;
            }
        };
        if oldest_first.len() > 2 * max_connections {
            oldest_first.retain(|connection| !connection.is_cancelled());
        }
        let close = stop.child_token();
        oldest_first.push_back(close.clone());
        tokio::spawn(serve(stream, client, api.clone(), unsent.clone(), close, permit));
    }
}

/// Asks the oldest connection that is still open to close.
fn evict_oldest(oldest_first: &mut VecDeque<CancellationToken>) {
    while let Some(connection) = oldest_first.pop_front() {
        if !connection.is_cancelled() {
            connection.cancel();
            return;
        }
    }
}

/// Once `close` is cancelled, the connection closes as soon as it has no reply to finish.
async fn serve(
    stream: TcpStream,
    client: SocketAddr,
    api: Router,
    unsent: Unsent,
    close: CancellationToken,
    _permit: OwnedSemaphorePermit,
) {
    let _ = stream.set_nodelay(true);
    let _ = setsockopt(&stream, TcpUserTimeout, &(IDLE_TIME_LIMIT.as_millis() as u32));
    let api = TowerToHyperService::new(api);
    let has_asked = AtomicBool::new(false);
    let service = service_fn(|mut request: Request<Incoming>| {
        has_asked.store(true, Ordering::Relaxed);
        request.extensions_mut().insert(ConnectInfo(client));
        let unsent = unsent.clone();
        api.call(request).map(move |Ok(reply)| Ok::<_, Infallible>(unsent.admit(reply)))
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(IDLE_TIME_LIMIT).max_buf_size(MAX_HEAD_BYTES);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    let has_ended = close.run_until_cancelled(connection.as_mut()).await.is_some();
    if !has_ended && has_asked.load(Ordering::Relaxed) {
        connection.as_mut().graceful_shutdown();
        let _ = connection.await;
    }
    close.cancel();
}
