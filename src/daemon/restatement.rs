//! Sends each subscriber what [`telling::owed`] finds that it lacks.
//!
//! It runs after a cycle's own alerts are committed, so that no number of subscribers delays those.

use std::collections::{BTreeMap, HashMap};

use super::{evidence::add_evidence, term::Term};
use crate::{
    alerts::{Fate, Gist, Notice, Owed, Told, Tracker, telling},
    domain::Time,
    notify::queue,
    store::{
        heard::{self, Delivery, Sent},
        states::{self, StoredState},
    },
    subscribers::Endpoint,
    wire::{Body, Message},
};

/// An announced message that can be read, with its deliveries.
struct Known {
    body: Body,
    gist: Gist,
    sent: Sent,
}

pub async fn run(
    term: &Term,
    endpoints: &[Endpoint],
    states: &[StoredState],
) -> anyhow::Result<()> {
    if endpoints.is_empty() {
        return Ok(());
    }
    let (daemon, now) = (&term.daemon, term.daemon.clock.now());
    let mut trackers: Vec<Tracker> =
        states.iter().map(|state| state.ledger.tracker.clone()).collect();
    let faults: Vec<String> = trackers.iter().flat_map(Tracker::fault_ids).collect();
    let open = trackers.iter().filter_map(Tracker::episode_id).map(str::to_owned);
    let open: Vec<String> = open.chain(faults.clone()).collect();
    let sent = heard::recent(&daemon.pools.cycle, &open, now).await?;
    let known: Vec<Known> = sent.into_iter().filter_map(Known::read).collect();
    let notices = notices_among(&known, &faults);
    let debts = debts(endpoints, &known, &notices, &trackers, now);
    if debts.iter().all(|(_, owed)| *owed == Owed::default()) {
        return Ok(());
    }

    let mut transaction = term.begin(&daemon.pools.cycle).await?;
    let copy = |(place, recipients): (usize, _)| {
        (Message::from_body(&notices[place].body, notices[place].gist), recipients)
    };
    let mut messages: Vec<_> =
        by_item(&debts, |owed| &owed.closings).into_iter().map(copy).collect();
    for (gist, recipients) in by_item(&debts, |owed| &owed.present) {
        let tracker = trackers.iter_mut().find(|tracker| tracker.limit == gist.limit);
        if let Some(mut alert) = tracker.and_then(|tracker| tracker.restate(gist)) {
            add_evidence(&mut transaction, vec![&mut alert], now).await?;
            messages.push((Message::of(&alert, now, daemon.mode), recipients));
        }
    }
    messages.extend(by_item(&debts, |owed| &owed.faults).into_iter().map(copy));
    for (message, recipients) in &messages {
        queue::repeat(&mut transaction, message, recipients).await?;
    }
    for (state, tracker) in
        states.iter().zip(&trackers).filter(|(own, new)| own.ledger.tracker != **new)
    {
        states::replace(&mut *transaction, state.version, tracker, None).await?;
    }
    transaction.commit().await?;
    daemon.outbox.wake();
    for (Message { gist, id, summary, .. }, recipients) in &messages {
        let (first, others) = (recipients[0], recipients.len() - 1);
        let whom =
            if others == 0 { first.to_owned() } else { format!("{first} and {others} more") };
        tracing::info!(r#type = gist.kind.name(), id, "bringing {whom} up to date: {summary}");
    }
    Ok(())
}

impl Known {
    fn read(sent: Sent) -> Option<Self> {
        let body: Body = serde_json::from_str(&sent.body).ok()?;
        let gist = body.gist()?;
        let is_of_episode = !gist.kind.is_aside();
        is_of_episode.then_some(Self { body, gist, sent })
    }
}

/// Each episode's last public word, where that closed it or announced one of the open `faults`.
fn notices_among<'a>(known: &'a [Known], faults: &[String]) -> Vec<&'a Known> {
    let public = known.iter().enumerate().filter(|(_, own)| own.sent.is_public);
    let last: BTreeMap<&str, usize> =
        public.map(|(place, own)| (own.body.data.episode_id.as_str(), place)).collect();
    let mut places: Vec<usize> = last.into_values().collect();
    places.sort();
    let is_notice =
        |own: &&Known| own.gist.kind.closes_episode() || faults.contains(&own.body.data.episode_id);
    places.into_iter().map(|place| &known[place]).filter(is_notice).collect()
}

fn debts<'a>(
    endpoints: &'a [Endpoint],
    known: &[Known],
    notices: &[&Known],
    trackers: &[Tracker],
    now: Time,
) -> Vec<(&'a str, Owed)> {
    let mut queues: HashMap<&str, Vec<(&Delivery, &Known)>> = HashMap::new();
    for own in known {
        for delivery in &own.sent.deliveries {
            queues.entry(&delivery.endpoint_id).or_default().push((delivery, own));
        }
    }
    let notices: Vec<Notice> = notices
        .iter()
        .map(|own| Notice { episode_id: &own.body.data.episode_id, gist: own.gist })
        .collect();
    let debt = |endpoint: &'a Endpoint| {
        let (mut queue, target) =
            (queues.remove(&*endpoint.id).unwrap_or_default(), endpoint.target());
        queue.sort_by_key(|(delivery, _)| delivery.turn);
        let told = queue.into_iter().filter_map(|(delivery, Known { body, gist, .. })| {
            Some(Told {
                episode_id: &body.data.episode_id,
                gist: *gist,
                fate: fate(delivery, &target)?,
            })
        });
        let told: Vec<Told> = told.collect();
        (endpoint.id.as_str(), telling::owed(&endpoint.interest, &told, trackers, &notices, now))
    };
    endpoints.iter().map(debt).collect()
}

/// `None` for what reached another address than today's `target`, or a deleted namesake.
fn fate(delivery: &Delivery, target: &str) -> Option<Fate> {
    match (delivery.status.as_str(), delivery.target.as_deref().unwrap_or(target)) {
        ("pending", _) => Some(Fate::Heard),
        ("failed", own) if own == target => Some(Fate::Lost),
        ("failed", own) => (!own.is_empty()).then_some(Fate::LostElsewhere),
        (_, own) => (own == target).then_some(Fate::Heard),
    }
}

/// Endpoints that are owed the same list of `items` share its messages.
fn by_item<'a, T: Copy + PartialEq>(
    debts: &[(&'a str, Owed)],
    items: impl Fn(&Owed) -> &[T],
) -> Vec<(T, Vec<&'a str>)> {
    let mut groups: Vec<(&[T], Vec<&str>)> = Vec::new();
    for (endpoint, owed) in debts {
        match groups.iter_mut().find(|(own, _)| *own == items(owed)) {
            Some((_, recipients)) => recipients.push(endpoint),
            None => groups.push((items(owed), vec![endpoint])),
        }
    }
    let each = groups.iter().flat_map(|(items, all)| items.iter().map(|&item| (item, all.clone())));
    each.collect()
}
