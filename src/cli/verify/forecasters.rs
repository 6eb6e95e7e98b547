//! The forecasters that `verify` is given, each read from a file or from a folder of Scoreboard files.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use walkdir::WalkDir;

use crate::{
    domain::{Channel, Limit, Row, Slot},
    history::Grid,
    skill::{Bulletin, Issued, TrackRecord, standing_at},
    sources::files::{hindcast_csv, scoreboard_json},
    text,
};

/// Each forecaster at `path` by name, with its record over `observed`. A folder can hold several.
pub fn read_forecasters(
    path: &Path,
    limit: Limit,
    observed: &Grid,
) -> anyhow::Result<Vec<(String, TrackRecord)>> {
    let rows = observed.rows(limit.channel);
    let mut records = Vec::new();
    for (name, issued) in read(path, limit, rows).with_context(|| path.display().to_string())? {
        let mut record = TrackRecord::new(limit, rows.to_vec());
        record.enter_all(&issued, observed.rows(Channel::P10));
        records.push((name, record));
    }
    let shares_time = records.iter().any(|(_, record)| record.rows_covered() > 0);
    ensure!(
        shares_time,
        "{}: its forecasts of {limit} and the observed files share no time",
        path.display()
    );
    Ok(records)
}

fn read(
    path: &Path,
    limit: Limit,
    rows: &[Row],
) -> anyhow::Result<Vec<(String, BTreeMap<Slot, Issued>)>> {
    let mut models: BTreeMap<String, Vec<Bulletin>> = BTreeMap::new();
    let mut add = |text: &str| {
        let (name, bulletins) = scoreboard_json::parse(text, limit)?;
        models.entry(name).or_default().extend(bulletins);
        anyhow::Ok(())
    };
    if path.is_dir() {
        let files = json_files(path)?;
        ensure!(!files.is_empty(), "the folder holds no .json file of the SEP Scoreboard");
        for file in files {
            text::read(&file)
                .and_then(|text| add(&text))
                .with_context(|| file.display().to_string())?;
        }
    } else {
        let text = text::read(path)?;
        if !text.trim_start().starts_with('{') {
            return Ok(vec![(
                path.display().to_string(),
                hindcast_csv::parse(&text, limit.channel)?,
            )]);
        }
        add(&text)?;
    }
    Ok(models.into_iter().map(|(name, own)| (name, standing_at(rows, own))).collect())
}

fn json_files(folder: &Path) -> walkdir::Result<Vec<PathBuf>> {
    let paths = WalkDir::new(folder)
        .sort_by_file_name()
        .into_iter()
        .map(|entry| entry.map(|own| own.into_path()));
    let mut files = paths.collect::<walkdir::Result<Vec<_>>>()?;
    files.retain(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("json")));
    Ok(files)
}
