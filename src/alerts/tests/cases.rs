//! Catching up, late and revised rows, and messages of health.

use super::{TUNING, describe, is_default};
use crate::{
    alerts::{
        alert::{Alert, Decision, Detail, Standing},
        decision::{Forecasts, Ledger, Past, Series, decide},
        message_type::MessageType,
        tracker::{LimitState, Tracker},
        trigger::LimitTuning,
    },
    domain::{
        Estimates, Forecast, Limit, Phase, Probability, Row, STEP_MINUTES, Slot, Time, minutes,
        row_time, timeline,
    },
    history::{BothSatellites, satellites::tests::readings},
};

/// A ledger that is shown the whole chosen series at each cycle, and finds out what has changed.
pub struct Court {
    pub ledger: Ledger,
    pub rows: Vec<Row>,
    pub comparison: BothSatellites,
    pub by_ace: Option<(Time, Probability)>,
}

impl Court {
    pub fn new(limit: Limit) -> Self {
        let ledger = Ledger { tracker: Tracker::new(limit), past: Past::default() };
        Self { ledger, rows: Vec::new(), comparison: BothSatellites::default(), by_ace: None }
    }

    /// `estimates` has one place for each row number.
    pub fn sit(&mut self, rows: Vec<Row>, estimates: &[Option<Estimates>], now: Time) -> Decision {
        let same = self.rows.iter().zip(&rows).take_while(|(old, new)| old == new).count();
        let changed = [&self.rows, &rows].iter().filter_map(|own| Some(own.get(same)?.slot)).min();
        let (origin, limit) = (Slot::of(row_time(0)), self.ledger.tracker.limit);
        let first_slot = self.ledger.first_slot_needed(changed).unwrap_or(origin);
        self.rows = rows;
        let rows = &self.rows[self.rows.partition_point(|row| row.slot < first_slot)..];
        let forecast = |row: &Row| {
            let own = estimates.get((row.slot - origin) as usize)?.clone()?;
            Some((
                row.slot,
                Forecast { phase_chances: Phase::UNKNOWN, channels: vec![(limit.channel, own)] },
            ))
        };
        let (by_slot, tunings) =
            (rows.iter().filter_map(forecast).collect(), &[LimitTuning { limit, tuning: TUNING }]);
        let series = Series { first_slot, rows, comparison: &self.comparison };
        decide(
            &mut self.ledger,
            &series,
            &Forecasts { by_slot, tunings, by_ace: self.by_ace, fault: None, false_bursts: &[] },
            now,
        )
    }

    /// What is announced when the series becomes `flux`, ten minutes after its last row.
    fn hear(&mut self, flux: &str) -> Vec<Alert> {
        let rows = timeline(flux);
        let now = rows[rows.len() - 1].time() + minutes(10);
        announced(self.sit(rows, &[], now))
    }

    /// After `flux` has come row by row.
    fn after(flux: &str) -> Self {
        let (mut court, rows) = (Self::new(Limit::STORM), timeline(flux));
        for count in 1..=rows.len() {
            court.sit(rows[..count].to_vec(), &[], rows[count - 1].time() + minutes(10));
        }
        court
    }
}

fn announced(decision: Decision) -> Vec<Alert> {
    decision.alerts.into_iter().filter_map(|(alert, is_sent)| is_sent.then_some(alert)).collect()
}

#[track_caller]
fn check(seen_live: &str, then: &str, expected: &str) -> Vec<Alert> {
    let alerts = Court::after(seen_live).hear(then);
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
    let mut court = Court::after(".2 _ 20*4");
    let id = court.ledger.tracker.episode_id().unwrap().to_owned();
    let decision = court.sit(timeline(".2 20*5"), &[], row_time(7));
    assert!(decision.alerts.is_empty());
    assert_eq!((&decision.storms[0].0, decision.storms[0].1.start), (&id, row_time(1)));
}

#[test]
fn a_storm_that_is_revised_away_is_withdrawn_and_a_warning_keeps_its_hold() {
    let alerts = check(".2 5000*3", ".2*4", "3 storm.ended S3");
    assert_eq!(alerts[0].detail, Detail::Withdrawn);
    let mut court = Court::after(".2 50");
    assert!(court.hear(".2 .2").is_empty() && court.ledger.tracker.standing() == Standing::Warning);
}

#[test]
fn an_earlier_storm_found_late_is_followed_by_the_present_one() {
    let (holed, whole) = (".2 _*3 .2*30 20*5", ".2 40*3 .2*30 20*5");
    check(holed, whole, "27 storm.ended S1, 38 storm.continuing S1");
}

#[test]
fn lost_data_is_announced_once_and_so_is_its_return() {
    let mut court = Court::after(".2");
    assert!(court.sit(timeline(".2"), &[], row_time(6)).alerts.is_empty());
    let lost = announced(court.sit(timeline(".2"), &[], row_time(7)));
    assert!(court.sit(timeline(".2"), &[], row_time(8)).alerts.is_empty());
    let restored = court.hear(".2 _*8 .2");
    assert_eq!(describe(lost.iter().chain(&restored)), "0 data.lost, 9 data.restored");
    assert_eq!(lost[0].episode_id, restored[0].episode_id);
}

#[test]
fn rows_that_keep_coming_almost_too_late_are_one_loss() {
    let (mut court, rows) = (Court::after(".2"), timeline(".2*60"));
    let mut alerts = Vec::new();
    for minute in 10..240 {
        let (now, delay) = (row_time(0) + minutes(minute), if minute < 190 { 27 } else { 10 });
        let arrived = rows.iter().copied().filter(|row| row.time() + minutes(delay) <= now);
        alerts.extend(announced(court.sit(
            rows[..1].iter().copied().chain(arrived.skip(1)).collect(),
            &[],
            now,
        )));
    }
    assert_eq!(describe(&alerts), "0 data.lost, 36 data.restored");
}

#[test]
fn a_storm_on_the_secondary_alone_is_told_each_time_and_changes_no_state() {
    let primary = ".2 .3 ".repeat(160);
    let secondary = "50 60 ".repeat(3) + &".2 .3 ".repeat(20) + &"50 60 ".repeat(137);
    let (choices, rows) = (readings(&primary, &secondary).choose(Some(10.0)), timeline(&primary));
    let (mut court, mut alerts) = (Court::new(Limit::STORM), Vec::new());
    for count in 1..=rows.len() {
        court.comparison = BothSatellites::new(&choices[..count]);
        alerts.extend(announced(court.sit(
            rows[..count].to_vec(),
            &[],
            row_time(count as i64 + 1),
        )));
        assert!(court.ledger.tracker.standing() != Standing::Warning);
    }
    assert_eq!(describe(&alerts), "2 data.disputed, 29 data.reconciled, 48 data.disputed");
}

/// What is announced at `row` about ACE's watch, when ACE gives `chance` and GOES has `flux`.
fn ace_says(court: &mut Court, flux: &str, row: i64, chance: f64) -> Vec<(MessageType, u32)> {
    court.by_ace = Some((row_time(row), Probability(chance)));
    let alerts = court.sit(timeline(flux), &[], row_time(row)).alerts.into_iter();
    alerts
        .filter(|(own, _)| own.gist.is_by_ace)
        .map(|(own, _)| (own.gist.kind, own.sequence))
        .collect()
}

#[test]
fn ace_raises_a_watch_only_while_goes_is_blind_and_never_a_warning() {
    use MessageType::{WatchCancelled, WatchIssued};
    let (court, hold) = (&mut Court::new(Limit::STORM), TUNING.hold_minutes / STEP_MINUTES);
    assert_eq!(ace_says(court, ".2", 2, 0.99), []);
    assert_eq!(ace_says(court, ".2", 10, 0.4), []);
    assert_eq!(ace_says(court, ".2", 11, 0.99), [(WatchIssued, 1)]);
    assert_eq!(court.ledger.tracker.state_at(row_time(11)), LimitState::Unknown);
    assert_eq!(ace_says(court, ".2", 12, 0.99), []);
    assert_eq!(ace_says(court, ".2", 11 + hold, 0.1), [(WatchIssued, 2)]);
    assert_eq!(ace_says(court, ".2", 12 + hold, 0.1), [(WatchCancelled, 3)]);
    assert_eq!(ace_says(court, ".2", 60, 0.99), [(WatchIssued, 1)]);
    assert_eq!(ace_says(court, ".2 _*59 .2", 62, 0.99), [(WatchCancelled, 2)]);

    let warned = &mut Court::new(Limit::STORM);
    assert_eq!([2, 20].map(|row| ace_says(warned, "12", row, 0.99)), [[], []]);
}
