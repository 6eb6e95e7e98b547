//! What feeds the console, and the field's formats. The page itself is tested in tests/clients.

mod events;
mod formats;
mod polls;
mod terminal;

use sepcast::domain::{Channel, Sample};

use crate::harness::*;

/// A clock speed at which the time all but stands still.
const CRAWL: f64 = 0.02;

fn start() -> Time {
    time("2030-01-01T00:00:00Z")
}

/// Made up. The storm starts at 04:20, and the last row is at 04:55.
fn storm() -> Vec<Sample> {
    let mut samples = rows(Channel::P10, start(), ".2*48 1 3 6 9 15 30 50 70*5");
    samples.extend(rows(Channel::P100, start(), ".1*60"));
    samples
}

/// Ten minutes after the storm's last row.
async fn rig_in_storm() -> Rig {
    Rig::new(start() + minutes(305), CRAWL, storm()).await
}

async fn daemon_in_storm(rig: &Rig, toml: &str) -> Daemon {
    let daemon = rig.run(toml).await;
    daemon.reach(start() + minutes(295)).await;
    daemon
}
