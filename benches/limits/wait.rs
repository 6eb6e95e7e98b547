//! The wait that users feel: from a row's appearance upstream to the webhook, in real time.

use std::time::{Duration, Instant};

use futures_util::future::join_all;

use crate::{
    Target::{AtLeast, AtMost},
    compare,
    harness::*,
    quantile,
};

/// A row comes only every five minutes, so each trial has a daemon of its own.
const TRIALS: u32 = 12;

/// Returns the wait, and the least time between two requests for the protons.
async fn trial(rig: Rig, receiver: Receiver, _daemon: Daemon, moment: Instant) -> (f64, f64) {
    tokio::time::sleep_until(moment.into()).await;
    rig.add_rows("50");
    let appeared = Instant::now();
    let wait = receiver.wait_for("warning.issued", "p10").await.at - appeared;
    let asked = rig.upstream.seen("primary/integral-protons");
    let pauses = asked.windows(2).map(|pair| (pair[1].at - pair[0].at).as_seconds_f64());
    (wait.as_secs_f64(), pauses.fold(f64::MAX, f64::min))
}

pub async fn from_a_rows_appearance() {
    let mut trials = Vec::new();
    for part in 0..TRIALS {
        let (rig, receiver) = (Rig::after(".2*72").await, Receiver::start().await);
        let daemon = rig.run(&receiver.config("")).await;
        daemon.reach(Rig::newest()).await;
        // A random moment in each part of the second minute, which spreads so few trials evenly.
        let moment = 60.0 * (1.0 + (f64::from(part) + fastrand::f64()) / f64::from(TRIALS));
        let gone = (rig.upstream.now() - Rig::newest() - minutes(10)).as_seconds_f64();
        trials.push(trial(
            rig,
            receiver,
            daemon,
            Instant::now() + Duration::from_secs_f64(moment - gone),
        ));
    }
    let (waits, pauses): (Vec<f64>, Vec<f64>) = join_all(trials).await.into_iter().unzip();
    let minute = ("a minute", 60.0);
    compare(
        "A row's appearance to the webhook, median",
        quantile(waits.clone(), 0.5),
        minute,
        "s",
        AtMost(35.0 / 60.0),
    );
    compare("The same, longest", quantile(waits, 1.0), minute, "s", AtMost(65.0 / 60.0));
    // The upstream's clock has whole seconds.
    compare(
        "Shortest pause between requests",
        quantile(pauses, 0.0),
        minute,
        "s",
        AtLeast(59.0 / 60.0),
    );
}
