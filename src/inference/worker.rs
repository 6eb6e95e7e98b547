//! The thread that owns a model, so that inference never runs on an async thread.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, anyhow};
use tokio::sync::{mpsc, oneshot};

use super::{
    bundle::Bundle,
    model::{ActiveDevice, DeviceChoice, Model},
};

/// A model that hangs must not hold up the observed alerts for longer than this.
const TIME_LIMIT: Duration = Duration::from_secs(20);

struct Job {
    windows: Vec<f32>,
    reply: oneshot::Sender<anyhow::Result<Vec<f32>>>,
}

/// Each model has its own thread, so none waits for another. It ends when this is dropped.
pub struct Worker {
    jobs: mpsc::Sender<Job>,
    pub bundle: Arc<Bundle>,
    active_device: ActiveDevice,
}

impl Worker {
    pub async fn start(bundle: Bundle, choice: DeviceChoice) -> anyhow::Result<Self> {
        let bundle = Arc::new(bundle);
        let (jobs, mut queue) = mpsc::channel::<Job>(4);
        let (report_load, loaded) = oneshot::channel();
        let to_load = Arc::clone(&bundle);
        std::thread::Builder::new().name("model".into()).spawn(move || {
            let model = match Model::load(&to_load, choice) {
                Ok(model) => model,
                Err(error) => {
                    let _ = report_load.send(Err(error));
                    return;
                }
            };
            let _ = report_load.send(Ok(model.active_device().clone()));
            while let Some(job) = queue.blocking_recv() {
                let _ = job.reply.send(model.run(&job.windows));
            }
        })?;
        let active_device = loaded.await.context("the model's thread stopped")??;
        Ok(Self { jobs, bundle, active_device })
    }

    pub fn device(&self) -> &'static str {
        self.active_device.name()
    }

    pub async fn run(&self, windows: Vec<f32>) -> anyhow::Result<Vec<f32>> {
        let (reply, answer) = oneshot::channel();
        let exchange = async {
            self.jobs.send(Job { windows, reply }).await.ok()?;
            answer.await.ok()
        };
        match tokio::time::timeout(TIME_LIMIT, exchange).await {
            Ok(Some(result)) => result,
            Ok(None) => Err(anyhow!("the model's thread stopped")),
            Err(_) => Err(anyhow!("the model gave no answer in {} s", TIME_LIMIT.as_secs())),
        }
    }
}
