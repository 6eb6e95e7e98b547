//! What the paths are drawn from: a day of GOES's rows in blocks, and what the other models say.
//!
//! The window is small, since one is stored with each forecast so that its paths can be drawn again.

use chrono::TimeDelta;

use crate::{
    domain::{
        COMING_MINUTES, Channel, DAY_MINUTES, DAY_STEPS, HORIZON_MINUTES, Limit, Quantity,
        STORM_MINUTES, Slot, Time, days, hours,
    },
    history::{Outlook, View, WindowShape},
    products::{
        built_in::flare_storm::{FLARE_STORM, FlareFacts},
        product::as_input,
    },
};

const MEASURED: [Channel; 5] =
    [Channel::P10, Channel::P50, Channel::P100, Channel::Xs, Channel::Xl];
/// In steps back from the base time. Recent rows stand alone, and older ones are averaged.
const BLOCK_EDGES: [usize; 17] =
    [0, 1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 72, 96, 144, 216, DAY_STEPS as usize];
const FLARE_INPUTS: [&str; 6] = [
    "flare_hours",
    "flare_chance",
    "flare_storm_pfu",
    "flare_longitude",
    "flare_burst",
    "storm_since_flare",
];
/// Among recent flares, a flare's chance of a storm counts for less by a factor of e in this long.
const FLARE_FADES_IN: TimeDelta = hours(12);
/// A CME drives a shock that matters from this speed up, and within this longitude.
const SHOCK_FROM_KM_S: f64 = 700.0;
const SHOCK_WITHIN_DEG: f64 = 70.0;
/// A CME is seldom analysed sooner, and a recorded one does not say when it was.
const ANALYSED_AFTER: TimeDelta = hours(6);

/// The rows that a window reads.
pub fn rows_shape() -> WindowShape {
    WindowShape { channels: MEASURED.into(), steps: DAY_STEPS as usize }
}

/// In the order of [`build`].
pub fn input_names() -> Vec<String> {
    let blocks = 0..BLOCK_EDGES.len() - 1;
    let mut names = Vec::new();
    for channel in MEASURED {
        names.extend(blocks.clone().map(|block| format!("{channel}_mean_{block}")));
    }
    names.extend(blocks.map(|block| format!("xl_highest_{block}")));
    names.extend(FLARE_INPUTS.map(String::from));
    names.extend(["shock_in_hours", "shock_km_s"].map(String::from));
    for Limit { channel, .. } in Limit::BUILT_IN {
        for minutes in HORIZON_MINUTES {
            names.extend(["low", "flux", "high"].map(|name| format!("{channel}_{name}_{minutes}")));
        }
        names.extend(STORM_MINUTES.map(|minutes| format!("{channel}_storm_{minutes}")));
    }
    names.extend(COMING_MINUTES.map(|minutes| format!("new_storm_{minutes}")));
    names
}

pub fn build(base_time: Time, view: View) -> Vec<f32> {
    let mut window = block_inputs(base_time, view);
    let mut context = Vec::new();
    context.extend(flare_inputs(base_time, view));
    let (shock_in_hours, shock_km_s) = shock(base_time, view).unzip();
    context.extend([shock_in_hours, shock_km_s]);
    context.extend(proton_model_inputs(view));
    for minutes in COMING_MINUTES {
        let chance = view.row_outlook.and_then(|outlook| outlook.storm_chance(minutes));
        context.push(chance.map(|chance| chance.0));
    }
    window.extend(context.into_iter().map(as_input));
    window
}

/// Each channel's mean in each block, newest first, and then the long X-ray band's highest rows.
fn block_inputs(base_time: Time, view: View) -> Vec<f32> {
    let shape = rows_shape();
    let rows = view.windows(&shape, &[Slot::of(base_time)]);
    let mut means = Vec::new();
    let mut highest_xl = Vec::new();
    for (column, channel) in MEASURED.into_iter().enumerate() {
        for &[newest, oldest] in BLOCK_EDGES.array_windows() {
            let (mut sum, mut count, mut highest) = (0.0, 0.0, f32::NAN);
            for step in shape.steps - oldest..shape.steps - newest {
                let value = rows[step * MEASURED.len() + column];
                if !value.is_nan() {
                    sum += value;
                    count += 1.0;
                    highest = highest.max(value);
                }
            }
            // A block with no row gets NaN.
            means.push(sum / count);
            if channel == Channel::Xl {
                highest_xl.push(highest);
            }
        }
    }
    [means, highest_xl].concat()
}

/// In the order of [`FLARE_INPUTS`], for the recent flare that matters most.
fn flare_inputs(base_time: Time, view: View) -> [Option<f64>; 6] {
    let chance_of = |flare: &Outlook| Some(flare.estimates.storm_chance(3 * DAY_MINUTES)?.0);
    let age_of = |flare: &Outlook| (base_time - flare.base_time).max(TimeDelta::zero());
    let importance = |flare: &Outlook| {
        let fading = age_of(flare).as_seconds_f64() / FLARE_FADES_IN.as_seconds_f64();
        chance_of(flare).unwrap_or(0.0) * (-fading).exp()
    };
    let flares = view.outlooks_since(FLARE_STORM, base_time - days(2)).into_iter();
    let Some(flare) = flares.max_by(|a, b| importance(a).total_cmp(&importance(b))) else {
        return [None; 6];
    };
    let facts = FlareFacts::of(flare);
    let start = facts.as_ref().map_or(flare.base_time, |facts| facts.xrays.start);
    let storm_has_begun = view.activity().storm_starts().any(|storm_start| storm_start >= start);
    [
        Some(age_of(flare).as_seconds_f64() / 3600.0),
        chance_of(flare),
        flare.estimates.spread(Quantity::Peak, 3 * DAY_MINUTES).map(|peak| peak.median),
        facts.as_ref().and_then(|facts| facts.longitude_deg),
        facts.and_then(|facts| facts.type_ii_burst).map(f64::from),
        Some(f64::from(storm_has_begun)),
    ]
}

/// The fastest CME that is on its way or came in the last 12 hours: the hours until it is expected,
/// from an empirical travel time, and its speed.
fn shock(base_time: Time, view: View) -> Option<(f64, f64)> {
    let recent = base_time - days(3)..=base_time - ANALYSED_AFTER;
    let mut fastest: Option<(f64, f64)> = None;
    for (id, start) in view.cmes().filter(|(_, start)| recent.contains(start)) {
        let Some(analysis) = view.analysis(id) else { continue };
        let speed = analysis.cone.speed_km_s;
        let hours_left = 28.0 + 21_100.0 / speed - (base_time - start).as_seconds_f64() / 3600.0;
        let is_aimed = analysis.cone.longitude_deg.is_some_and(|deg| deg.abs() < SHOCK_WITHIN_DEG);
        let is_faster = speed > fastest.map_or(SHOCK_FROM_KM_S, |(_, other)| other);
        if is_aimed && is_faster && hours_left > -12.0 {
            fastest = Some((hours_left, speed));
        }
    }
    fastest
}

/// The bands and the storm chances that the paths must agree with.
fn proton_model_inputs(view: View) -> Vec<Option<f64>> {
    let mut inputs = Vec::new();
    for Limit { channel, .. } in Limit::BUILT_IN {
        let estimates = view.row_forecast.and_then(|forecast| forecast.of(channel));
        for minutes in HORIZON_MINUTES {
            let flux = estimates.and_then(|estimates| estimates.flux(minutes));
            let (low, high) = estimates.and_then(|estimates| estimates.band(minutes)).unzip();
            inputs.extend([low, flux, high].map(|pfu| pfu.map(|pfu| pfu.0)));
        }
        for minutes in STORM_MINUTES {
            let chance = estimates.and_then(|estimates| estimates.storm_chance(minutes));
            inputs.push(chance.map(|chance| chance.0));
        }
    }
    inputs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        domain::{Sample, row_time, timeline},
        history::{Analysis, Cme, Cone, Grid, History},
    };

    #[test]
    fn each_input_has_its_name_and_old_rows_are_averaged() {
        let rows = timeline("8 6 4 3 2 1");
        let mut history = History::default();
        history.grid = Grid::new(
            rows.iter().filter_map(|row| Sample::new(Channel::P10, row.time(), row.value, None)),
        );
        let (names, window) = (input_names(), build(row_time(5), history.as_of(row_time(5))));
        assert_eq!(names.len(), window.len());
        assert_eq!((&*names[4], &window[..5]), ("p10_mean_4", &[1.0, 2.0, 3.0, 4.0, 7.0][..]));
        assert!(window[5..].iter().all(|input| input.is_nan()));
    }

    #[test]
    fn a_shock_is_expected_of_a_fast_cme_that_is_aimed_here_once_it_is_analysed() {
        let expected = |speed_km_s, longitude, submitted, now| {
            let cone = Cone {
                speed_km_s,
                half_width_deg: 40.0,
                latitude_deg: None,
                longitude_deg: Some(longitude),
            };
            let analysis = Analysis {
                cone,
                submitted_at: row_time(0) + hours(submitted),
                most_accurate: true,
                of_shock: false,
            };
            let mut history = History::default();
            history.add_cmes([Cme {
                id: "cme".into(),
                start: row_time(0),
                analyses: vec![analysis],
            }]);
            let now = row_time(0) + hours(now);
            shock(now, history.as_of(now))
        };
        assert_eq!(expected(2110.0, 20.0, 0, 8), Some((30.0, 2110.0)));
        for (speed, longitude, submitted, now) in [
            (600.0, 20.0, 0, 8),
            (2110.0, 90.0, 0, 8),
            (2110.0, 20.0, 9, 8),
            (2110.0, 20.0, 0, 5),
            (2110.0, 20.0, 0, 51),
        ] {
            assert_eq!(expected(speed, longitude, submitted, now), None);
        }
    }
}
