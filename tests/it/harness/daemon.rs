//! The real binary as a child process, and the folder that it lives in.

use std::{
    fs::{self, File},
    path::PathBuf,
    process::{Child, Command, ExitStatus},
    sync::atomic::{AtomicUsize, Ordering},
};

use chrono::TimeDelta;
use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use reqwest::{Method, RequestBuilder};
use sepcast::{
    clock::DrillClock,
    domain::{Channel, Sample},
    products::Registry,
};
use serde_json::Value;
use sqlx::{ConnectOptions, PgConnection, postgres::PgConnectOptions};
use tempfile::TempDir;

use super::{Time, Upstream, eventually, sepcast};

pub const TOKEN: &str = "a-token-for-the-tests";

/// A `[schedule]` table that polls every second, for tests on a clock at real speed.
pub const EVERY_SECOND: &str = "[schedule]\npoll = '* * * * * *'\n";

/// Settings that poll every second, and let the API subscribe receivers on loopback.
pub fn with_api() -> String {
    format!(
        "{EVERY_SECOND}[server]\ntoken = {TOKEN:?}\n[delivery]\nallow_private_targets = true\ntimeout_seconds = 2\n"
    )
}

/// The variable that holds the command line of [`Rig::test_as_command`].
const ARGUMENTS: &str = "TEST_COMMAND_LINE";

/// Does nothing unless [`Rig::test_as_command`] started this program.
pub fn run_as_command(products: impl FnOnce() -> Registry) {
    if let Ok(arguments) = std::env::var(ARGUMENTS) {
        std::process::exit(sepcast::cli::main(products(), arguments.split(' ').map(Into::into)));
    }
}

/// A data folder and an upstream, for one test.
pub struct Rig {
    pub upstream: Upstream,
    folder: TempDir,
    launches: AtomicUsize,
}

impl Rig {
    /// The drill's clock reads `start` now, and runs at `speed`.
    pub async fn new(start: Time, speed: f64, samples: Vec<Sample>) -> Self {
        let upstream = Upstream::start(start, speed, samples).await;
        Self { upstream, folder: TempDir::new().unwrap(), launches: 0.into() }
    }

    /// At real speed, with `p10` rows of `values` whose newest has just arrived.
    pub async fn after(values: &str) -> Self {
        let mut samples = super::rows(Channel::P10, Rig::newest(), values);
        let length = samples.last().map_or(TimeDelta::zero(), |last| last.time - Rig::newest());
        samples.iter_mut().for_each(|sample| sample.time -= length);
        Self::new(Rig::newest() + super::minutes(10), 1.0, samples).await
    }

    /// The stamp of the newest row of [`Rig::after`].
    pub fn newest() -> Time {
        super::time("2030-01-10T12:00:00Z")
    }

    /// Adds up to two `p10` rows after the newest, and serves them at once.
    pub fn add_rows(&self, values: &str) {
        let mut served = self.upstream.served();
        let newest = served.primary.iter().map(|sample| sample.time).max().unwrap();
        served.primary.extend(super::rows(Channel::P10, newest + super::minutes(5), values));
        served.proton_delay = TimeDelta::zero();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Sets the clock of the upstream, and of daemons started from now on.
    pub fn set_clock(&self, start: Time, speed: f64) {
        self.upstream.served().clock =
            DrillClock { start, speed, anchor: Some(chrono::Utc::now()) };
    }

    /// A command whose feeds, clock and data folder are the rig's, and whose config file is `toml`.
    pub fn command(&self, arguments: &[&str], toml: &str) -> Command {
        let config =
            self.path(&format!("config-{}.toml", self.launches.fetch_add(1, Ordering::Relaxed)));
        fs::write(&config, toml).unwrap();
        let (url, clock) = (&self.upstream.url, self.upstream.served().clock);
        let mut command = sepcast();
        command.args(arguments).current_dir(&self.folder).env("SEPCAST_CONFIG", config).envs([
            ("SEPCAST_SERVER__LISTEN", "127.0.0.1:0".into()),
            ("SEPCAST_LOG__FORMAT", "json".into()),
            ("SEPCAST_FEEDS__SWPC_URL", url.clone()),
            ("SEPCAST_FEEDS__OMNI_URL", format!("{url}/omni")),
            ("SEPCAST_FEEDS__ISWA_URL", format!("{url}/iswa")),
            ("SEPCAST_FEEDS__DONKI_URL", format!("{url}/donki")),
            ("SEPCAST_FEEDS__JSOC_URL", format!("{url}/jsoc")),
            ("SEPCAST_CLOCK__START", clock.start.to_rfc3339()),
            ("SEPCAST_CLOCK__SPEED", clock.speed.to_string()),
            ("SEPCAST_CLOCK__ANCHOR", clock.anchor.unwrap().to_rfc3339()),
        ]);
        command
    }

    /// The same for a sepcast with more products or instruments: this program, started so that
    /// it runs only the ignored `test`, which calls [`run_as_command`].
    pub fn test_as_command(&self, test: &str, arguments: &str) -> Command {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args([test, "--exact", "--ignored", "--nocapture"]).current_dir(&self.folder);
        for (name, value) in self.command(&[], "").get_envs() {
            command.envs(value.map(|value| (name, value)));
        }
        command.env(ARGUMENTS, format!("sepcast {arguments}"));
        command
    }

    /// `sepcast run`, once it listens.
    pub async fn run(&self, toml: &str) -> Daemon {
        self.launch(&mut self.command(&["run"], toml)).listening().await
    }

    pub fn launch(&self, command: &mut Command) -> Daemon {
        let log = self.path(&format!("log-{}", self.launches.fetch_add(1, Ordering::Relaxed)));
        let child = command.stderr(File::create(&log).unwrap()).spawn().unwrap();
        let client = reqwest::Client::builder().no_proxy().build().unwrap();
        Daemon { child, log, url: String::new(), client }
    }

    /// A connection to the embedded server, while a daemon runs it.
    pub async fn sql(&self) -> PgConnection {
        self.sql_options().connect().await.unwrap()
    }

    pub fn sql_options(&self) -> PgConnectOptions {
        let options = PgConnectOptions::new_without_pgpass().socket(self.path("data/postgres"));
        options.port(5432).username("sepcast").database("postgres")
    }

    pub async fn count(&self, from: &str) -> i64 {
        sqlx::query_scalar(&format!("SELECT count(*) FROM {from}"))
            .fetch_one(&mut self.sql().await)
            .await
            .unwrap()
    }
}

pub struct Daemon {
    pub url: String,
    child: Child,
    log: PathBuf,
    client: reqwest::Client,
}

impl Daemon {
    pub async fn listening(mut self) -> Self {
        self.url = eventually("the daemon to listen", async || {
            let exited = self.child.try_wait().unwrap();
            let log = self.log();
            let address = log.lines().find_map(|line| {
                Some(serde_json::from_str::<Value>(line).ok()?["address"].as_str()?.to_owned())
            });
            assert!(address.is_some() || exited.is_none(), "the daemon exited: {log}");
            address.map(|address| format!("http://{address}"))
        })
        .await;
        self
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, format!("{}{path}", self.url))
    }

    /// The status and JSON of a request with the test token.
    pub async fn call(&self, method: Method, path: &str, body: Option<Value>) -> (u16, Value) {
        let request = self.request(method, path).bearer_auth(TOKEN);
        let reply = body.iter().fold(request, RequestBuilder::json).send().await.unwrap();
        (reply.status().as_u16(), reply.json().await.unwrap_or_default())
    }

    pub async fn get(&self, path: &str) -> Value {
        let (status, json) = self.call(Method::GET, path, None).await;
        assert_eq!(status, 200, "{path}: {json}");
        json
    }

    pub async fn get_text(&self, path: &str) -> String {
        let reply = self.request(Method::GET, path).bearer_auth(TOKEN).send().await.unwrap();
        reply.error_for_status().unwrap().text().await.unwrap()
    }

    /// The items of every page.
    pub async fn items(&self, path: &str) -> Vec<Value> {
        let (mut items, mut target) = (Vec::new(), path.to_owned());
        loop {
            let page = self.get(&target).await;
            items.extend(page["items"].as_array().unwrap().iter().cloned());
            let Some(next) = page["next"].as_str() else { return items };
            target = format!("{path}{}cursor={next}", if path.contains('?') { '&' } else { '?' });
        }
    }

    pub async fn status_when(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        eventually(what, async || Some(self.get("/v1/status").await).filter(&holds)).await
    }

    /// Waits until the `p10` row at `stamp` has been processed.
    pub async fn reach(&self, stamp: Time) -> Value {
        let newest =
            |status: &Value| status["thresholds"][0]["data_time"].as_str().map(super::time);
        self.status_when("a row", |status| newest(status) >= Some(stamp)).await
    }

    /// A feed's entry in the status, once it `holds`.
    pub async fn feed_when(&self, name: &str, holds: impl Fn(&Value) -> bool) -> Value {
        eventually(name, async || {
            let feeds = self.get("/v1/status").await["feeds"].take();
            feeds.as_array()?.iter().find(|feed| feed["name"] == name && holds(feed)).cloned()
        })
        .await
    }

    /// The newest delivery that `query` selects, once there is one.
    pub async fn delivery_when(&self, query: &str) -> Value {
        eventually(query, async || self.items(&format!("/v1/deliveries?{query}")).await.pop()).await
    }

    pub async fn logs(&self, text: &str) {
        eventually(text, async || self.log().contains(text).then_some(())).await;
    }

    /// The reply of `/readyz`, once it has that status.
    pub async fn readiness(&self, expected: u16) -> Value {
        eventually("readiness", async || {
            let (status, reply) = self.call(Method::GET, "/readyz", None).await;
            (status == expected).then_some(reply)
        })
        .await
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.pid() as i32), signal).unwrap();
    }

    pub async fn exit(&mut self) -> ExitStatus {
        eventually("the daemon to exit", async || self.child.try_wait().unwrap()).await
    }

    /// A clean stop, which must succeed.
    pub async fn stop(mut self) {
        self.signal(Signal::SIGTERM);
        assert!(self.exit().await.success());
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<&str> = log.lines().filter(|line| !line.contains("HTTP 404")).collect();
            eprintln!(
                "--- the daemon's log ends:\n{}",
                lines[lines.len().saturating_sub(25)..].join("\n")
            );
        }
        if let Ok(None) = self.child.try_wait() {
            self.signal(Signal::SIGCONT);
            self.signal(Signal::SIGTERM);
            let _ = self.child.wait();
        }
    }
}
