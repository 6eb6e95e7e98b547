//! `sepcast doctor`: each thing that the daemon needs, tried for real, with the cure for a fault.

mod feeds;
mod gpu;

use std::{fs, path::PathBuf, time::Duration};

use anyhow::{Context, anyhow, ensure};
use serde::{Deserialize, Serialize};

use super::{products::registry, remote::printable, run::ConfigArg};
use crate::{
    clock::Clock,
    config::Config,
    domain::{Time, counted, spoken},
    inference::model::{DeviceChoice, Model, cuda_devices},
    notify::readiness::{NO_HEARTBEAT, NO_RECEIVER, Readiness},
    products::PROTONS,
    sources::feeds::{fetch::Fetcher, tape::Tape},
    store::{
        database::{Database, Plans},
        embedded,
    },
    text,
};

const LABEL_FILE: &str = "saved.json";

#[derive(clap::Args)]
#[command(
    after_help = "It sends no webhook and migrates nothing.\n\nExamples:\n  sepcast doctor --config config.toml\n  \
    sepcast doctor --save replies\n  sepcast doctor --replay replies"
)]
pub struct Args {
    /// Keep each feed's raw reply in DIR, to send with a report of a fault
    #[arg(long, value_name = "DIR")]
    save: Option<PathBuf>,
    /// Check only the replies that --save kept, as of their time, and ask no server
    #[arg(long, value_name = "DIR", conflicts_with = "save")]
    replay: Option<PathBuf>,
    #[command(flatten)]
    config: ConfigArg,
}

/// Of a folder of replies.
#[derive(Serialize, Deserialize)]
struct Label {
    saved_at: Time,
    version: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Need {
    /// Without it there are no warnings.
    Vital,
    Useful,
}

#[derive(Default)]
struct Checkup {
    vital_faults: usize,
}

impl Checkup {
    fn note(&mut self, subject: &str, need: Need, finding: anyhow::Result<String>, cure: &str) {
        match finding {
            Ok(finding) => println!("ok    {subject}: {finding}"),
            Err(fault) => {
                let mark = if need == Need::Vital { "FAIL" } else { "warn" };
                println!(
                    "{mark}  {subject}: {}\n      To mend: {cure}",
                    printable(&format!("{fault:#}"))
                );
                self.vital_faults += usize::from(need == Need::Vital);
            }
        }
    }
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let mut checkup = Checkup::default();
    match args.config.load() {
        Ok(config) => {
            if args.replay.is_none() {
                examine(&mut checkup, &config).await;
            }
            examine_feeds(&mut checkup, &config, args).await?;
        }
        Err(error) => checkup.note(
            "config",
            Need::Vital,
            Err(error),
            "correct that key; config.toml in the source explains each",
        ),
    }
    ensure!(checkup.vital_faults == 0, "{} failed", counted(checkup.vital_faults, "check"));
    Ok(())
}

async fn examine(checkup: &mut Checkup, config: &Config) {
    use Need::{Useful, Vital};
    checkup.note(
        "config",
        Vital,
        Ok(format!("valid, polling by \"{}\"", config.schedule.poll)),
        "",
    );
    examine_receivers(checkup, config).await;
    let cure = "start that server, or correct database.url; without a url, see that database.data_dir is writable";
    checkup.note("database", Vital, database(config).await, cure);
    let (need, finding) = (
        if config.models.device == DeviceChoice::Cuda { Vital } else { Useful },
        gpu::examine(config.models.device),
    );
    checkup.note("device", need, finding, gpu::CURE);

    let models = &config.models;
    let choice = if cuda_devices() > 0 { models.device } else { DeviceChoice::Cpu };
    let wanted =
        registry().names().into_iter().map(|product| (product, product, models.dir.as_deref()));
    for (name, product, dir) in
        wanted.chain(models.shadow_dir.as_deref().map(|dir| ("shadow", PROTONS, Some(dir))))
    {
        let finding = registry().locate(dir, product).and_then(|(bundle, _)| {
            let device = Model::load(&bundle, choice)?.place().name();
            Ok(format!("{} from {} passes on the {device}", bundle.manifest.name, bundle.origin))
        });
        let cure =
            "export the bundle again, or take its folder out of the config to use the built-in one";
        checkup.note(
            &format!("bundle {name}"),
            if name == PROTONS { Vital } else { Useful },
            finding,
            cure,
        );
    }
}

async fn examine_receivers(checkup: &mut Checkup, config: &Config) {
    // Without a database that is ready, the config's webhooks are all that there is.
    let stored = stored_readiness(config).await.ok();
    let receivers = stored.as_ref().map_or(config.endpoints.len(), |stored| stored.receivers);
    let finding = match receivers {
        0 => Err(anyhow!(NO_RECEIVER)),
        _ => Ok(counted(receivers, "receiver")),
    };
    checkup.note("webhooks", Need::Useful, finding, "add a [[webhooks]] table");
    for id in stored.map(|stored| stored.disabled).unwrap_or_default() {
        let fault = anyhow!("{id} answered 410 Gone, and is sent nothing");
        let cure = "change its url, or mend the receiver and send it a test";
        checkup.note("webhooks", Need::Useful, Err(fault), cure);
    }
    let finding = config.delivery.heartbeat.as_ref().map(|_| "set".into()).context(NO_HEARTBEAT);
    let cure = "set delivery.heartbeat_url to a dead man's switch";
    checkup.note("heartbeat", Need::Useful, finding, cure);
}

async fn stored_readiness(config: &Config) -> anyhow::Result<Readiness> {
    ensure!(config.database.unmade_folder().is_none(), "there is no database yet");
    let database = Database::reach(&config.database).await?;
    let pool = database.pool(1, Duration::from_secs(10), Plans::AsNeeded);
    let has_heartbeat = config.delivery.heartbeat.is_some();
    let readiness = Readiness::read(&pool, &config.endpoints, has_heartbeat).await;
    pool.close().await;
    Ok(readiness?)
}

async fn examine_feeds(checkup: &mut Checkup, config: &Config, args: Args) -> anyhow::Result<()> {
    let mut now = Clock::configured(config.clock).now();
    if let Some(folder) = &args.save {
        let label = serde_json::to_vec(&Label {
            saved_at: now,
            version: env!("CARGO_PKG_VERSION").into(),
        })?;
        let written =
            fs::create_dir_all(folder).and_then(|()| fs::write(folder.join(LABEL_FILE), label));
        written.with_context(|| format!("cannot write in {}", folder.display()))?;
    }
    if let Some(folder) = &args.replay {
        let label = text::read(&folder.join(LABEL_FILE))
            .and_then(|text| Ok(serde_json::from_str::<Label>(&text)?));
        let label = label.map_err(|error| {
            anyhow!("{} was not made by --save: {LABEL_FILE}: {error}", folder.display())
        })?;
        println!(
            "Replies that sepcast {} saved at {}:",
            printable(&label.version),
            spoken(label.saved_at)
        );
        now = label.saved_at;
    }
    let tape = args
        .replay
        .clone()
        .or(args.save.clone())
        .map(|folder| Tape::new(folder, args.replay.is_some(), &config.feeds));
    let findings =
        feeds::examine(&Fetcher::new(&config.feeds)?.with_tape(tape), &config.feeds, now).await;
    let is_blind =
        findings.iter().all(|own| !own.subject.starts_with("GOES protons") || own.result.is_err());
    let mut advised = false;
    for feeds::Finding { subject, key, result } in findings {
        let need = if is_blind && subject.starts_with("GOES protons") {
            Need::Vital
        } else {
            Need::Useful
        };
        let cure = match advised {
            true => format!("check feeds.{key}, and the rest as above"),
            false => format!(
                "check feeds.{key}, this machine's clock and its way out (HTTPS_PROXY is honoured, and HTTP_PROXY for JSOC's plain HTTP); \
                 if they are right, the fault is upstream or in sepcast, and `--save DIR` keeps the replies for a report"
            ),
        };
        advised |= result.is_err();
        checkup.note(subject, need, result, &cure);
    }
    if let Some(folder) = args.save {
        println!("The replies are in {}. They hold none of your settings.", folder.display());
    }
    Ok(())
}

async fn database(config: &Config) -> anyhow::Result<String> {
    let config = &config.database;
    if let Some(folder) = config.unmade_folder() {
        let binaries = embedded::find_binaries(config.bin_dir.as_deref(), None)?;
        let existing = folder.ancestors().find(|path| path.exists()).unwrap_or(&folder);
        tempfile::tempfile_in(existing)
            .with_context(|| format!("cannot write in {}", existing.display()))?;
        return Ok(format!(
            "the first start will make one in {} with {}",
            folder.display(),
            binaries.display()
        ));
    }
    let database = Database::reach(config).await?;
    let (version, pending) = database.describe().await?;
    let pooler = match config.url.is_some() && database.is_pooled().await? {
        true => {
            "; it is behind a pooler, which must allow each replica 20 connections, and a takeover there waits 15 s"
        }
        false => "",
    };
    Ok(format!(
        "Postgres {version} answers, with {} for the next start to apply{pooler}",
        counted(pending, "migration")
    ))
}
