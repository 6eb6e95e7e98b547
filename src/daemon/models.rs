//! The loaded bundles, replaced without a restart when their files change.
//!
//! The proton model in use stays until a better copy loads, since alerts need one. An outlook's loads
//! when it is first needed, so that none holds up the start, and fails alone.

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, RwLock},
};

use anyhow::Context;
use tokio::{sync::Mutex, task::spawn_blocking};

use crate::{
    config,
    inference::{bundle, model::DeviceChoice, worker::Worker},
    products::{PROTONS, Recipe, Registry},
};

pub struct Loaded {
    pub recipe: Recipe,
    pub worker: Worker,
}

pub struct Models {
    pub products: Registry,
    config: config::Models,
    protons: RwLock<ProtonModels>,
    /// Of the folders as they were before the first load.
    pub(super) fingerprint: String,
    outlooks: HashMap<&'static str, Mutex<Option<Attempt>>>,
}

#[derive(Clone)]
pub struct ProtonModels {
    pub alerting: Arc<Loaded>,
    pub shadow: Option<Arc<Loaded>>,
    /// Why what is on disk is not what runs.
    pub refusals: Vec<String>,
}

/// The last try at loading an outlook's bundle.
struct Attempt {
    fingerprint: String,
    model: Result<Arc<Loaded>, String>,
}

async fn load(
    products: Registry,
    name: &'static str,
    dir: Option<PathBuf>,
    device: DeviceChoice,
) -> anyhow::Result<Arc<Loaded>> {
    let (bundle, recipe) = spawn_blocking(move || products.locate(dir.as_deref(), name)).await??;
    let worker = Worker::start(bundle, device).await?;
    let (model, origin, device) =
        (&worker.bundle.manifest.name, &worker.bundle.origin, worker.device());
    tracing::info!(
        product = name,
        model,
        device,
        "loaded the model {model} from {origin} on the {device}"
    );
    Ok(Arc::new(Loaded { recipe, worker }))
}

impl Models {
    /// A bad alerting bundle stops the start. A bad shadow is only reported.
    pub async fn load(products: Registry, config: &config::Models) -> anyhow::Result<Self> {
        let fingerprint = fingerprint(config);
        let alerting = load(products, PROTONS, config.dir.clone(), config.device).await?;
        let protons = RwLock::new(ProtonModels { alerting, shadow: None, refusals: Vec::new() });
        let outlooks = products.names().into_iter().map(|name| (name, Mutex::default())).collect();
        let models = Self { products, config: config.clone(), protons, fingerprint, outlooks };
        models.install(models.current()).await;
        Ok(models)
    }

    pub fn current(&self) -> ProtonModels {
        self.protons.read().expect("no holder panics").clone()
    }

    pub(super) async fn reload(&self) {
        let mut protons = ProtonModels { refusals: Vec::new(), ..self.current() };
        match load(self.products, PROTONS, self.config.dir.clone(), self.config.device).await {
            Ok(model) => protons.alerting = model,
            Err(error) => protons.refuse(&error),
        }
        self.install(protons).await;
    }

    /// Adds the shadow to `protons`, and puts them to use.
    async fn install(&self, mut protons: ProtonModels) {
        if let dir @ Some(_) = self.config.shadow_dir.clone() {
            match load(self.products, PROTONS, dir, self.config.device).await.context("shadow") {
                Ok(model) => protons.shadow = Some(model),
                Err(error) => protons.refuse(&error),
            }
        }
        *self.protons.write().expect("no holder panics") = protons;
    }

    /// Any model but the proton model, as its files now stand, or why there is none.
    pub async fn product(&self, product: &'static str) -> anyhow::Result<Arc<Loaded>> {
        let (mut last, config) = (self.outlooks[product].lock().await, self.config.clone());
        let fingerprint = spawn_blocking(move || fingerprint(&config)).await?;
        let attempt = match &*last {
            Some(attempt) if attempt.fingerprint == fingerprint => attempt,
            _ => {
                let model =
                    load(self.products, product, self.config.dir.clone(), self.config.device).await;
                let model = model.map_err(|error| format!("{error:#}"));
                if let Err(error) = &model {
                    tracing::error!(product, "there will be no {product} forecast: {error}");
                }
                last.insert(Attempt { fingerprint, model })
            }
        };
        attempt.model.clone().map_err(anyhow::Error::msg)
    }
}

impl ProtonModels {
    fn refuse(&mut self, error: &anyhow::Error) {
        tracing::error!("{error:#}; the models in use stay");
        self.refusals.push(format!("{error:#}"));
    }
}

pub(super) fn fingerprint(config: &config::Models) -> String {
    [&config.dir, &config.shadow_dir]
        .into_iter()
        .flatten()
        .map(|dir| bundle::fingerprint(dir))
        .collect()
}
