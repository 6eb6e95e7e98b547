//! Finding Postgres's server programs on this machine.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, anyhow};

const INSTALL_HINT: &str = "install them (apt-get install postgresql, or dnf install \
    postgresql-server), set database.bin_dir, or set database.url to another server";

/// The newest server binaries, or those of the major `version` that made an existing cluster.
pub fn find_binaries(bin_dir: Option<&Path>, version: Option<u32>) -> anyhow::Result<PathBuf> {
    let packaged =
        ["/usr/lib/postgresql", "/usr"].into_iter().flat_map(fs::read_dir).flatten().flatten();
    let packaged = packaged.map(|entry| entry.path().join("bin"));
    let on_path = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect::<Vec<_>>();
    let candidates: Vec<PathBuf> = match bin_dir {
        Some(dir) => vec![std::path::absolute(dir)?],
        None => packaged.chain(on_path).collect(),
    };
    // Through links, so that the client programs of that version are found beside it.
    let resolved =
        |dir: PathBuf| Some(dir.join("initdb").canonicalize().ok()?.parent()?.to_owned());
    let complete = candidates.into_iter().filter_map(resolved);
    let found: Vec<(u32, PathBuf)> =
        complete.filter_map(|dir| Some((major_version(&dir)?, dir))).collect();
    let newest = found
        .iter()
        .max()
        .with_context(|| format!("found no Postgres server binaries; {INSTALL_HINT}"))?;
    let Some(version) = version else { return Ok(newest.1.clone()) };
    let matching = found.iter().find(|(own, _)| *own == version).map(|(_, dir)| dir.clone());
    matching.ok_or_else(|| {
        anyhow!(
            "its data is from Postgres {version}, and the binaries are {}; install Postgres \
             {version}, then upgrade as docs/operations.md describes",
            newest.0
        )
    })
}

fn major_version(dir: &Path) -> Option<u32> {
    let output = Command::new(dir.join("postgres")).arg("--version").output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    text.split(|c: char| !c.is_ascii_digit()).find(|part| !part.is_empty())?.parse().ok()
}
