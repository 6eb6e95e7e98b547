//! Gives alerts the rows and the forecast that their messages quote.

use sqlx::PgConnection;

use crate::{
    alerts::{Alert, evidence},
    domain::{STEP, Time, is_stale},
    history::Grid,
    store::{
        alerting::changes,
        forecasts::{self, Author},
        samples::observations::{self, Rank},
    },
};

/// The rows include imported ones.
pub(super) async fn add_evidence(
    connection: &mut PgConnection,
    mut alerts: Vec<&mut Alert>,
    now: Time,
) -> sqlx::Result<()> {
    let mut needs = Vec::new();
    for alert in &mut alerts {
        // Today's forecast is later knowledge to an alert that is found afterwards.
        if alert.needs_course() && alert.context.found_at.is_none() {
            let channel = alert.header.limit.channel;
            if let Some(newest) =
                forecasts::latest(&mut *connection, channel, &Author::Alerting).await?
                && !is_stale(newest.base_time, now)
            {
                alert.context.forecast = Some((newest.base_row(), newest.estimates));
            }
        }
        needs.extend(evidence::needs(alert, now));
    }
    if needs.is_empty() {
        return Ok(());
    }
    let starts = changes::earliest(needs);
    let samples = observations::since_each(connection, &starts, now + STEP, Rank::Backfill).await?;
    let grid = Grid::new(samples.concat());
    for alert in alerts {
        evidence::attach(alert, &grid, now);
    }
    Ok(())
}
