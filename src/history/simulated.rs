//! A made-up storm for the demo. It is simulated: it trains nothing and backs no figure.

use crate::domain::{Channel, STEP_MINUTES, Sample, Time, minutes};

const HOURS: i64 = 40;
const FLARE_HOUR: f64 = 4.0;

/// Channel, background and peak in pfu, hours from flare to first protons, and decay time in hours.
const PROTONS: [(Channel, f64, f64, f64, f64); 3] = [
    (Channel::P10, 0.2, 420.0, 0.6, 4.5),
    (Channel::P50, 0.16, 30.0, 0.35, 3.5),
    (Channel::P100, 0.15, 7.0, 0.25, 3.0),
];

/// The same for ACE, with the rise time last. The electrons outrun the protons.
const ACE: [(Channel, f64, f64, f64, f64); 4] = [
    (Channel::E38, 900.0, 2e5, 0.25, 0.8),
    (Channel::E175, 15.0, 2e4, 0.15, 0.6),
    (Channel::AceP10, 1.5, 500.0, 0.6, 4.5),
    (Channel::AceP30, 1.0, 90.0, 0.45, 4.0),
];

/// An X2 flare four hours after `start`, and the S2 storm that follows it to its end.
pub fn storm(start: Time) -> Vec<Sample> {
    let mut random = fastrand::Rng::with_seed(10);
    let mut noise = |spread: f64| (spread * (random.f64() + random.f64() - 1.0)).exp();
    let mut samples = Vec::new();
    for minute in 0..HOURS * 60 {
        let (time, since_flare) = (start + minutes(minute), minute as f64 / 60.0 - FLARE_HOUR);
        let flare = pulse(since_flare, 0.15, 0.6);
        let mut values = vec![
            (Channel::Xl, 9e-7 * noise(0.03) + 2e-4 * flare),
            (Channel::Xs, 1e-8 * noise(0.1) + 6e-5 * flare.powf(1.3)),
        ];
        if minute % STEP_MINUTES == 0 {
            values.extend(PROTONS.map(|(channel, background, peak, delay, decay)| {
                let event = peak * pulse(since_flare - delay, decay, decay);
                (channel, background * noise(0.25) + event * noise(0.05))
            }));
            values.extend(ACE.map(|(channel, background, peak, delay, rise)| {
                (channel, noise(0.05) * (background + peak * pulse(since_flare - delay, rise, 5.0)))
            }));
        }
        samples.extend(
            values
                .into_iter()
                .filter_map(|(channel, value)| Sample::new(channel, time, value, None)),
        );
    }
    samples
}

/// Zero until `hours` is 0, then a smooth rise and an exponential decay, with a peak near 1.
fn pulse(hours: f64, rise: f64, decay: f64) -> f64 {
    let shape = |hours: f64| (1.0 - (-hours / rise).exp()).powi(4) * (-hours / decay).exp();
    shape(hours.max(0.0)) / shape(rise * (1.0 + 4.0 * decay / rise).ln())
}
