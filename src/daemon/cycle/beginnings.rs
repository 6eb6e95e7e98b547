//! A storm that was already under way when the live rows began gets its beginning from history.

use chrono::TimeDelta;
use sqlx::PgConnection;

use crate::{
    alerts::{AlertState, Decision, StormBeginning, beginning_before},
    domain::{Limit, Time, days},
    history::Grid,
    store::{
        alerting::storms,
        samples::observations::{self, Rank},
    },
};

/// Longer than any storm has lasted.
const LONGEST_STORM: TimeDelta = days(30);

/// For the storms of one cycle.
pub async fn fill_in_starts(
    connection: &mut PgConnection,
    alert_state: &mut AlertState,
    decision: &mut Decision,
) -> sqlx::Result<()> {
    for start in alert_state.uncertain_starts(decision) {
        if let Some(beginning) = find(connection, alert_state.tracker.limit, start).await? {
            alert_state.prepend_beginning(decision, start, &beginning);
        }
    }
    Ok(())
}

/// For the storms that had ended before their history came.
pub async fn fill_in_starts_of_ended(
    connection: &mut PgConnection,
    limit: Limit,
) -> sqlx::Result<()> {
    for (episode_id, start) in storms::ended_with_uncertain_start(&mut *connection, limit).await? {
        if let Some(beginning) = find(connection, limit, start).await? {
            storms::prepend(&mut *connection, &episode_id, limit, &beginning).await?;
        }
    }
    Ok(())
}

async fn find(
    connection: &mut PgConnection,
    limit: Limit,
    start: Time,
) -> sqlx::Result<Option<StormBeginning>> {
    let span = (start - LONGEST_STORM, start);
    let samples = observations::between(connection, &[limit.channel], span, Rank::Backfill).await?;
    Ok(beginning_before(Grid::new(samples).rows(limit.channel), limit, start))
}
