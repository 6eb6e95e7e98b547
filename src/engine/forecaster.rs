//! One product with its model: from cases to windows, outputs and forecasts.

use crate::{
    domain::Forecast,
    history::History,
    inference::{model::Model, worker::Worker},
    products::{Case, ModelSpec, Outputs},
};

/// A loaded model. The daemon's has a thread of its own, and a command's runs on the caller's.
pub trait Network: Sync {
    /// One forward pass over windows that are laid end to end. The outputs are laid likewise.
    fn forward(&self, windows: Vec<f32>) -> impl Future<Output = anyhow::Result<Vec<f32>>> + Send;
}

impl Network for Worker {
    async fn forward(&self, windows: Vec<f32>) -> anyhow::Result<Vec<f32>> {
        self.run(windows).await
    }
}

impl Network for Model {
    async fn forward(&self, windows: Vec<f32>) -> anyhow::Result<Vec<f32>> {
        self.run(&windows)
    }
}

pub struct Forecaster<N> {
    pub spec: ModelSpec,
    pub network: N,
}

impl<N: Network> Forecaster<N> {
    pub fn name(&self) -> &'static str {
        self.spec.product.about().name
    }

    /// Exactly what the model is given for `cases`, which are in the order of time.
    pub fn windows(&self, cases: &[Case], history: &History) -> Vec<f32> {
        self.spec.model_inputs(self.spec.product.windows(&self.spec.shape, cases, history))
    }

    /// The outputs for `cases`, from one forward pass. [`Self::split`] parts them by case.
    pub async fn run(&self, cases: &[Case], history: &History) -> anyhow::Result<Vec<f32>> {
        if cases.is_empty() {
            return Ok(Vec::new());
        }
        self.network.forward(self.windows(cases, history)).await
    }

    pub fn split<'a>(&'a self, outputs: &'a [f32]) -> impl Iterator<Item = Outputs<'a>> {
        outputs.chunks(self.spec.outputs.len()).map(|values| self.spec.name_outputs(values))
    }

    /// A forecast for each of `cases`, or `None` where its outputs make none.
    pub async fn forecasts(
        &self,
        cases: &[Case],
        history: &History,
    ) -> anyhow::Result<Vec<Option<Forecast>>> {
        let outputs = self.run(cases, history).await?;
        let mut forecasts = Vec::with_capacity(cases.len());
        for (case, outputs) in cases.iter().zip(self.split(&outputs)) {
            let view = history.as_of(case.known_at);
            forecasts.push(self.spec.product.forecast(case, view, outputs).ok());
        }
        Ok(forecasts)
    }
}
