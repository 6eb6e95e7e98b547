//! Server-sent events: alerts, which a client can resume, and the newest status and forecast.

mod cursor;

use std::{
    convert::Infallible,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{
    extract::State,
    http::{HeaderMap, StatusCode},
    response::{
        IntoResponse, Response,
        sse::{Event, Sse},
    },
};
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use tokio::{
    sync::{OwnedSemaphorePermit, watch},
    time::{sleep, timeout},
};
use utoipa::IntoParams;

use self::cursor::Cursor;
use super::{
    alerts::{Alert, chosen_types},
    forecasts,
    params::{LimitParams, Params},
    problem::Problem,
    shared::Api,
    status::Status,
    streams::{MAX_STREAMS, Present},
};
use crate::{
    alerts::MessageType,
    domain::Limit,
    store::{
        alerts::{self, AlertFilter, StoredAlert},
        page::Page,
    },
};
use strum::VariantArray;

/// The longest between two `status` events, so that a client can tell quiet from a dead link.
const HEARTBEAT: Duration = Duration::from_secs(5);
/// A standby replica is not told of commits, so it has to look.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// Keeps a fast replay from flooding its clients.
const SHORTEST_PAUSE: Duration = Duration::from_millis(200);
/// A database that hangs must not hold up the heartbeat that says so.
const QUERY_TIME_LIMIT: Duration = Duration::from_secs(3);
const ALERTS_PER_READ: usize = 500;

impl Present {
    async fn read(api: &Api) -> Result<Arc<Self>, Problem> {
        let status = Status::read(api).await;
        let rows: Vec<_> = status
            .thresholds
            .iter()
            .map(|t| (t.state, t.data_time, t.flux_pfu, t.step_pfu))
            .collect();
        let polls: Vec<_> = status.feeds.iter().map(|feed| feed.last_attempt_at).collect();
        let models: Vec<_> =
            status.models.iter().map(|model| (&model.checksum, model.ok)).collect();
        let gist = to_json(&(rows, polls, models, status.database_ok, status.role))?;
        let mut present =
            Self { status: to_json(&status)?, gist, forecasts: Vec::new(), newest_alert: None };
        if status.database_ok {
            // The status goes out without these, and the next look tries again.
            let _ = timeout(QUERY_TIME_LIMIT, present.add_newest(api)).await;
        }
        Ok(Arc::new(present))
    }

    async fn add_newest(&mut self, api: &Api) -> Result<(), Problem> {
        self.newest_alert = Some(newest_alert(api).await?);
        for Limit { channel, .. } in Limit::BUILT_IN {
            if let Some(forecast) = forecasts::latest(api, channel).await? {
                self.forecasts.push((channel, forecast.id, to_json(&forecast)?));
            }
        }
        Ok(())
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct EventParams {
    /// Message types with commas between, or `*`, as for `/v1/alerts`.
    #[param(example = "*")]
    types: Option<String>,
}

/// Live `status`, `forecast` and `alert` events. A `status` comes at least every 5 seconds.
#[utoipa::path(get, path = "/v1/events", tag = "Alerts",
    params(LimitParams, EventParams, ("Last-Event-ID" = Option<u64>, Header, nullable = false,
        description = "The last id received: the alerts since then come first. 0 gives them all.")),
    responses((status = OK, description = "An endless stream", body = String, content_type = "text/event-stream")))]
pub async fn stream_events(
    State(api): State<Api>,
    Params(watched, own): Params<LimitParams, EventParams>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let (limit, types) = (watched.limit()?, chosen_types(own.types.as_deref())?);
    let resume_after = headers.get("last-event-id").filter(|id| !id.is_empty()).map(|id| {
        let number = id.to_str().ok().and_then(|id| id.parse::<i64>().ok());
        let number = number.filter(|&number| number >= 0);
        number.ok_or_else(|| Problem::bad_request("Last-Event-ID is not the id of an event"))
    });
    let place = Arc::clone(&api.streams.places).try_acquire_owned().map_err(|_| {
        let detail = format!("{MAX_STREAMS} streams are open, which is the limit; poll /v1/status");
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail)
    })?;
    let stopped = api.stop.clone().cancelled_owned();
    let listener = Listener {
        resume_after: resume_after.transpose()?,
        cursor: None,
        changes: api.changes.subscribe(),
        last_status: None,
        last_forecast: None,
        _place: place,
        api,
        limit,
        types,
    };
    let batches = stream::unfold(listener, async |mut listener| {
        Some((stream::iter(listener.next_events().await.ok()?), listener))
    });
    let events = batches.flatten().map(Ok::<_, Infallible>).take_until(stopped);
    // nginx would otherwise hold events back until its buffer is full.
    Ok(([("x-accel-buffering", "no")], Sse::new(events)).into_response())
}

/// One client's stream.
struct Listener {
    api: Api,
    limit: Limit,
    types: Vec<MessageType>,
    resume_after: Option<i64>,
    /// `None` until the database has answered.
    cursor: Option<Cursor>,
    changes: watch::Receiver<u64>,
    last_status: Option<(String, Instant)>,
    last_forecast: Option<i64>,
    _place: OwnedSemaphorePermit,
}

impl Listener {
    /// Waits for a change or for a second, and returns what is new, which may be nothing.
    async fn next_events(&mut self) -> Result<Vec<Event>, Problem> {
        if self.last_status.is_some() {
            sleep(SHORTEST_PAUSE).await;
            let _ = timeout(LONGEST_PAUSE - SHORTEST_PAUSE, self.changes.changed()).await;
        }
        let changes = *self.changes.borrow_and_update();
        let present = self.api.streams.present.get_or(changes, Present::read(&self.api)).await?;

        let mut events = match present.newest_alert {
            Some(newest) => self.new_alerts(newest).await?,
            None => Vec::new(),
        };
        let forecast =
            present.forecasts.iter().find(|(channel, ..)| *channel == self.limit.channel);
        if let Some((_, id, json)) = forecast
            && self.last_forecast.replace(*id) != Some(*id)
        {
            events.push(self.event("forecast", json));
        }
        let is_fresh = |(gist, sent_at): &(String, Instant)| {
            *gist == present.gist && sent_at.elapsed() + LONGEST_PAUSE < HEARTBEAT
        };
        if !events.is_empty() || !self.last_status.as_ref().is_some_and(is_fresh) {
            events.push(self.event("status", &present.status));
            self.last_status = Some((present.gist.clone(), Instant::now()));
        }
        Ok(events)
    }

    async fn new_alerts(&mut self, newest: i64) -> Result<Vec<Event>, Problem> {
        // An id past the newest is another database's, and must not silence this one's alerts.
        let start = self.resume_after.map_or(newest, |number| number.min(newest));
        let cursor = self.cursor.get_or_insert_with(|| Cursor::after(start));
        if cursor.settled >= newest {
            return Ok(Vec::new());
        }
        let page = Page::newest((ALERTS_PER_READ + cursor.seen_ahead()) as i64);
        let page = Page { after: Some(cursor.settled), newest_first: false, ..page };
        let Ok(Ok(rows)) = timeout(QUERY_TIME_LIMIT, any_alerts(&self.api, page)).await else {
            return Ok(Vec::new());
        };
        let mut events = Vec::new();
        for row in rows {
            let is_new = self.cursor.as_mut().is_some_and(|c| c.see(row.number, Instant::now()));
            let alert = Alert::of(&row)?;
            if is_new && !row.is_repeat && self.wants(&alert) {
                events.push(self.event("alert", &to_json(&alert)?));
            }
        }
        Ok(events)
    }

    fn wants(&self, Alert { body, announced, .. }: &Alert) -> bool {
        *announced
            && self.types.contains(&body.kind)
            && body.data.channel == self.limit.channel.name()
            && body.data.threshold_pfu == self.limit.threshold_pfu
    }

    /// Every event has an id, so that a client that has seen no alert can still resume.
    fn event(&self, name: &str, json: &str) -> Event {
        let event = Event::default().event(name).data(json);
        match self.cursor.as_ref().map(|cursor| cursor.settled).or(self.resume_after) {
            Some(number) => event.id(number.to_string()),
            None => event,
        }
    }
}

async fn any_alerts(api: &Api, page: Page) -> Result<Vec<StoredAlert>, Problem> {
    let filter = AlertFilter {
        types: MessageType::VARIANTS.into(),
        with_repeats: true,
        ..AlertFilter::default()
    };
    Ok(alerts::list(api.pool()?, &filter, page).await?)
}

async fn newest_alert(api: &Api) -> Result<i64, Problem> {
    Ok(any_alerts(api, Page::newest(1)).await?.first().map_or(0, |alert| alert.number))
}

fn to_json(value: &impl Serialize) -> Result<String, Problem> {
    serde_json::to_string(value).map_err(Problem::internal)
}
