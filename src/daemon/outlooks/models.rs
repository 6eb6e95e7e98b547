//! The outlook bundles. Each loads when it is first needed, so that none holds up the start, and
//! again when its files change.

use std::{path::PathBuf, sync::Arc};

use tokio::{sync::Mutex, task::spawn_blocking};

use crate::{
    config,
    forecast::outlooks::Card,
    inference::{
        bundle::{self, Bundle},
        model::DeviceChoice,
        worker::Worker,
    },
    science::outlooks::Product,
};

pub struct OutlookModel {
    pub card: Card,
    pub worker: Worker,
}

/// The last try at loading a product's bundle.
struct Attempt {
    fingerprint: Option<String>,
    model: Result<Arc<OutlookModel>, String>,
}

pub struct Outlooks {
    dir: Option<PathBuf>,
    device: DeviceChoice,
    /// By product.
    attempts: [Mutex<Option<Attempt>>; 4],
}

impl Outlooks {
    pub fn new(config: &config::Models) -> Self {
        Self { dir: config.dir.clone(), device: config.device, attempts: Default::default() }
    }

    /// The model as its files now stand, or why there is none.
    pub async fn model(&self, product: Product) -> anyhow::Result<Arc<OutlookModel>> {
        let mut last = self.attempts[product as usize].lock().await;
        let fingerprint = match self.dir.clone() {
            Some(dir) => Some(spawn_blocking(move || bundle::fingerprint(&dir)).await?),
            None => None,
        };
        let attempt = match &*last {
            Some(attempt) if attempt.fingerprint == fingerprint => attempt,
            _ => {
                let model = self.start(product).await.map_err(|error| format!("{error:#}"));
                if let Err(error) = &model {
                    tracing::error!(%product, "there will be no {product} outlook: {error}");
                }
                last.insert(Attempt { fingerprint, model })
            }
        };
        attempt.model.clone().map_err(anyhow::Error::msg)
    }

    async fn start(&self, product: Product) -> anyhow::Result<Arc<OutlookModel>> {
        let dir = self.dir.clone();
        let bundle =
            spawn_blocking(move || Bundle::locate(dir.as_deref(), product.name())).await??;
        let card = Card::of(&bundle, product)?;
        let worker = Worker::start(bundle, self.device).await?;
        let (name, origin) = (&worker.bundle.manifest.name, &worker.bundle.origin);
        tracing::info!(%product, "loaded the outlook {name} from {origin} on the {}", worker.device);
        Ok(Arc::new(OutlookModel { card, worker }))
    }
}
