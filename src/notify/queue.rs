//! Puts messages into the outbox, in the caller's transaction.

use sqlx::PgConnection;

use crate::{
    store::alerting::alerts::{self, Audience},
    subscribers::Endpoint,
    wire::Message,
};

/// Stores `message` with a delivery for each endpoint that wants it.
pub async fn announce(
    connection: &mut PgConnection,
    message: &Message,
    endpoints: &[Endpoint],
) -> sqlx::Result<()> {
    let mut recipients = Vec::new();
    for endpoint in endpoints {
        if endpoint.interest.wants(&message.header, message.issued_at) {
            recipients.push(endpoint.id.as_str());
        }
    }
    withdraw_overtaken(connection, message, &recipients).await?;
    alerts::insert(connection, message, Audience::All(&recipients)).await
}

/// Stores `message` for the `recipients` alone, who lack what the others have heard.
pub async fn repeat(
    connection: &mut PgConnection,
    message: &Message,
    recipients: &[&str],
) -> sqlx::Result<()> {
    withdraw_overtaken(connection, message, recipients).await?;
    alerts::insert(connection, message, Audience::Only(recipients)).await
}

async fn withdraw_overtaken(
    connection: &mut PgConnection,
    message: &Message,
    recipients: &[&str],
) -> sqlx::Result<()> {
    let header = message.header;
    let overtaken = header.kind.supersedes();
    if overtaken.is_empty() {
        return Ok(());
    }
    if header.kind.closes_episode() {
        return alerts::supersede(connection, &message.episode_id, (overtaken, None), None).await;
    }
    // An endpoint that will not hear of the storm is still better off with the warning.
    let step_pfu = Some(header.limit.pfu_at(header.rung));
    alerts::supersede(connection, &message.episode_id, (overtaken, step_pfu), Some(recipients))
        .await
}
