use sqlx::PgConnection;

use crate::{
    alerts::{Alert, evidence},
    domain::{STEP, Time},
    history::Grid,
    store::{
        changes,
        observations::{self, Rank},
    },
};

/// Reads the rows behind `alerts`, imported ones included, and quotes them.
pub(super) async fn add_evidence(
    connection: &mut PgConnection,
    alerts: Vec<&mut Alert>,
    now: Time,
) -> sqlx::Result<()> {
    let needs = changes::earliest(alerts.iter().flat_map(|alert| evidence::needs(alert, now)));
    if !needs.is_empty() {
        let samples =
            observations::since_each(connection, &needs, now + STEP, Rank::Backfill).await?;
        let grid = Grid::new(samples.concat());
        alerts.into_iter().for_each(|alert| evidence::attach(alert, &grid, now));
    }
    Ok(())
}
