//! `sepcast doctor`: each thing that the daemon needs, tried for real, with the cure for a fault.

use anyhow::{Context, ensure};

use super::{products::registry, run::ConfigArg};
use crate::{
    clock::Clock,
    config::Config,
    domain::{Time, iso, minutes},
    history::Role,
    inference::model::{DeviceChoice, Model, cuda_devices},
    products::PROTONS,
    sources::feeds::{
        donki,
        fetch::Fetcher,
        goes::{GoesFeed, PROTON_FEED, XRAY_FEED},
        hapi::{Dataset, ISWA_PROTONS, OMNI},
        jsoc, swpc,
    },
    store::{database::Database, embedded},
};

#[derive(clap::Args)]
#[command(
    after_help = "It sends no webhook and migrates nothing.\n\nExample:\n  sepcast doctor --config config.toml"
)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArg,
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
                println!("{mark}  {subject}: {fault:#}\n      To mend: {cure}");
                self.vital_faults += usize::from(need == Need::Vital);
            }
        }
    }
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let mut checkup = Checkup::default();
    match args.config.load() {
        Ok(config) => examine(&mut checkup, &config).await?,
        Err(error) => checkup.note(
            "config",
            Need::Vital,
            Err(error),
            "correct that key; config.toml in the source explains each",
        ),
    }
    ensure!(checkup.vital_faults == 0, "{} checks failed", checkup.vital_faults);
    Ok(())
}

async fn examine(checkup: &mut Checkup, config: &Config) -> anyhow::Result<()> {
    use Need::{Useful, Vital};
    let webhooks = config.endpoints.len();
    checkup.note(
        "config",
        Vital,
        Ok(format!("valid, polling by \"{}\"", config.schedule.poll)),
        "",
    );
    let told = (webhooks > 0)
        .then(|| format!("{webhooks} in the config"))
        .context("the config has none, so nobody is told of a database outage");
    checkup.note("webhooks", Useful, told, "add a [[webhooks]] table");
    let watched = config
        .delivery
        .heartbeat
        .as_ref()
        .map(|_| "set".into())
        .context("not set, so nothing notices if sepcast dies");
    checkup.note("heartbeat", Useful, watched, "set delivery.heartbeat_url to a dead man's switch");
    let cure = "start that server, or correct database.url; without a url, see that database.data_dir is writable";
    checkup.note("database", Vital, database(config).await, cure);
    let cure =
        "set models.device to auto, or install the NVIDIA driver and a CUDA build of libtorch";
    checkup.note("device", Vital, device(config.models.device), cure);

    let models = &config.models;
    let choice = if cuda_devices() > 0 { models.device } else { DeviceChoice::Cpu };
    let wanted =
        registry().names().into_iter().map(|product| (product, product, models.dir.as_deref()));
    for (name, product, dir) in
        wanted.chain(models.shadow_dir.as_deref().map(|dir| ("shadow", PROTONS, Some(dir))))
    {
        let finding = registry().locate(dir, product).and_then(|(bundle, _)| {
            let device = Model::load(&bundle, choice)?.device_name();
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

    let (fetcher, feeds, now) =
        (Fetcher::new(&config.feeds)?, &config.feeds, Clock::configured(config.clock).now());
    let goes = |product, satellite| goes_feed(&fetcher, &feeds.swpc_url, product, satellite, now);
    let (primary, secondary, xrays, omni, iswa) = tokio::join!(
        goes(PROTON_FEED, Role::Primary),
        goes(PROTON_FEED, Role::Secondary),
        goes(XRAY_FEED, Role::Primary),
        archive(&fetcher, &feeds.omni_url, &OMNI),
        archive(&fetcher, &feeds.iswa_url, &ISWA_PROTONS),
    );
    let cure = |key| {
        format!(
            "check feeds.{key}, this machine's way out (HTTPS_PROXY is honoured) and its clock; if they are right, the fault is upstream"
        )
    };
    let need = if primary.is_ok() || secondary.is_ok() { Useful } else { Vital };
    checkup.note("GOES protons, primary", need, primary, &cure("swpc_url"));
    checkup.note("GOES protons, secondary", need, secondary, &cure("swpc_url"));
    checkup.note("GOES X-rays", Useful, xrays, &cure("swpc_url"));
    let (donki, jsoc) = tokio::join!(
        donki::fetch(&fetcher, &feeds.donki_url, now),
        jsoc::fetch(&fetcher, &feeds.jsoc_url, (now - minutes(180), now))
    );
    checkup.note(
        "DONKI",
        Useful,
        donki.map(|cmes| format!("{} recent CMEs", cmes.items.len())),
        &cure("donki_url"),
    );
    checkup.note(
        "JSOC",
        Useful,
        jsoc.map(|frames| format!("{} recent frames", frames.items.len())),
        &cure("jsoc_url"),
    );
    checkup.note("OMNI", Useful, omni, &cure("omni_url"));
    checkup.note("iSWA, for backfill", Useful, iswa, &cure("iswa_url"));
    Ok(())
}

async fn database(config: &Config) -> anyhow::Result<String> {
    let config = &config.database;
    if config.url.is_none() && !config.data_dir.join("postgres").exists() {
        let binaries = embedded::find_binaries(config.bin_dir.as_deref(), None)?;
        let folder = std::path::absolute(&config.data_dir)?;
        let existing = folder.ancestors().find(|path| path.exists()).unwrap_or(&folder);
        tempfile::tempfile_in(existing)
            .with_context(|| format!("cannot write in {}", existing.display()))?;
        return Ok(format!(
            "the first start will make one in {} with {}",
            folder.display(),
            binaries.display()
        ));
    }
    let (version, pending) = Database::reach(config).await?.describe().await?;
    Ok(format!("Postgres {version} answers, with {pending} migrations for the next start to apply"))
}

fn device(choice: DeviceChoice) -> anyhow::Result<String> {
    let count = cuda_devices();
    ensure!(
        count > 0 || choice != DeviceChoice::Cuda,
        "models.device is cuda, and libtorch finds no CUDA device"
    );
    Ok(format!("libtorch finds {count} CUDA devices"))
}

async fn goes_feed(
    fetcher: &Fetcher,
    server: &str,
    product: GoesFeed,
    satellite: Role,
    now: Time,
) -> anyhow::Result<String> {
    let body =
        fetcher.get_whole(&format!("{server}/{}", product.path(satellite, "6-hour"))).await?;
    let parsed = swpc::parse(&body)?;
    ensure!(!parsed.cut, "the body is cut short");
    let own = parsed.samples.iter().filter(|sample| sample.channel == product.key_channel);
    let newest = own.map(|sample| sample.time).max().context("the file has no reading")?;
    ensure!(
        newest <= now + minutes(1),
        "the newest row, {}, is ahead of this machine's clock",
        iso(newest)
    );
    ensure!(now - newest <= product.stale_after, "the newest row, {}, is stale", iso(newest));
    Ok(format!("the newest row is {} minutes old", (now - newest).num_minutes()))
}

async fn archive(fetcher: &Fetcher, server: &str, dataset: &Dataset) -> anyhow::Result<String> {
    Ok(format!("{} reaches {}", dataset.id, iso(dataset.info(fetcher, server).await?.stop)))
}
