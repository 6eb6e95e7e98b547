//! What the health routes and `database.lost` go by.

use std::{
    collections::BTreeMap,
    sync::Mutex,
    time::{Duration, Instant},
};

use tokio::sync::watch;

use crate::store::postgres::disk;

/// Longer than a cycle may take, with the waits for the feeds before it.
const STALLED_AFTER: Duration = Duration::from_secs(90);

/// Why the database cannot be used, by the job that found out.
pub type DatabaseFaults = BTreeMap<&'static str, String>;

#[derive(Default)]
pub struct Liveness {
    pub database_faults: watch::Sender<DatabaseFaults>,
    /// When the leader last had no cycle to catch up on. `None` on a replica that runs none.
    caught_up_at: Mutex<Option<Instant>>,
}

impl Liveness {
    pub fn database_fault(&self) -> Option<String> {
        self.database_faults.borrow().values().next().cloned()
    }

    pub fn set_fault(&self, job: &'static str, fault: Option<String>) {
        self.database_faults.send_if_modified(|faults| match fault {
            Some(fault) => faults.insert(job, fault).is_none(),
            None => faults.remove(job).is_some(),
        });
    }

    /// A fault of Postgres's disk stands until the same job has written again.
    pub fn note_write<T>(&self, job: &'static str, result: &anyhow::Result<T>) {
        match result.as_ref().map_err(disk::write_fault) {
            Ok(_) => self.set_fault(job, None),
            Err(None) => {}
            Err(fault) => self.set_fault(job, fault),
        }
    }

    pub fn note_caught_up(&self, at: Instant) {
        *self.caught_up_at.lock().expect("no holder panics") = Some(at);
    }

    /// Forgets what the leader's work found, now that it has stopped.
    pub fn end_term(&self, is_lasting: impl Fn(&str) -> bool) {
        *self.caught_up_at.lock().expect("no holder panics") = None;
        self.database_faults.send_modify(|faults| faults.retain(|job, _| is_lasting(job)));
    }

    /// For how long no cycle has finished. A restart mends no database, so its faults are not this.
    pub fn stalled_for(&self, now: Instant) -> Option<Duration> {
        let since = (*self.caught_up_at.lock().expect("no holder panics"))?;
        Some(now - since)
            .filter(|&stalled| stalled > STALLED_AFTER && self.database_fault().is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leader_with_a_sound_database_and_no_cycle_is_stalled() {
        let (liveness, start) = (Liveness::default(), Instant::now());
        let later = start + STALLED_AFTER * 2;
        assert_eq!(liveness.stalled_for(later), None);
        liveness.note_caught_up(start);
        assert_eq!(liveness.stalled_for(start + STALLED_AFTER), None);
        assert_eq!(liveness.stalled_for(later), Some(STALLED_AFTER * 2));
        liveness.set_fault("disk", Some("it is full".into()));
        assert_eq!(liveness.stalled_for(later), None);
    }
}
