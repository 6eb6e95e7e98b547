//! The API's own threads and its connections. Both are bounded, so that no load delays an alert.

use std::{convert::Infallible, io, sync::Arc, thread, time::Duration};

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
    server::graceful::GracefulShutdown,
    service::TowerToHyperService,
};
use nix::sys::socket::{setsockopt, sockopt::TcpUserTimeout};
use tokio::{
    net::TcpListener,
    runtime,
    sync::{Semaphore, oneshot},
};
use tokio_util::sync::CancellationToken;

use super::unsent::Unsent;

const NICENESS: i32 = 10;
/// More wait their turn, which leaves sockets for the feeds, the webhooks and the database.
const MAX_CONNECTIONS: usize = 4_096;
const MAX_HEAD_BYTES: usize = 64 << 10;
/// For a client that asks for nothing or reads nothing. Longer than a load balancer's usual minute.
const PATIENCE: Duration = Duration::from_secs(75);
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
        .on_thread_start(lower_priority)
        .enable_all()
        .build()?;
    let listener = {
        let _within = runtime.enter();
        TcpListener::from_std(listener.into_std()?)?
    };
    let (done, ended) = oneshot::channel();
    thread::Builder::new().name("api".into()).spawn(move || {
        runtime.block_on(async {
            let connections = GracefulShutdown::new();
            stop.run_until_cancelled(accept(listener, api, &connections)).await;
            let _ = tokio::time::timeout(STOP_GRACE, connections.shutdown()).await;
        });
        runtime.shutdown_timeout(STOP_GRACE);
        let _ = done.send(());
    })?;
    Ok(ended)
}

async fn accept(mut listener: TcpListener, api: Router, connections: &GracefulShutdown) {
    let (places, unsent) = (Arc::new(Semaphore::new(MAX_CONNECTIONS)), Unsent::default());
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(MAX_HEAD_BYTES);
    while let Ok(place) = Arc::clone(&places).acquire_owned().await {
        let (stream, client) = Listener::accept(&mut listener).await;
        let _ = stream.set_nodelay(true);
        let _ = setsockopt(&stream, TcpUserTimeout, &(PATIENCE.as_millis() as u32));
        let (api, unsent) = (TowerToHyperService::new(api.clone()), unsent.clone());
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(ConnectInfo(client));
            let unsent = unsent.clone();
            api.call(request).map(move |Ok(reply)| Ok::<_, Infallible>(unsent.admit(reply)))
        });
        let connection = connections.watch(http.serve_connection(TokioIo::new(stream), service));
        tokio::spawn(connection.map(move |_| drop(place)));
    }
}

fn lower_priority() {
    // SAFETY: a system call with no pointers. On Linux, 0 names the calling thread alone.
    unsafe { nix::libc::setpriority(nix::libc::PRIO_PROCESS, 0, NICENESS) };
}
