//! Catching up, late and revised rows, and messages of health.

use super::{TUNING, describe, is_default};
use crate::{
    alerts::{
        Alert, AlertState, AlertStatus, Decision, Detail, Forecasts, LimitState, LimitTuning,
        MessageType, Series, Tracker, decide,
    },
    domain::{
        Estimates, Forecast, Limit, Probability, Row, STEP_MINUTES, Slot, Time, minutes, row_time,
        timeline,
    },
    history::{BothSatellites, satellites::tests::readings},
};

/// Stands in for the daemon. It gets the whole chosen series at each cycle, and finds what changed.
pub struct Harness {
    pub alert_state: AlertState,
    pub rows: Vec<Row>,
    pub comparison: BothSatellites,
    pub by_ace: Option<(Time, Probability)>,
}

impl Harness {
    pub fn new(limit: Limit) -> Self {
        let alert_state = AlertState::from(Tracker::new(limit));
        Self { alert_state, rows: Vec::new(), comparison: BothSatellites::default(), by_ace: None }
    }

    /// Runs one cycle. `estimates` is indexed by row number.
    pub fn cycle(
        &mut self,
        rows: Vec<Row>,
        estimates: &[Option<Estimates>],
        now: Time,
    ) -> Decision {
        let limit = self.alert_state.tracker.limit;
        let origin = Slot::of(row_time(0));
        let unchanged = self.rows.iter().zip(&rows).take_while(|(old, new)| old == new).count();
        let first_different = [self.rows.get(unchanged), rows.get(unchanged)];
        let changed = first_different.into_iter().flatten().map(|row| row.slot).min();
        let first_slot = self.alert_state.first_slot_needed(changed).unwrap_or(origin);
        self.rows = rows;
        let rows = &self.rows[self.rows.partition_point(|row| row.slot < first_slot)..];

        let mut forecasts = Forecasts {
            tunings: &[LimitTuning { limit, tuning: TUNING }],
            by_ace: self.by_ace,
            ..Forecasts::default()
        };
        for row in rows {
            if let Some(Some(estimates)) = estimates.get((row.slot - origin) as usize) {
                let channels = vec![(limit.channel, estimates.clone())];
                forecasts.by_slot.insert(row.slot, Forecast { channels, ..Forecast::default() });
            }
        }
        let series = Series { first_slot, rows, comparison: &self.comparison };
        decide(&mut self.alert_state, &series, &forecasts, now)
    }

    /// What is announced when the series becomes `flux`, ten minutes after its last row.
    fn announced_for(&mut self, flux: &str) -> Vec<Alert> {
        let rows = timeline(flux);
        let now = rows[rows.len() - 1].time() + minutes(10);
        announced(self.cycle(rows, &[], now))
    }

    /// A harness to which `flux` has come row by row.
    fn after(flux: &str) -> Self {
        let mut harness = Self::new(Limit::STORM);
        let rows = timeline(flux);
        for count in 1..=rows.len() {
            harness.cycle(rows[..count].to_vec(), &[], rows[count - 1].time() + minutes(10));
        }
        harness
    }
}

pub fn announced(decision: Decision) -> Vec<Alert> {
    let sent = decision.alerts.into_iter().filter(|(_, is_announced)| *is_announced);
    sent.map(|(alert, _)| alert).collect()
}

#[track_caller]
fn check(seen_live: &str, then: &str, expected: &str) -> Vec<Alert> {
    let alerts = Harness::after(seen_live).announced_for(then);
    assert_eq!(describe(alerts.iter().filter(is_default)), expected);
    alerts
}

#[test]
fn a_first_start_sends_only_the_present() {
    check("", "20*3 1*50", "");
    check("", "20*3 1*50 20 1*10", "63 warning.issued S1");
    let alerts = check("", "20*3 200*3 2000*20", "25 storm.started S3");
    assert_eq!(
        (alerts[0].row.unwrap().value, alerts[0].storm.unwrap().start),
        (2000.0, row_time(0))
    );
}

#[test]
fn after_downtime_missed_storms_are_summed_up_and_open_warnings_closed() {
    check("1", "1 20 1*30 20*3 1*50", "58 storm.ended S1");
    check("20", "20 1*50", "24 warning.cancelled S1");
    check("1", "1 20*3", "1 warning.issued S1, 3 storm.started S1");
}

#[test]
fn catching_up_tells_the_highest_level_reached_and_no_expired_warning() {
    check("20*3", "20*3 20000*3 2000*30", "35 storm.escalated S4, 35 storm.eased S3");
    check("20*3", "20*3 500 20*30", "33 storm.continuing S1");
}

#[test]
fn rows_that_come_late_are_judged() {
    check(".2*5 _*8 .2", ".2*5 40*8 .2", "13 storm.started S1");
    check(".2*5 _*8 .2*40", ".2*5 40*8 .2*40", "36 storm.ended S1");
    check(".2*5 _*8 .2*900", ".2*5 40*8 .2*900", "36 storm.ended S1");
    check("20*3 _*3 20*9", "20*3 200*3 20*9", "14 storm.escalated S2");
}

#[test]
fn a_late_row_keeps_the_episode_and_moves_the_storms_start() {
    let mut harness = Harness::after(".2 _ 20*4");
    let id = harness.alert_state.tracker.episode_id().unwrap().to_owned();
    let decision = harness.cycle(timeline(".2 20*5"), &[], row_time(7));
    assert!(decision.alerts.is_empty());
    assert_eq!((&decision.storms[0].0, decision.storms[0].1.start), (&id, row_time(1)));
}

#[test]
fn a_storm_that_is_revised_away_is_withdrawn_and_a_warning_keeps_its_hold() {
    let alerts = check(".2 5000*3", ".2*4", "3 storm.ended S3");
    assert_eq!(alerts[0].detail, Detail::Withdrawn);
    let mut harness = Harness::after(".2 50");
    assert!(
        harness.announced_for(".2 .2").is_empty()
            && harness.alert_state.tracker.status() == AlertStatus::Warning
    );
}

#[test]
fn an_earlier_storm_found_late_is_followed_by_the_present_one() {
    let holed = ".2 _*3 .2*30 20*5";
    let whole = ".2 40*3 .2*30 20*5";
    check(holed, whole, "27 storm.ended S1, 38 storm.continuing S1");
}

#[test]
fn lost_data_is_announced_once_and_so_is_its_return() {
    let mut harness = Harness::after(".2");
    assert!(harness.cycle(timeline(".2"), &[], row_time(6)).alerts.is_empty());
    let lost = announced(harness.cycle(timeline(".2"), &[], row_time(7)));
    assert!(harness.cycle(timeline(".2"), &[], row_time(8)).alerts.is_empty());
    let restored = harness.announced_for(".2 _*8 .2");
    assert_eq!(describe(lost.iter().chain(&restored)), "0 data.lost, 9 data.restored");
    assert_eq!(lost[0].episode_id, restored[0].episode_id);
}

#[test]
fn rows_that_keep_coming_almost_too_late_are_one_loss() {
    let mut harness = Harness::after(".2");
    let rows = timeline(".2*60");
    let mut alerts = Vec::new();
    for minute in 10..240 {
        let now = row_time(0) + minutes(minute);
        let delay = minutes(if minute < 190 { 27 } else { 10 });
        let mut arrived = vec![rows[0]];
        arrived.extend(rows[1..].iter().filter(|row| row.time() + delay <= now));
        alerts.extend(announced(harness.cycle(arrived, &[], now)));
    }
    assert_eq!(describe(&alerts), "0 data.lost, 36 data.restored");
}

#[test]
fn a_storm_on_the_secondary_alone_is_told_each_time_and_changes_no_state() {
    let primary = ".2 .3 ".repeat(160);
    let secondary = "50 60 ".repeat(3) + &".2 .3 ".repeat(20) + &"50 60 ".repeat(137);
    let choices = readings(&primary, &secondary).choose(Some(10.0));
    let rows = timeline(&primary);
    let mut harness = Harness::new(Limit::STORM);
    let mut alerts = Vec::new();
    for count in 1..=rows.len() {
        harness.comparison = BothSatellites::new(&choices[..count]);
        alerts.extend(announced(harness.cycle(
            rows[..count].to_vec(),
            &[],
            row_time(count as i64 + 1),
        )));
        assert!(harness.alert_state.tracker.status() != AlertStatus::Warning);
    }
    assert_eq!(describe(&alerts), "2 data.disputed, 29 data.reconciled, 48 data.disputed");
}

/// What is announced at `row` about ACE's watch, when ACE gives `chance` and GOES has `flux`.
fn ace_messages(
    harness: &mut Harness,
    flux: &str,
    row: i64,
    chance: f64,
) -> Vec<(MessageType, u32)> {
    harness.by_ace = Some((row_time(row), Probability(chance)));
    let alerts = harness.cycle(timeline(flux), &[], row_time(row)).alerts.into_iter();
    alerts
        .filter(|(alert, _)| alert.header.is_by_ace)
        .map(|(alert, _)| (alert.header.kind, alert.sequence))
        .collect()
}

#[test]
fn ace_raises_a_watch_only_while_goes_is_blind_and_never_a_warning() {
    use MessageType::{WatchCancelled, WatchIssued};
    let harness = &mut Harness::new(Limit::STORM);
    let hold = TUNING.hold_minutes / STEP_MINUTES;
    assert_eq!(ace_messages(harness, ".2", 2, 0.99), []);
    assert_eq!(ace_messages(harness, ".2", 10, 0.4), []);
    assert_eq!(ace_messages(harness, ".2", 11, 0.99), [(WatchIssued, 1)]);
    assert_eq!(harness.alert_state.tracker.state_at(row_time(11)), LimitState::Unknown);
    assert_eq!(ace_messages(harness, ".2", 12, 0.99), []);
    assert_eq!(ace_messages(harness, ".2", 11 + hold, 0.1), [(WatchIssued, 2)]);
    assert_eq!(ace_messages(harness, ".2", 12 + hold, 0.1), [(WatchCancelled, 3)]);
    assert_eq!(ace_messages(harness, ".2", 60, 0.99), [(WatchIssued, 1)]);
    assert_eq!(ace_messages(harness, ".2 _*59 .2", 62, 0.99), [(WatchCancelled, 2)]);

    let warned = &mut Harness::new(Limit::STORM);
    assert_eq!([2, 20].map(|row| ace_messages(warned, "12", row, 0.99)), [[], []]);
}
