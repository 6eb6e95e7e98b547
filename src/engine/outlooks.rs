//! The products that are issued on their own, and that no alert waits for.

use super::forecaster::{Forecaster, Network};
use crate::{
    history::{History, Outlook, View},
    products::{Case, Due, Outputs, ProductRef, Registry},
};

pub struct IssuedOutlook {
    pub outlook: Outlook,
    /// Exactly what went into the model.
    pub window: Vec<f32>,
}

impl<N: Network> Forecaster<N> {
    /// The outlooks that are due as of `view`, with the rest of what the product has to report.
    pub async fn issue_due(&self, view: View<'_>) -> anyhow::Result<(Vec<IssuedOutlook>, Due)> {
        let product = self.spec.product;
        let due = product.due(view);
        let mut issued = Vec::new();
        for case in &due.cases {
            let Some(window) = product.window(&self.spec.shape, case, view) else { continue };
            let window = self.spec.model_inputs(window);
            let outputs = self.network.forward(window.clone()).await?;
            let outlook = self.outlook(case, view, self.spec.name_outputs(&outputs))?;
            issued.push(IssuedOutlook { outlook, window });
        }
        Ok((issued, due))
    }

    /// An outlook for each of the recorded `cases`, made of what was known at its own time.
    pub async fn issue_recorded(
        &self,
        cases: &[Case],
        history: &History,
    ) -> anyhow::Result<Vec<Outlook>> {
        let outputs = self.run(cases, history).await?;
        let mut outlooks = Vec::new();
        for (case, outputs) in cases.iter().zip(self.split(&outputs)) {
            outlooks.push(self.outlook(case, history.as_of(case.known_at), outputs)?);
        }
        Ok(outlooks)
    }

    fn outlook(&self, case: &Case, view: View, outputs: Outputs) -> anyhow::Result<Outlook> {
        let product = self.spec.product;
        Ok(Outlook {
            subject: case.subject.to_string(),
            base_time: case.base_time,
            estimates: product.forecast(case, view, outputs)?.overall,
            inputs: product.inputs(case, view, outputs),
        })
    }
}

/// The outlooks that must be issued before `readers` can run, in the registry's order.
pub fn products_read_by(readers: &[ProductRef], registry: Registry) -> Vec<ProductRef> {
    let mut wanted: Vec<&str> = Vec::new();
    for reader in readers {
        wanted.extend(reader.about().reads);
    }
    // A product reads only those before it, so one pass from the end finds them all.
    let mut read = Vec::new();
    for &product in registry.0.iter().rev() {
        let about = product.about();
        if about.issues_outlooks() && wanted.contains(&about.name) {
            wanted.extend(about.reads);
            read.push(product);
        }
    }
    read.reverse();
    read
}
