use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;
use crate::{
    domain::{Channel, Estimates, Sample, row_time},
    history::find_flares,
    seeded,
};

fn minute(count: usize) -> Time {
    row_time(0) + minutes(count as i64)
}

/// A history with `xrays`, and a type II burst every 100 minutes that is reported half an hour later.
fn history_of(xrays: &[Sample]) -> History {
    let mut history = History::default();
    let activity = &mut history.activity;
    for (flare, known_at) in find_flares(xrays).versions {
        activity.flares.push(flare, known_at);
    }
    for start in [100, 200].map(minute) {
        activity
            .reports
            .push(Report::Burst { start, speed_km_s: None }.into(), start + minutes(30));
        activity.alerts.push((), start + minutes(30));
    }
    activity.alerts_read_at = Some(minute(10_000));
    activity.sort();
    history
}

/// What the daemon has issued and not withdrawn, by subject.
#[derive(Default)]
struct IssuedEstimates(BTreeMap<String, FlareFacts>);

impl IssuedEstimates {
    /// One run of the product. Returns what it issued.
    fn run(&mut self, xrays: &[Sample], now: Time) -> Vec<FlareFacts> {
        let mut history = history_of(xrays);
        for (subject, facts) in &self.0 {
            let outlook = Outlook {
                subject: subject.clone(),
                base_time: facts.xrays.peak,
                inputs: json!({"flare": facts}),
                estimates: Estimates::default(),
            };
            history.add_outlook(FLARE_STORM, outlook, now);
        }
        let view = history.as_of(now);
        let mut news = Vec::new();
        let due = FlareStorm.due(view);
        self.0.retain(|subject, _| !due.withdrawn.contains(subject));
        for case in due.cases {
            let facts = FlareFacts::known(&case, view.activity()).unwrap();
            self.0.insert(case.subject.to_string(), facts.clone());
            news.push(facts);
        }
        news
    }
}

/// Four hours of 1-minute X-rays that wander through classes C to X, with a few false minutes.
fn xrays() -> impl Strategy<Value = Vec<Sample>> {
    prop::collection::vec((-0.25..0.27f64, 0u8..40), 240).prop_map(|steps| {
        let mut flux = 8e-6;
        let mut samples = Vec::new();
        for (count, (step, luck)) in steps.into_iter().enumerate() {
            flux = (flux * f64::exp(step)).clamp(1e-6, 1e-3);
            let value = if luck == 0 { 9.0 * flux } else { flux };
            samples.extend(Sample::new(Channel::Xl, minute(count), value, None));
        }
        samples
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, ..seeded() })]

    #[test]
    fn the_same_flares_stand_however_the_minutes_arrive(
        xrays in xrays(),
        delays in prop::collection::vec(prop_oneof![Just(0usize), 0usize..120], 24),
    ) {
        // Each ten minutes of readings come with a delay of their own.
        let mut live = IssuedEstimates::default();
        for now in (0..=360).step_by(5) {
            let mut arrived = Vec::new();
            for (count, sample) in xrays.iter().enumerate() {
                if count + delays[count / 10] <= now {
                    arrived.push(*sample);
                }
            }
            live.run(&arrived, minute(now));
        }
        let mut fresh_start = IssuedEstimates::default();
        fresh_start.run(&xrays, minute(360));
        prop_assert_eq!(live.0, fresh_start.0);
    }

    #[test]
    fn a_hindcast_knows_of_each_flare_what_the_daemon_did_and_when(xrays in xrays()) {
        let mut daemon = IssuedEstimates::default();
        let mut live = Vec::new();
        for now in 0..=300 {
            let news = daemon.run(&xrays[..xrays.len().min(now + 1)], minute(now));
            live.extend(news.into_iter().map(|facts| (minute(now), facts)));
        }
        let history = history_of(&xrays);
        let mut hindcast: Vec<(Time, FlareFacts)> = Vec::new();
        for case in FlareStorm.candidate_cases(&history).unwrap() {
            let facts = FlareFacts::known(&case, history.as_of(case.known_at).activity()).unwrap();
            // The row that is verified two hours after the peak may be no news.
            if hindcast.last().is_none_or(|(_, previous)| *previous != facts) {
                hindcast.push((case.known_at, facts));
            }
        }
        hindcast.sort_by_key(|(known_at, facts)| (*known_at, facts.xrays.start));
        prop_assert_eq!(live, hindcast);
    }
}

#[test]
fn no_burst_is_concluded_only_from_a_feed_that_has_been_heard_from() {
    let burst = |peak_w_m2, alert_at: Time, read_at| {
        let (start, peak) = (minute(0), minute(10));
        let mut history = History::default();
        let flare = XrayFlare { start, peak, peak_w_m2, end: None, fluence_j_m2: None };
        history.activity.flares.push(flare, minute(12));
        history.activity.alerts.push((), alert_at);
        history.activity.alerts_read_at = Some(minute(read_at));
        FlareFacts::of_flare(start, history.as_of(minute(90)).activity()).unwrap().type_ii_burst
    };
    assert_eq!(burst(2e-4, minute(8), 90), Some(false));
    assert_eq!(burst(2e-4, minute(8), 30), None);
    assert_eq!(burst(2e-4, minute(0) - hours(3), 90), None);
    assert_eq!(burst(2e-5, minute(0) - hours(3), 90), Some(false));
    assert_eq!(burst(2e-5, minute(0) - days(2), 90), None);
}
