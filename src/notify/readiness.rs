//! Whether anyone would hear of an alert, or of the daemon's own death.

use sqlx::PgConnection;

use crate::{store::delivery::subscriptions, subscribers::Endpoint};

pub const NO_RECEIVER: &str =
    "Nobody would be told of a storm: there is no webhook or subscription to send to.";
pub const NO_HEARTBEAT: &str =
    "Nobody would be told if sepcast stopped: delivery.heartbeat_url is not set.";

#[derive(Debug)]
pub struct Readiness {
    /// The endpoints that are not disabled.
    pub receivers: usize,
    /// The ids of those that are.
    pub disabled: Vec<String>,
    pub has_heartbeat: bool,
}

impl Readiness {
    /// It counts the subscriptions without reading them, since the status asks each time.
    pub async fn read(
        connection: &mut PgConnection,
        configured: &[Endpoint],
        has_heartbeat: bool,
    ) -> sqlx::Result<Self> {
        let mut disabled = Vec::new();
        let version = subscriptions::version(&mut *connection).await?;
        for stored in version.disabled {
            let still_holds = match configured.iter().find(|hook| hook.id == stored.endpoint_id) {
                Some(hook) => hook.target() == stored.target,
                None => subscriptions::exists(&mut *connection, &stored.endpoint_id).await?,
            };
            if still_holds {
                disabled.push(stored.endpoint_id);
            }
        }
        let endpoints = configured.len() + version.count as usize;
        Ok(Self { receivers: endpoints.saturating_sub(disabled.len()), disabled, has_heartbeat })
    }

    /// A sentence for each way in which news would reach nobody.
    pub fn faults(&self) -> Vec<String> {
        let mut faults = Vec::new();
        if self.receivers == 0 {
            faults.push(NO_RECEIVER.into());
        }
        if !self.disabled.is_empty() {
            faults.push(format!(
                "Disabled after answering 410 Gone, and sent nothing: {}.",
                self.disabled.join(", ")
            ));
        }
        if !self.has_heartbeat {
            faults.push(NO_HEARTBEAT.into());
        }
        faults
    }
}
