//! The rule of [`telling`], against made-up storms seen through faulty satellites.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::{TUNING, cases::Court};
use crate::{
    alerts::{
        alert::{Alert, Gist},
        interest::{Interest, Mute},
        message_type::MessageType,
        storm::StormSummary,
        telling::{self, Fate, Notice, Told},
        tracker::Tracker,
    },
    domain::{Channel, Estimates, Level, Limit, Row, Sample, Slot, Time, is_stale, row_time},
    history::{Reading, Readings, Role},
    seeded,
};
use strum::VariantArray;

/// A row is normally there this many steps after its stamp.
const USUAL_DELAY: usize = 2;
const LONGEST_DELAY: usize = 40;

/// What befalls a stretch of rows.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Mishap {
    None,
    PrimaryMissing,
    BothMissing,
    BothMissingEveryOther,
    Late(usize),
    PrimaryStuck,
    Downtime,
    MessagesLost,
}

#[derive(Clone, Debug)]
struct World {
    limit: Limit,
    /// Runs of one flux, as a multiple of the threshold, and whether a model sees each coming.
    runs: Vec<(f64, usize, bool)>,
    mishaps: Vec<(Mishap, usize)>,
    joins_at: usize,
}

fn any_world() -> impl Strategy<Value = World> {
    use Mishap::*;
    let flux = prop::sample::select(vec![0.03, 0.03, 0.8, 2.0, 15.0, 200.0]);
    let runs =
        prop::collection::vec((flux, prop_oneof![1usize..5, 20usize..34], any::<bool>()), 2..9);
    let mishap = prop_oneof![
        prop::sample::select(vec![None, PrimaryMissing, BothMissing, BothMissingEveryOther]),
        prop::sample::select(vec![PrimaryStuck, Downtime, MessagesLost]),
        (1..LONGEST_DELAY).prop_map(Late),
    ];
    let mishaps = prop::collection::vec((mishap, 1usize..30), 1..10);
    let limit = prop::sample::select(Limit::BUILT_IN.to_vec());
    (limit, runs, mishaps, 0usize..100).prop_map(|(limit, runs, mishaps, joins_at)| World {
        limit,
        runs,
        mishaps,
        joins_at,
    })
}

impl World {
    /// Each row's flux, with some noise, and whether it is foreseen.
    fn truth(&self) -> Vec<(f64, bool)> {
        let rows = self.runs.iter().flat_map(|&(flux, count, seen)| vec![(flux, seen); count]);
        let noisy = |(index, (flux, seen))| {
            (flux * self.limit.threshold_pfu * (1.0 + (index % 7) as f64 / 100.0), seen)
        };
        rows.enumerate().map(noisy).collect()
    }

    fn mishap_at(&self, index: usize) -> Mishap {
        let mut each = self.mishaps.iter().flat_map(|&(mishap, count)| vec![mishap; count]);
        each.nth(index).unwrap_or(Mishap::None)
    }

    /// Each with the step at which it arrives.
    fn readings(&self) -> Vec<(usize, Reading)> {
        let each =
            self.truth().into_iter().enumerate().flat_map(|own| Role::BOTH.map(|role| (own, role)));
        let reading = |((index, (flux, _)), role): ((usize, (f64, bool)), Role)| {
            let (value, delay) = match (self.mishap_at(index), role) {
                (Mishap::PrimaryMissing, Role::Primary) | (Mishap::BothMissing, _) => return None,
                (Mishap::BothMissingEveryOther, _) if index % 2 == 1 => return None,
                (Mishap::PrimaryStuck, Role::Primary) => (0.01, 0),
                (Mishap::Late(steps), _) => (flux, steps),
                (_, Role::Primary) => (flux, 0),
                (_, Role::Secondary) => (flux * 1.1, 0),
            };
            let sample = Sample::new(Channel::P10, row_time(index as i64), value, None)?;
            Some((
                index + USUAL_DELAY + delay,
                Reading { sample, role, is_stuck: false, is_followed: false },
            ))
        };
        each.filter_map(reading).collect()
    }

    fn estimates(&self) -> Vec<Option<Estimates>> {
        let truth = self.truth();
        let ahead = |index: usize| truth.get(index).filter(|own| own.1).map(|own| own.0);
        (0..truth.len())
            .map(|at| Some(Estimates::of_fluxes(ahead(at + 6)?, ahead(at + 12)?)))
            .collect()
    }
}

struct Subscriber {
    interest: Interest,
    joins_at: usize,
    inbox: Vec<(Alert, Fate)>,
}

impl Subscriber {
    fn new(limit: Limit, joins_at: usize) -> Self {
        let types =
            MessageType::VARIANTS.iter().copied().filter(|kind| !kind.is_crossing()).collect();
        let interest = Interest {
            limits: vec![limit],
            has_default_types: false,
            types,
            min_level: None,
            needs_resolves: false,
            mutes: Vec::new(),
        };
        Self { interest, joins_at, inbox: Vec::new() }
    }

    /// What it is owed, as messages.
    fn owed(&self, tracker: &mut Tracker, notices: &[Alert], now: Time) -> Vec<Alert> {
        let told = self.inbox.iter().map(|(own, fate)| Told {
            episode_id: &own.episode_id,
            gist: own.gist,
            fate: *fate,
        });
        let brief: Vec<_> = notices
            .iter()
            .map(|own| Notice { episode_id: &own.episode_id, gist: own.gist })
            .collect();
        let trackers = std::slice::from_ref(tracker);
        let owed = telling::owed(&self.interest, &told.collect::<Vec<_>>(), trackers, &brief, now);
        let closings = owed.closings.iter().map(|&place| notices[place].clone());
        closings.chain(owed.present.iter().filter_map(|&gist| tracker.restate(gist))).collect()
    }

    /// The rung of the storm, and of the warning, that a person would now believe in.
    fn belief(&self) -> (Option<usize>, Option<usize>) {
        let heard = self.inbox.iter().filter(|(_, fate)| *fate == Fate::Heard);
        heard.fold(
            (None, None),
            |(storm, warned), (Alert { gist: Gist { kind, rung, .. }, .. }, _)| match kind {
                _ if kind.is_health() => (storm, warned),
                _ if kind.closes_episode() => (None, None),
                _ if kind.states_storm() => (Some(*rung), warned.filter(|warned| warned > rung)),
                MessageType::WarningIssued => (storm, Some(*rung)),
                _ => (storm, warned),
            },
        )
    }

    /// The lowest rung that it has asked to hear of.
    fn least_rung(&self, now: Time) -> usize {
        let muted =
            self.interest.mutes.iter().filter(|mute| now < mute.until).map(|mute| mute.below_rung);
        muted.chain(self.interest.min_level.map(|level| level as usize)).max().unwrap_or(0)
    }
}

fn subscribers(World { limit, joins_at, .. }: &World) -> Vec<Subscriber> {
    let [from_the_start, joiner, mut severe, mut muted] =
        [0, *joins_at, joins_at / 2, 0].map(|at| Subscriber::new(*limit, at));
    severe.interest.min_level = limit.level_of(Level::S2 as usize);
    muted.interest.mutes.push(Mute {
        limit: *limit,
        below_rung: 2,
        until: row_time(*joins_at as i64),
    });
    vec![from_the_start, joiner, severe, muted]
}

/// The rung that the newest three rows hold, and the one that the newest row or its forecast reach.
fn shown(world: &World, rows: &[Row], now: Time) -> (Option<usize>, Option<usize>) {
    let rung_of = |flux: f64| {
        (0..5).rfind(|&rung| flux >= world.limit.threshold_pfu * 10f64.powi(rung as i32))
    };
    let three = rows.last_chunk::<3>().filter(|[first, _, last]| last.slot - first.slot <= 6);
    let storm = three.and_then(|three| three.iter().map(|row| rung_of(row.value)).min()?);
    let reached = rows.last().filter(|row| !is_stale(row.time(), now)).and_then(|row| {
        let estimates = world.estimates()[(row.slot - Slot::of(row_time(0))) as usize].clone();
        let forecast = estimates.iter().flat_map(Estimates::near_fluxes).map(|(_, flux)| flux.0);
        rung_of(forecast.fold(row.value, f64::max))
    });
    (storm, reached)
}

/// Runs the world to its end, checks the rule at each cycle, and returns the storms on record.
fn live_through(world: &World, court: &mut Court) -> Result<Vec<StormSummary>, TestCaseError> {
    let (readings, estimates) = (world.readings(), world.estimates());
    let (mut subscribers, mut closings, mut storms) =
        (subscribers(world), Vec::new(), BTreeMap::new());
    let last_mishap: usize = world.mishaps.iter().map(|(_, count)| count).sum();
    for step in 0..=last_mishap.max(estimates.len() + USUAL_DELAY + LONGEST_DELAY) {
        let (now, mishap) = (row_time(step as i64), world.mishap_at(step));
        if mishap == Mishap::Downtime {
            continue;
        }
        let arrived =
            Readings::new(readings.iter().filter(|(at, _)| *at <= step).map(|(_, own)| *own), None);
        let chosen = arrived
            .choose(Some(world.limit.threshold_pfu))
            .into_iter()
            .filter_map(|own| own.chosen);
        let rows =
            chosen.map(|own| Row { slot: Slot::of(own.sample.time), value: own.sample.value });
        let decision = court.sit(rows.collect(), &estimates, now);
        storms.retain(|id, _| !decision.struck.contains(id));
        storms.extend(decision.storms);
        let announced: Vec<Alert> =
            decision.alerts.into_iter().filter(|own| own.1).map(|own| own.0).collect();
        for alert in &announced {
            let is_closed = closings.iter().any(|own: &Alert| own.episode_id == alert.episode_id);
            prop_assert!(!is_closed || alert.gist.kind == MessageType::StormEnded, "{alert:?}");
            closings
                .extend((!is_closed && alert.gist.kind.closes_episode()).then(|| alert.clone()));
        }

        let (storm, reached) = shown(world, &court.rows, now);
        let fate = if mishap == Mishap::MessagesLost { Fate::Lost } else { Fate::Heard };
        for own in subscribers.iter_mut().filter(|own| own.joins_at <= step) {
            let wanted = announced.iter().filter(|alert| own.interest.wants(&alert.gist, now));
            own.inbox.extend(wanted.map(|alert| (alert.clone(), fate)));
            let owed = own.owed(&mut court.ledger.tracker, &closings, now);
            own.inbox.extend(owed.into_iter().map(|alert| (alert, fate)));
            if fate == Fate::Heard {
                let (believed, warned) = own.belief();
                let asked = |rung: Option<usize>| rung.filter(|&rung| rung >= own.least_rung(now));
                prop_assert!(believed >= asked(storm), "step {step}: {believed:?} in {storm:?}");
                prop_assert!(believed.max(warned) >= asked(reached), "step {step}: not warned");
                prop_assert_eq!(
                    own.owed(&mut court.ledger.tracker, &closings, now),
                    [],
                    "step {}",
                    step
                );
            }
        }
    }
    let mut storms: Vec<StormSummary> = storms.into_values().collect();
    storms.sort_by_key(|storm| storm.start);
    Ok(storms)
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn what_was_last_heard_is_never_calmer_than_the_series_in_any_order_of_arrival(world in any_world()) {
        let mut court = Court::new(world.limit);
        let storms = live_through(&world, &mut court)?;

        let mut in_order = Tracker::new(world.limit);
        let alerts = court.rows.iter().flat_map(|&row| in_order.step(row, None, &TUNING));
        let mut expected: Vec<_> = alerts.filter_map(|alert| alert.storm).filter(|own| own.is_over).collect();
        expected.extend(in_order.storm());
        prop_assert_eq!(storms, expected);
    }
}
