//! A candidate for the alerting model. It runs beside the cycles, so that a slow or broken one
//! delays no alert, and it sees each row once, as it first came.

use std::sync::Arc;

use anyhow::bail;

use super::{inputs::CycleInputs, new_runs};
use crate::{
    alerts::AlertState,
    daemon::{
        leader::Leader,
        models::{AlertingModels, LoadedModel},
    },
    domain::Limit,
    engine::RowForecasts,
    products::Case,
    store::{
        alerting::states,
        forecasts::{self, Issuer},
    },
};

/// What one cycle leaves for the shadow to do.
pub struct ShadowJob {
    model: Arc<LoadedModel>,
    inputs: CycleInputs,
}

impl ShadowJob {
    pub(super) fn of(models: AlertingModels, inputs: CycleInputs) -> Option<Self> {
        let model = models.shadow?;
        // A candidate that has been put in service has stored these forecasts already.
        let is_in_service =
            model.network.bundle.checksum == models.alerting.network.bundle.checksum;
        if is_in_service || inputs.of(Limit::STORM).new_rows().is_empty() {
            return None;
        }
        Some(Self { model, inputs })
    }

    pub async fn run(self, leader: &Leader) {
        if let Err(error) = forecast_and_store(leader, &self.model, &self.inputs).await {
            tracing::warn!("the shadow model failed: {error:#}");
        }
    }
}

async fn forecast_and_store(
    leader: &Leader,
    model: &LoadedModel,
    inputs: &CycleInputs,
) -> anyhow::Result<()> {
    let bundle = &model.network.bundle;
    let rows = inputs.of(Limit::STORM).new_rows();
    let pool = &leader.daemon.pools.background;
    let now = leader.daemon.clock.now();

    let cases: Vec<Case> = rows.iter().map(Case::at_row).collect();
    let mut row_forecasts = RowForecasts::issue(model, &cases, &inputs.history).await;
    if let Some(fault) = row_forecasts.fault() {
        bail!("{fault}");
    }
    let mut trackers = Vec::new();
    for tracker in states::of_shadow(pool, &bundle.checksum).await? {
        let series = inputs.of(tracker.limit).series();
        let mut alert_state = AlertState::from(tracker);
        row_forecasts.judge(&mut alert_state, &series, now);
        trackers.push(alert_state.tracker);
    }
    let runs = new_runs::build(model, &row_forecasts, &inputs.history, rows);

    leader.register(pool, bundle).await?;
    let mut transaction = leader.begin(pool).await?;
    let issuer = Issuer { bundle, shadow: true, issued_at: now };
    forecasts::insert(&mut transaction, issuer, &runs).await?;
    states::replace_shadow(&mut *transaction, &bundle.checksum, &trackers).await?;
    Ok(transaction.commit().await?)
}
