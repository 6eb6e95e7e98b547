//! The API under load.

use std::{
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use sepcast::{
    domain::Channel,
    store::{page::Page, samples::observations},
};

use crate::{
    Target::{AtLeast, AtMost, Unset},
    compare, data,
    harness::*,
    python, quantile,
};

const PATH: &str = "/v1/forecasts/latest";
const SECONDS: u64 = 2;
const NO_LIMIT: &str = "[server]\nrequests_per_minute = 0";

/// Clients that each ask again as soon as they are answered.
#[derive(Clone, Copy)]
pub struct Load {
    clients: u32,
    path: &'static str,
    /// Downloads take turns, and those who wait too long get a 503.
    may_be_refused: bool,
}

pub struct Running(Load, Child);

impl Load {
    const CACHED: Self = Self { clients: 256, path: PATH, may_be_refused: false };
    pub const QUERIES: Self = Self { path: "/v1/observations?limit=72&order=desc", ..Self::CACHED };
    pub const DOWNLOADS: Self =
        Self { clients: 64, path: "/v1/observations?limit=10000&format=csv", may_be_refused: true };

    /// At a low priority, as far as one machine can stand in for clients that are elsewhere.
    pub fn start(self, server: &str, seconds: u64) -> Running {
        let mut wrk = Command::new("nice");
        wrk.args(["wrk", "--threads", "1", "--connections", &self.clients.to_string()]);
        wrk.args(["--duration", &seconds.to_string(), &format!("{server}{}", self.path)]);
        Running(self, wrk.stdout(Stdio::piped()).spawn().unwrap())
    }
}

impl Running {
    /// Requests a second that were served.
    pub fn finish(self) -> f64 {
        let report = String::from_utf8(self.1.wait_with_output().unwrap().stdout).unwrap();
        let words: Vec<&str> = report.split_whitespace().collect();
        let beside = |word, step: isize| {
            let at = words.iter().position(|found| *found == word)?;
            words[at.checked_add_signed(step)?].parse::<f64>().ok()
        };
        let (all, refused) =
            (beside("requests", -1).unwrap(), beside("responses:", 1).unwrap_or(0.0));
        assert!(refused < all && (refused == 0.0 || self.0.may_be_refused), "{report}");
        beside("Requests/sec:", 1).unwrap() * (1.0 - refused / all)
    }
}

/// So that a download has its 10,000 rows.
pub fn import_a_year(rig: &Rig) {
    stdout_of(rig.command(&["import"], "").args(data::write_years(&rig.path(""), 2020..2021)));
}

async fn with_a_year() -> (Rig, Daemon) {
    let rig = Rig::after(".2*72").await;
    import_a_year(&rig);
    let daemon = rig.run(NO_LIMIT).await;
    daemon.reach(Rig::newest()).await;
    (rig, daemon)
}

async fn serve_bare(router: axum::Router) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, router).into_future());
    url
}

/// Requests a second at each server, as the median of three rounds.
fn rates<const N: usize>(load: Load, servers: [&str; N]) -> [f64; N] {
    let rounds = [(); 3].map(|()| servers.map(|server| load.start(server, SECONDS).finish()));
    std::array::from_fn(|which| quantile(rounds.map(|round| round[which]).into(), 0.5))
}

pub async fn from_postgres() {
    let (rig, daemon) = with_a_year().await;
    let pool = sqlx::postgres::PgPoolOptions::new().max_connections(6).test_before_acquire(false);
    let pool = pool.connect_lazy_with(rig.sql_options());
    let query = async move || {
        observations::list(&pool, Channel::P10, Page::newest(72)).await.unwrap().len().to_string()
    };
    let bare = serve_bare(axum::Router::new().fallback(query)).await;
    let [ours, floor] = rates(Load::QUERIES, [&daemon.url, &bare]);
    compare(
        "Six hours of rows from Postgres, 256 connections",
        ours,
        ("the bare query", floor),
        "/s",
        Unset,
    );
}

pub async fn status_under_downloads() {
    let (_rig, daemon) = with_a_year().await;
    let times = async || {
        let mut times = Vec::new();
        for _ in 0..1_000 {
            tokio::time::sleep(Duration::from_millis(10)).await;
            let began = Instant::now();
            assert_eq!(daemon.get("/v1/status").await["database_ok"], true);
            times.push(began.elapsed().as_secs_f64() * 1e3);
        }
        times
    };
    // Past the work of a first start.
    tokio::time::sleep(Duration::from_secs(5)).await;
    let idle = times().await;
    let load = Load::DOWNLOADS.start(&daemon.url, 18);
    let loaded = times().await;
    let served = load.finish();
    let work = format!("Status while 64 clients get {served:.0} downloads a second, median");
    for (work, share, target) in [(&*work, 0.5, Unset), ("The same, p99", 0.99, AtMost(5.0))] {
        compare(
            work,
            quantile(loaded.clone(), share),
            ("idle", quantile(idle.clone(), share)),
            "ms",
            target,
        );
    }
}

pub async fn latest_forecast() {
    let rig = Rig::after(".2*72").await;
    let daemon = rig.run(NO_LIMIT).await;
    daemon.reach(Rig::newest()).await;

    let empty = serve_bare(axum::Router::new().fallback(async || ())).await;

    let port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
        .to_string();
    let workers = std::thread::available_parallelism().unwrap().to_string();
    let mut uvicorn = python();
    uvicorn.args([
        "-m",
        "uvicorn",
        "peer:app",
        "--factory",
        "--log-level",
        "error",
        "--no-access-log",
    ]);
    uvicorn
        .args(["--port", &port, "--workers", &workers])
        .env("PEER_FORECAST", daemon.get_text(PATH).await);
    let (mut uvicorn, peer) = (uvicorn.spawn().unwrap(), format!("http://127.0.0.1:{port}"));
    eventually("the peer", async || reqwest::get(format!("{peer}{PATH}")).await.ok()).await;

    let [ours, floor, theirs] = rates(Load::CACHED, [&daemon.url, &empty, &peer]);
    compare(
        "Latest forecast from its cache, 256 connections",
        ours,
        ("empty axum route", floor),
        "/s",
        AtLeast(0.7),
    );
    compare("The same", ours, ("peer", theirs), "/s", AtLeast(5.0));
    nix::sys::signal::kill(
        nix::unistd::Pid::from_raw(uvicorn.id() as i32),
        nix::sys::signal::SIGTERM,
    )
    .unwrap();
    uvicorn.wait().unwrap();
}
