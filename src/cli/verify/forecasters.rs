//! The forecasters that `verify` is given, each read from a file or from a folder of Scoreboard files.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsString,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use serde::Serialize;
use walkdir::WalkDir;

use crate::{
    domain::{Limit, Row, listed, quoted},
    skill::{FigureScore, TrackRecord, WindowForecast, windows},
    sources::files::{
        Hints,
        forecasts::{
            forecast_table::{self, HindcastExtras},
            scoreboard_json::{self, Submission},
        },
    },
    text,
};

pub struct Forecaster {
    pub name: String,
    pub record: TrackRecord,
    /// Without them it is scored only on its chances and fluxes.
    pub gives_warnings: bool,
    windows: Vec<WindowForecast>,
}

impl Forecaster {
    pub fn figure_scores(&self) -> Vec<FigureScore> {
        let mut scores = FigureScore::of_record(&self.record);
        scores.extend(windows::figure_scores(&self.record, &self.windows));
        scores
    }
}

/// A file or a model that was left out.
#[derive(Serialize)]
pub struct NotScored {
    pub name: String,
    pub why: String,
}

/// Reads each forecaster as a record over the same observed rows.
pub struct Forecasters<'a> {
    limit: Limit,
    rows: &'a [Row],
    hints: &'a Hints,
    pub scored: Vec<Forecaster>,
    pub not_scored: Vec<NotScored>,
    /// Those of the first forecaster that is scored. Only a hindcast has any.
    pub extras: HindcastExtras,
}

impl<'a> Forecasters<'a> {
    pub fn new(limit: Limit, rows: &'a [Row], hints: &'a Hints) -> Self {
        Self {
            limit,
            rows,
            hints,
            scored: Vec::new(),
            not_scored: Vec::new(),
            extras: HindcastExtras::default(),
        }
    }

    /// Adds the forecasters at `path`, where a folder can hold several.
    pub fn read(&mut self, path: &Path) -> anyhow::Result<()> {
        self.read_path(path).with_context(|| path.display().to_string())
    }

    fn read_path(&mut self, path: &Path) -> anyhow::Result<()> {
        if path.is_dir() {
            return self.read_folder(path);
        }
        let text = text::read(path)?;
        if text.trim_start().starts_with('{') {
            let submission = self.parse_submission(path, &text, &BTreeMap::new())?;
            self.add_models(vec![submission]);
            return Ok(());
        }
        let table = forecast_table::parse(&text, self.limit.channel, self.hints)?;
        let mut record = TrackRecord::new(self.limit, self.rows.to_vec());
        record.insert_all(&table.issued);
        ensure!(
            record.rows_covered() > 0,
            "its forecasts of {} and the observed files share no time",
            self.limit
        );
        self.scored.push(Forecaster {
            name: path.display().to_string(),
            record,
            gives_warnings: table.gives_warnings,
            windows: table.chances,
        });
        if self.scored.len() == 1 {
            self.extras = forecast_table::parse_extras(&text, self.hints)?;
        }
        Ok(())
    }

    /// A bad file costs only itself, as in SPHINX.
    fn read_folder(&mut self, folder: &Path) -> anyhow::Result<()> {
        let mut json_files = Vec::new();
        let mut other_files = BTreeMap::new();
        for entry in WalkDir::new(folder).sort_by_file_name() {
            let entry = entry?;
            if entry.path().extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json")) {
                json_files.push(entry.into_path());
            } else {
                other_files.insert(entry.file_name().to_owned(), entry.into_path());
            }
        }
        ensure!(!json_files.is_empty(), "the folder holds no .json file of the SEP Scoreboard");
        let mut submissions = Vec::new();
        for file in json_files {
            match text::read(&file)
                .and_then(|text| self.parse_submission(&file, &text, &other_files))
            {
                Ok(submission) => submissions.push(submission),
                Err(error) => self.leave_out(file.display().to_string(), format!("{error:#}")),
            }
        }
        self.add_models(submissions);
        Ok(())
    }

    /// A profile is looked for beside its submission, and then among `other_files`, since iSWA
    /// keeps the two in different folders. Only the last part of its name counts.
    fn parse_submission(
        &self,
        path: &Path,
        text: &str,
        other_files: &BTreeMap<OsString, PathBuf>,
    ) -> anyhow::Result<Submission> {
        scoreboard_json::parse(text, self.limit, |name| {
            let name = Path::new(name)
                .file_name()
                .with_context(|| format!("{} is no file", quoted(name)))?;
            let beside = path.with_file_name(name);
            let elsewhere = other_files.get(name).filter(|_| !beside.exists());
            text::read(elsewhere.unwrap_or(&beside))
        })
    }

    fn add_models(&mut self, submissions: Vec<Submission>) {
        let mut models: BTreeMap<String, (Vec<WindowForecast>, BTreeSet<String>)> = BTreeMap::new();
        for submission in submissions {
            let (forecasts, others) = models.entry(submission.model).or_default();
            forecasts.extend(submission.forecasts);
            others.extend(submission.others);
        }
        for (name, (forecasts, others)) in models {
            if forecasts.is_empty() {
                let others: Vec<String> = others.into_iter().take(5).collect();
                let what = if others.is_empty() { "absent".into() } else { listed(&others) };
                self.leave_out(
                    name,
                    format!("its forecasts are {what}, and {} is scored", self.limit),
                );
                continue;
            }
            let mut record = TrackRecord::new(self.limit, self.rows.to_vec());
            record.insert_all(&windows::warnings_at(&record, &forecasts));
            let gives_warnings = forecasts.iter().any(|forecast| forecast.is_warning.is_some());
            let (first, last) = (self.rows[0].time(), self.rows[self.rows.len() - 1].time());
            if forecasts.iter().any(|forecast| forecast.issued_at <= last && forecast.end > first) {
                self.scored.push(Forecaster { name, record, gives_warnings, windows: forecasts });
            } else {
                self.leave_out(name, "its forecasts and the observed files share no time".into());
            }
        }
    }

    fn leave_out(&mut self, name: String, why: String) {
        eprintln!("{name} is not scored: {why}");
        self.not_scored.push(NotScored { name, why });
    }
}
