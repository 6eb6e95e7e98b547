//! A candidate for the alerting model. It runs after the alerts are committed, so that a slow or
//! broken one delays none, and it sees each row once, as it first came.

use anyhow::bail;

use super::{inputs::CycleInputs, new_runs};
use crate::{
    alerts::AlertState,
    daemon::{leader::Leader, models::AlertingModels},
    domain::Limit,
    engine::RowForecasts,
    products::Case,
    store::{
        alerting::states,
        forecasts::{self, Issuer},
    },
};

pub async fn run(
    leader: &Leader,
    models: &AlertingModels,
    inputs: &CycleInputs,
) -> anyhow::Result<()> {
    let Some(model) = &models.shadow else { return Ok(()) };
    let bundle = &model.network.bundle;
    let rows = inputs.of(Limit::STORM).new_rows();
    // A candidate that has been put in service has stored these forecasts already.
    if rows.is_empty() || bundle.checksum == models.alerting.network.bundle.checksum {
        return Ok(());
    }
    let pool = &leader.daemon.pools.cycle;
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
    let runs = new_runs::of(model, &row_forecasts, &inputs.history, rows);

    leader.register(pool, bundle).await?;
    let mut transaction = leader.begin(pool).await?;
    let issuer = Issuer { bundle, shadow: true, issued_at: now };
    forecasts::insert(&mut *transaction, issuer, &runs).await?;
    states::replace_shadow(&mut *transaction, &bundle.checksum, &trackers).await?;
    Ok(transaction.commit().await?)
}
