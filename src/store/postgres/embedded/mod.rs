//! A private Postgres in the data folder, run from the machine's own server binaries.
//!
//! Whichever process holds the folder's lock supervises the server; others only connect. The
//! folder is named as `/proc/self/fd/N`, which works where the server's user may not enter the
//! folders above it, and where the true path is too long for a Unix socket.

mod binaries;
mod log;

use std::{
    fs::{self, File},
    os::{
        fd::{AsRawFd, BorrowedFd},
        unix::{
            fs::{DirBuilderExt, MetadataExt, chown},
            process::CommandExt,
        },
    },
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::mpsc::{self, RecvTimeoutError},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Context, bail, ensure};
use nix::{
    fcntl::{FcntlArg, FdFlag, fcntl},
    sys::{
        prctl,
        signal::{Signal, kill},
    },
    unistd::{self, Gid, Pid, Uid, User},
};
use sqlx::{Connection, postgres::PgConnectOptions};

use super::connect::connect;

pub use self::binaries::find_binaries;

const ROLE: &str = "sepcast";
const START_TIME_LIMIT: Duration = Duration::from_secs(120);
const MAX_FAILED_STARTS: usize = 5;
const CHECK_INTERVAL: Duration = Duration::from_millis(100);
const RESTART_DELAY: Duration = Duration::from_secs(1);

pub struct Embedded {
    folder: File,
    supervisor: Option<Supervisor>,
}

struct Supervisor {
    /// Dropping this stops the thread.
    stop: mpsc::Sender<()>,
    thread: JoinHandle<()>,
}

impl Embedded {
    pub async fn start(data_dir: &Path, bin_dir: Option<&Path>) -> anyhow::Result<Self> {
        let cluster = Cluster::prepare(data_dir, bin_dir)
            .with_context(|| format!("cannot start Postgres in {}", data_dir.display()))?;
        let folder = cluster.folder.try_clone()?;
        let log = cluster.log_path();
        let (stop, stopped) = mpsc::channel();
        let (report_exit, exits) = mpsc::channel();
        let thread = thread::Builder::new()
            .name("postgres".into())
            .spawn(move || cluster.supervise(&stopped, &report_exit))?;
        let embedded = Self { folder, supervisor: Some(Supervisor { stop, thread }) };

        let began = Instant::now();
        let mut failed_starts = 0;
        loop {
            let error = match connect(&embedded.connect_options()).await {
                Ok(connection) => {
                    connection.close().await?;
                    return Ok(embedded);
                }
                Err(error) => error,
            };
            failed_starts += exits.try_iter().count();
            if failed_starts >= MAX_FAILED_STARTS || began.elapsed() > START_TIME_LIMIT {
                bail!("{error}; {} ends with: {}", log.display(), log::last_lines(&log));
            }
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
    }

    pub fn connect_options(&self) -> PgConnectOptions {
        let options =
            PgConnectOptions::new_without_pgpass().ssl_mode(sqlx::postgres::PgSslMode::Disable);
        options.socket(short_path(&self.folder)).port(5432).username(ROLE).database("postgres")
    }
}

impl Drop for Embedded {
    fn drop(&mut self) {
        if let Some(Supervisor { stop, thread }) = self.supervisor.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

struct Cluster {
    data_dir: PathBuf,
    /// `data_dir/postgres`. It holds the socket too, so its mode keeps other users out.
    folder: File,
    lock: File,
    binaries: PathBuf,
    /// Postgres refuses to run as root.
    user: Option<(Uid, Gid)>,
}

impl Cluster {
    fn prepare(data_dir: &Path, bin_dir: Option<&Path>) -> anyhow::Result<Self> {
        fs::create_dir_all(data_dir)?;
        let path = data_dir.join("postgres");
        // Two processes that start together must not both create the cluster.
        let setup_lock = File::open(data_dir)?;
        setup_lock.lock()?;
        let version_file = fs::read_to_string(path.join("PG_VERSION")).unwrap_or_default();
        let binaries = find_binaries(bin_dir, version_file.trim().parse().ok())?;
        let user = server_user(&path)?;
        if !path.exists() {
            initialise(data_dir, &binaries, user)?;
        }
        let lock = File::create(data_dir.join("postgres.lock"))?;
        Ok(Self { data_dir: data_dir.to_owned(), folder: File::open(path)?, lock, binaries, user })
    }

    fn log_path(&self) -> PathBuf {
        self.data_dir.join("postgres.log")
    }

    fn supervise(self, stopped: &mpsc::Receiver<()>, exits: &mpsc::Sender<()>) {
        let mut server: Option<Child> = None;
        let mut pause = Duration::ZERO;
        while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
            pause = CHECK_INTERVAL;
            if let Some(child) = &mut server {
                // If the disk is full, Postgres reports that itself.
                let _ = log::rotate_if_long(&self.log_path());
                if let Ok(Some(status)) = child.try_wait() {
                    tracing::warn!("the embedded Postgres stopped ({status}); starting it again");
                    server = None;
                    pause = RESTART_DELAY;
                    let _ = exits.send(());
                }
            } else if self.lock.try_lock().is_ok() && self.remove_stale_lock_files() {
                match self.spawn() {
                    Ok(child) => server = Some(child),
                    Err(error) => {
                        tracing::error!("cannot start the embedded Postgres: {error:#}");
                        pause = RESTART_DELAY;
                        let _ = exits.send(());
                    }
                }
            }
        }
        if let Some(mut child) = server {
            let _ = kill(Pid::from_raw(child.id() as i32), Signal::SIGINT);
            let _ = child.wait();
        }
    }

    /// Removes what a `kill -9` left. Returns false while an earlier server is still shutting down.
    fn remove_stale_lock_files(&self) -> bool {
        let folder = short_path(&self.folder);
        let pid_file = fs::read_to_string(folder.join("postmaster.pid")).unwrap_or_default();
        let pid = pid_file.lines().next().unwrap_or("none");
        if self.is_served_by(pid) {
            return false;
        }
        let _ = fs::remove_file(folder.join("postmaster.pid"));
        let _ = fs::remove_file(folder.join(".s.PGSQL.5432.lock"));
        true
    }

    /// A dead process has no working folder, and one that reuses its number has a different one.
    fn is_served_by(&self, pid: &str) -> bool {
        match fs::metadata(format!("/proc/{pid}/cwd")) {
            Ok(working) => self.folder.metadata().is_ok_and(|cluster| {
                cluster.dev() == working.dev() && cluster.ino() == working.ino()
            }),
            Err(error) if error.kind() == std::io::ErrorKind::PermissionDenied => {
                let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
                stat.contains("(postgres)") && !stat.contains("(postgres) Z")
            }
            Err(_) => false,
        }
    }

    fn spawn(&self) -> anyhow::Result<Child> {
        let log = File::options().create(true).append(true).open(self.log_path())?;
        let mut command = server_command(&self.binaries.join("postgres"), &self.folder, self.user);
        command.arg("-k").arg(short_path(&self.folder));
        // Statements can hold a subscriber's secret, so they stay out of the log.
        let settings = [
            "listen_addresses=",
            "port=5432",
            "log_min_error_statement=panic",
            "log_checkpoints=off",
        ];
        command.args(settings.iter().flat_map(|setting| ["-c", setting]));
        Ok(command.stdout(Stdio::null()).stderr(log).spawn()?)
    }
}

/// Builds the cluster under another name and then renames it, so that none is ever half made.
fn initialise(data_dir: &Path, binaries: &Path, user: Option<(Uid, Gid)>) -> anyhow::Result<()> {
    let new = data_dir.join("postgres.new");
    let _ = fs::remove_dir_all(&new);
    fs::DirBuilder::new().mode(0o700).create(&new)?;
    if let Some((uid, gid)) = user {
        chown(&new, Some(uid.as_raw()), Some(gid.as_raw()))?;
    }
    let folder = File::open(&new)?;
    let mut initdb = server_command(&binaries.join("initdb"), &folder, user);
    initdb.args(["--username", ROLE, "--auth=trust", "--encoding=UTF8", "--locale=C"]);
    let output =
        initdb.output().with_context(|| format!("cannot run {}/initdb", binaries.display()))?;
    ensure!(
        output.status.success(),
        "initdb failed: {}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(fs::rename(new, data_dir.join("postgres"))?)
}

/// A command on the cluster in `folder`, which stops when the thread that starts it dies.
fn server_command(program: &Path, folder: &File, user: Option<(Uid, Gid)>) -> Command {
    let mut command = Command::new(program);
    command.arg("-D").arg(short_path(folder)).current_dir("/").stdin(Stdio::null());
    command.env_clear().env("PATH", "/usr/bin:/bin").env("TZ", "UTC").process_group(0);
    if let Some((uid, gid)) = user {
        command.uid(uid.as_raw()).gid(gid.as_raw());
    }
    let descriptor = folder.as_raw_fd();
    // SAFETY: the closure makes two system calls and allocates nothing, and the caller keeps
    // `folder` open until the command has started.
    unsafe {
        command.pre_exec(move || {
            fcntl(BorrowedFd::borrow_raw(descriptor), FcntlArg::F_SETFD(FdFlag::empty()))?;
            Ok(prctl::set_pdeathsig(Signal::SIGINT)?)
        });
    }
    command
}

fn short_path(folder: &File) -> PathBuf {
    format!("/proc/self/fd/{}", folder.as_raw_fd()).into()
}

fn server_user(cluster: &Path) -> anyhow::Result<Option<(Uid, Gid)>> {
    if !unistd::geteuid().is_root() {
        return Ok(None);
    }
    if let Ok(existing) = fs::metadata(cluster) {
        ensure!(
            existing.uid() != 0,
            "{} belongs to root; chown -R it to the user postgres",
            cluster.display()
        );
        return Ok(Some((existing.uid().into(), existing.gid().into())));
    }
    let user = ["postgres", "nobody"].iter().find_map(|name| User::from_name(name).ok()?);
    let user = user.context("there is no user postgres or nobody to run it as")?;
    Ok(Some((user.uid, user.gid)))
}
