//! Everyone who can be sent a message: the config file's webhooks, and the API's subscriptions.

use std::sync::{Arc, Mutex, MutexGuard};

use sqlx::PgConnection;

use crate::{
    store::delivery::{
        disabled_endpoints::DisabledEndpoint,
        subscriptions::{self, StoredSubscription, Version},
    },
    subscribers::{Endpoint, Origin},
};

/// Keeps the list between cycles, since reading a thousand subscriptions would delay each alert.
pub struct Endpoints(Mutex<Lists>);

#[derive(Default)]
struct Lists {
    /// The config file's, which SIGHUP replaces.
    configured: Arc<[Endpoint]>,
    /// What `all` and `receivers` were made from. `None` where they must be made again.
    version: Option<Version>,
    all: Arc<[Endpoint]>,
    receivers: Arc<[Endpoint]>,
    /// The receivers as the leader's work last read them. A standby has none.
    last_used: Arc<[Endpoint]>,
}

impl Endpoints {
    pub fn new(configured: Vec<Endpoint>) -> Self {
        Self(Mutex::new(Lists { configured: configured.into(), ..Lists::default() }))
    }

    pub fn configured(&self) -> Arc<[Endpoint]> {
        Arc::clone(&self.lists().configured)
    }

    pub fn replace_configured(&self, configured: Vec<Endpoint>) {
        let mut lists = self.lists();
        lists.configured = configured.into();
        lists.version = None;
    }

    /// The config file's endpoints, and then the API's.
    pub async fn all(&self, connection: &mut PgConnection) -> sqlx::Result<Arc<[Endpoint]>> {
        Ok(Arc::clone(&self.refresh(connection).await?.all))
    }

    /// Those that are not disabled.
    pub async fn receivers(&self, connection: &mut PgConnection) -> sqlx::Result<Arc<[Endpoint]>> {
        let mut lists = self.refresh(connection).await?;
        lists.last_used = Arc::clone(&lists.receivers);
        Ok(Arc::clone(&lists.receivers))
    }

    /// For when the database is away: the config file's endpoints, and the subscriptions as last
    /// read, of those that are `wanted`.
    pub fn remembered(&self, wanted: impl Fn(&Endpoint) -> bool) -> Vec<Endpoint> {
        let lists = self.lists();
        let mut endpoints = lists.configured.to_vec();
        for disabled in lists.all.iter().filter(|endpoint| endpoint.disabled_at.is_some()) {
            endpoints.retain(|webhook| {
                webhook.id != disabled.id || webhook.target() != disabled.target()
            });
        }
        for endpoint in lists.last_used.iter() {
            if endpoint.origin == Origin::Api {
                endpoints.push(endpoint.clone());
            }
        }
        endpoints.retain(wanted);
        endpoints
    }

    async fn refresh(&self, connection: &mut PgConnection) -> sqlx::Result<MutexGuard<'_, Lists>> {
        let version = subscriptions::version(&mut *connection).await?;
        {
            let lists = self.lists();
            if lists.version.as_ref() == Some(&version) {
                return Ok(lists);
            }
        }
        let stored = subscriptions::all(connection).await?;
        let version = version.as_of(&stored);
        let mut lists = self.lists();
        let all = join(&lists.configured, stored, &version.disabled);
        lists.receivers =
            all.iter().filter(|endpoint| endpoint.disabled_at.is_none()).cloned().collect();
        lists.all = all.into();
        lists.version = Some(version);
        Ok(lists)
    }

    fn lists(&self) -> MutexGuard<'_, Lists> {
        self.0.lock().expect("no holder panics")
    }
}

fn join(
    configured: &[Endpoint],
    subscriptions: Vec<StoredSubscription>,
    disabled: &[DisabledEndpoint],
) -> Vec<Endpoint> {
    let mut endpoints = configured.to_vec();
    for StoredSubscription { id, definition, .. } in subscriptions {
        if configured.iter().any(|webhook| webhook.id == id) {
            tracing::error!(
                endpoint = id,
                "subscription {id} is hidden by a configured webhook of that id"
            );
            continue;
        }
        let definition = serde_json::from_value(definition).map_err(Into::into);
        match definition.and_then(|definition| Endpoint::new(definition, Origin::Api)) {
            Ok(endpoint) => endpoints.push(endpoint),
            Err(error) => {
                tracing::error!(endpoint = id, "subscription {id} cannot be used: {error:#}")
            }
        }
    }
    for gone in disabled {
        if let Some(endpoint) =
            endpoints.iter_mut().find(|endpoint| endpoint.id == gone.endpoint_id)
            && endpoint.target() == gone.target
        {
            endpoint.disabled_at = Some(gone.disabled_at);
        }
    }
    endpoints
}
