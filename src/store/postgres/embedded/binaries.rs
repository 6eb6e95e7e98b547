//! Finding Postgres's server programs on this machine.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, anyhow};

const INSTALL_HINT: &str = "install them (apt-get install postgresql, or dnf install \
    postgresql-server), set database.bin_dir, or set database.url to another server";

/// Ordered by version first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Installation {
    major_version: u32,
    bin_dir: PathBuf,
}

/// The newest server binaries, or those of the major `version` that made an existing cluster.
pub fn find_binaries(bin_dir: Option<&Path>, version: Option<u32>) -> anyhow::Result<PathBuf> {
    let candidates = match bin_dir {
        Some(dir) => vec![std::path::absolute(dir)?],
        None => usual_bin_dirs(),
    };
    let installations: Vec<_> = candidates.iter().filter_map(|dir| installation_in(dir)).collect();
    let newest = installations
        .iter()
        .max()
        .with_context(|| format!("found no Postgres server binaries; {INSTALL_HINT}"))?;
    let Some(version) = version else { return Ok(newest.bin_dir.clone()) };
    match installations.iter().find(|installation| installation.major_version == version) {
        Some(installation) => Ok(installation.bin_dir.clone()),
        None => Err(anyhow!(
            "its data is from Postgres {version}, and the binaries are {}; install Postgres \
             {version}, then upgrade as docs/operations.md describes",
            newest.major_version
        )),
    }
}

/// Where packages put the binaries, such as `/usr/lib/postgresql/17/bin`, and then the `PATH`.
fn usual_bin_dirs() -> Vec<PathBuf> {
    let mut dirs = Vec::new();
    for parent in ["/usr/lib/postgresql", "/usr"] {
        if let Ok(entries) = fs::read_dir(parent) {
            dirs.extend(entries.flatten().map(|entry| entry.path().join("bin")));
        }
    }
    dirs.extend(env::split_paths(&env::var_os("PATH").unwrap_or_default()));
    dirs
}

fn installation_in(dir: &Path) -> Option<Installation> {
    // Links are followed, so that the client programs of that version are found beside it.
    let bin_dir = dir.join("initdb").canonicalize().ok()?.parent()?.to_owned();
    Some(Installation { major_version: major_version(&bin_dir)?, bin_dir })
}

fn major_version(dir: &Path) -> Option<u32> {
    let output = Command::new(dir.join("postgres")).arg("--version").output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    text.split(|c: char| !c.is_ascii_digit()).find(|part| !part.is_empty())?.parse().ok()
}
