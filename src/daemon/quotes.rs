use sqlx::PgConnection;

use crate::{
    alerts::{Alert, evidence},
    domain::{Row, STEP, Slot, Time, is_stale},
    history::Grid,
    store::{
        changes, forecasts,
        observations::{self, Rank},
    },
};

/// Reads the rows behind `alerts`, imported ones included, and quotes them and the newest forecast.
pub(super) async fn add_evidence(
    connection: &mut PgConnection,
    mut alerts: Vec<&mut Alert>,
    now: Time,
) -> sqlx::Result<()> {
    // Today's forecast is later knowledge to an alert that is found afterwards.
    for alert in
        alerts.iter_mut().filter(|alert| alert.looks_ahead() && alert.setting.found_at.is_none())
    {
        let newest = forecasts::newest(&mut *connection, alert.gist.limit.channel).await?;
        let newest = newest.filter(|own| !is_stale(own.base_time, now));
        alert.setting.forecast = newest.map(|own| {
            (Row { slot: Slot::of(own.base_time), value: own.base_pfu }, own.prediction.0)
        });
    }
    let needs = changes::earliest(alerts.iter().flat_map(|alert| evidence::needs(alert, now)));
    if !needs.is_empty() {
        let samples =
            observations::since_each(connection, &needs, now + STEP, Rank::Backfill).await?;
        let grid = Grid::new(samples.concat());
        alerts.into_iter().for_each(|alert| evidence::attach(alert, &grid, now));
    }
    Ok(())
}
