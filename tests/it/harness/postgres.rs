//! A Postgres apart from any daemon, behind a link on loopback that a test can cut.

use std::{fs, path::PathBuf};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use sepcast::store::postgres::{database::Database, settings::DatabaseSettings};
use tempfile::TempDir;
use tokio::{
    net::{TcpListener, TcpStream, UnixStream},
    sync::watch,
};

pub struct Postgres {
    pub url: String,
    pub database: Database,
    cut: watch::Sender<bool>,
    folder: TempDir,
}

impl Postgres {
    pub async fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let config = DatabaseSettings { data_dir: folder.path().into(), ..Default::default() };
        let database = Database::reach(&config).await.unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!(
            "postgres://sepcast:database-password@{}/postgres",
            listener.local_addr().unwrap()
        );
        let (cut, socket) =
            (watch::Sender::new(false), folder.path().join("postgres/.s.PGSQL.5432"));
        let state = cut.subscribe();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(relay(client, socket.clone(), state.clone()));
            }
        });
        Self { url, database, cut, folder }
    }

    /// A `[database]` table for this server.
    pub fn config(&self) -> String {
        format!("[database]\nurl = {:?}\noutage_notice_seconds = 1\n", self.url)
    }

    /// While it is cut, nothing passes and nothing is refused, as with a pulled cable.
    pub fn cut_link(&self, cut: bool) {
        self.cut.send_replace(cut);
    }

    /// Its supervisor starts it again a second later.
    pub fn signal(&self, signal: Signal) {
        let pid_file =
            fs::read_to_string(self.folder.path().join("postgres/postmaster.pid")).unwrap();
        kill(Pid::from_raw(pid_file.lines().next().unwrap().parse().unwrap()), signal).unwrap();
    }
}

async fn relay(mut client: TcpStream, socket: PathBuf, mut cut: watch::Receiver<bool>) {
    let Ok(mut server) = UnixStream::connect(socket).await else { return };
    client.set_nodelay(true).unwrap();
    tokio::select! {
        biased;
        _ = cut.wait_for(|cut| *cut) => {}
        _ = tokio::io::copy_bidirectional(&mut client, &mut server) => return,
    }
    let _ = cut.wait_for(|cut| !cut).await;
}
