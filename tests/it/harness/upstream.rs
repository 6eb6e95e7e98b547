//! SWPC and the archives on loopback. GOES files are built from samples, as of the drill's clock.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard},
};

use axum::{
    body::Body,
    extract::{Request, State},
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use chrono::{TimeDelta, Utc};
use sepcast::{
    clock::{Clock, DrillClock},
    domain::{Channel, Kind, Sample},
};

use super::{Time, days, hours, iso, minutes};

/// A reply in place of the usual one.
#[derive(Clone)]
pub enum Canned {
    Body(Vec<u8>),
    Gzipped(Vec<u8>),
    Status(u16, String),
    Hang,
    Endless,
    /// Made from the request's path and query.
    Computed(Arc<dyn Fn(&str) -> Canned + Send + Sync>),
}

#[derive(Clone, Debug)]
pub struct Seen {
    pub target: String,
    /// On the drill's clock.
    pub at: Time,
    pub had_etag: bool,
}

pub struct Served {
    pub clock: DrillClock,
    pub primary: Vec<Sample>,
    pub secondary: Vec<Sample>,
    pub proton_delay: TimeDelta,
    pub xray_delay: TimeDelta,
    /// By a part of the path and query. The longest match wins.
    pub canned: BTreeMap<String, Canned>,
    pub seen: Vec<Seen>,
}

#[derive(Clone)]
pub struct Upstream {
    pub url: String,
    served: Arc<Mutex<Served>>,
}

impl Upstream {
    /// Its clock reads `start` now, and runs at `speed`.
    pub async fn start(start: Time, speed: f64, primary: Vec<Sample>) -> Self {
        let served = Arc::new(Mutex::new(Served {
            clock: DrillClock { start, speed, anchor: Some(Utc::now()) },
            primary,
            secondary: Vec::new(),
            proton_delay: minutes(10),
            xray_delay: minutes(3),
            canned: BTreeMap::new(),
            seen: Vec::new(),
        }));
        let url =
            super::serve(axum::Router::new().fallback(answer).with_state(Arc::clone(&served)))
                .await;
        Self { url, served }
    }

    pub fn served(&self) -> MutexGuard<'_, Served> {
        self.served.lock().unwrap()
    }

    pub fn now(&self) -> Time {
        self.served().now()
    }

    pub fn can(&self, part: &str, reply: Canned) {
        self.served().canned.insert(part.into(), reply);
    }

    /// Adds `rows` to the secondary's, as another satellite's.
    pub fn add_secondary(&self, rows: impl IntoIterator<Item = Sample>) {
        let rows = rows.into_iter().map(|row| Sample { satellite: Some(19), ..row });
        self.served().secondary.extend(rows);
    }

    pub fn uncan(&self, part: &str) {
        self.served().canned.remove(part);
    }

    /// The requests whose path and query hold `part`.
    pub fn seen(&self, part: &str) -> Vec<Seen> {
        self.served().seen.iter().filter(|seen| seen.target.contains(part)).cloned().collect()
    }
}

impl Served {
    fn now(&self) -> Time {
        Clock::configured(Some(self.clock)).now()
    }

    fn goes_file(&self, path: &str) -> Option<Vec<u8>> {
        let (satellite, file) = path.strip_prefix("/json/goes/")?.split_once('/')?;
        let (kind, delay) = match file.split('-').next()? {
            "integral" if file.contains("protons") => (Kind::Protons, self.proton_delay),
            "xrays" => (Kind::Xrays, self.xray_delay),
            _ => return None,
        };
        let lengths =
            [("6-hour", hours(6)), ("1-day", days(1)), ("3-day", days(3)), ("7-day", days(7))];
        let (_, length) = lengths.into_iter().find(|(name, _)| file.contains(name))?;
        let span = self.now() - length..=self.now() - delay;
        let samples = if satellite == "primary" { &self.primary } else { &self.secondary };
        Some(swpc_json(
            samples.iter().filter(|s| span.contains(&s.time) && s.channel.kind() == kind),
        ))
    }
}

pub fn swpc_json<'a>(samples: impl IntoIterator<Item = &'a Sample>) -> Vec<u8> {
    let record = |sample: &Sample| {
        let energy = match sample.channel {
            Channel::Xs => "0.05-0.4nm".into(),
            Channel::Xl => "0.1-0.8nm".into(),
            protons => format!(">={} MeV", protons.mev().unwrap()),
        };
        let (time, satellite, flux) =
            (iso(sample.time), sample.satellite.unwrap_or(18), sample.value);
        format!(
            r#"{{"time_tag": "{time}", "satellite": {satellite}, "flux": {flux:e}, "energy": "{energy}"}}"#
        )
    };
    format!("[{}]", samples.into_iter().map(record).collect::<Vec<_>>().join(", ")).into_bytes()
}

async fn answer(State(served): State<Arc<Mutex<Served>>>, request: Request) -> Response {
    let (target, offered) =
        (request.uri().to_string(), request.headers().get(header::IF_NONE_MATCH).cloned());
    let mut reply = {
        let mut served = served.lock().unwrap();
        let at = served.now();
        served.seen.push(Seen { target: target.clone(), at, had_etag: offered.is_some() });
        let canned = served.canned.iter().filter(|(part, _)| target.contains(*part));
        let canned = canned.max_by_key(|(part, _)| part.len()).map(|(_, reply)| reply.clone());
        canned
            .or_else(|| served.goes_file(&target).map(Canned::Body))
            .unwrap_or(Canned::Status(404, String::new()))
    };
    loop {
        match reply {
            Canned::Computed(compute) => reply = compute(&target),
            Canned::Hang => std::future::pending().await,
            Canned::Status(status, body) => {
                return (StatusCode::from_u16(status).unwrap(), body).into_response();
            }
            Canned::Gzipped(body) => {
                return ([(header::CONTENT_ENCODING, "gzip")], body).into_response();
            }
            Canned::Endless => {
                let chunks = futures_util::stream::repeat_with(|| {
                    Ok::<_, std::io::Error>(vec![b' '; 1 << 16])
                });
                return Body::from_stream(chunks).into_response();
            }
            Canned::Body(body) => {
                let etag = format!(
                    "\"{}\"",
                    std::hash::BuildHasher::hash_one(
                        &std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default(),
                        &body
                    )
                );
                if offered.is_some_and(|offered| offered == etag) {
                    return StatusCode::NOT_MODIFIED.into_response();
                }
                return ([(header::ETAG, etag)], body).into_response();
            }
        }
    }
}
