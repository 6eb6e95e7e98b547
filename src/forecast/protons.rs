//! The 30- and 60-minute proton forecast: from a grid to windows, and from outputs to forecasts.

use anyhow::{Context, bail, ensure};
use serde::Deserialize;

use crate::{
    inference::bundle::{Bundle, refused},
    science::{
        alerts::Tracker,
        channel::Channel,
        grid::{Grid, MAX_WINDOW_STEPS, Row, WindowShape},
        limit::Limit,
        phase::Phase,
        prediction::{HORIZON_MINUTES, Horizon, Prediction, Tuning},
    },
};

pub const PRODUCT: &str = "protons";

/// Windows per forward pass: few enough to stay in the processor's cache.
pub const BATCH_ROWS: usize = 512;

/// Outside this range of ln pfu an output is a fault, not a forecast.
const LN_FLUX_RANGE: std::ops::Range<f32> = -20.0..20.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    /// In the order of [`Phase::ALL`].
    pub phase_chances: [f64; 3],
    /// In the order of [`Limit::BUILT_IN`]. A channel with no reading gets no prediction.
    predictions: [Option<Prediction>; 2],
}

impl Forecast {
    pub fn phase_name(&self) -> &'static str {
        Phase::name_likeliest(self.phase_chances)
    }

    pub fn predictions(&self) -> impl Iterator<Item = (Channel, &Prediction)> {
        let channels = Limit::BUILT_IN.iter().zip(&self.predictions);
        channels.filter_map(|(limit, prediction)| Some((limit.channel, prediction.as_ref()?)))
    }

    pub fn prediction(&self, channel: Channel) -> Option<&Prediction> {
        self.predictions().find(|&(own, _)| own == channel).map(|(_, prediction)| prediction)
    }
}

/// What a proton bundle's manifest means.
#[derive(Debug)]
pub struct Recipe {
    pub shape: WindowShape,
    output_count: usize,
    phases: [usize; 3],
    layouts: [Option<Layout>; 2],
    thresholds: Vec<Threshold>,
}

#[derive(Deserialize)]
struct ProductFields {
    channels: Vec<Channel>,
    horizons_minutes: Vec<i64>,
    #[serde(default)]
    thresholds: Vec<Threshold>,
}

#[derive(Debug, Deserialize)]
struct Threshold {
    #[serde(flatten)]
    limit: Limit,
    #[serde(flatten)]
    tuning: Tuning,
}

/// Where one channel's values are among the outputs.
#[derive(Debug)]
struct Layout {
    medians: [usize; 2],
    bands: [Option<(usize, usize)>; 2],
    storm_60: Option<usize>,
    storm_180: Option<usize>,
    crossing_minutes: Option<usize>,
}

impl Recipe {
    pub fn of(bundle: &Bundle) -> anyhow::Result<Self> {
        Self::read(bundle).with_context(|| refused(&bundle.origin))
    }

    fn read(bundle: &Bundle) -> anyhow::Result<Self> {
        let manifest = &bundle.manifest;
        let ProductFields { channels, horizons_minutes, thresholds } = bundle.product_fields()?;
        ensure!(channels.contains(&Channel::P10), "its channels lack p10");
        ensure!(manifest.window <= MAX_WINDOW_STEPS, "its window is over {MAX_WINDOW_STEPS} steps");
        ensure!(horizons_minutes == HORIZON_MINUTES, "its horizons are not {HORIZON_MINUTES:?}");
        for Threshold { limit, tuning } in &thresholds {
            ensure!(
                Limit::BUILT_IN.contains(limit),
                "it has probabilities for {limit}, which is not built in"
            );
            ensure!((120..=240).contains(&tuning.hold_minutes), "hold_minutes must be 120 to 240");
            let levels = [tuning.warn_storm_60, tuning.warn_storm_180, tuning.watch_storm_180];
            let valid = levels.iter().flatten().all(|&level| level > 0.0 && level <= 1.0);
            ensure!(valid, "a warning or watch level is not a probability above 0");
        }
        let phases =
            Phase::ALL.map(|phase| manifest.output_index(&format!("phase_{}", phase.name())));
        let [Some(background), Some(rising), Some(falling)] = phases else {
            bail!("its outputs lack phase_background, phase_rising or phase_falling");
        };
        let layouts = Limit::BUILT_IN.map(|limit| Layout::find(bundle, limit.channel));
        ensure!(layouts[0].is_some(), "its outputs lack p10_ln_30 or p10_ln_60");
        Ok(Self {
            shape: WindowShape { channels, steps: manifest.window },
            output_count: manifest.outputs.len(),
            phases: [background, rising, falling],
            layouts,
            thresholds,
        })
    }

    /// A forecast for each of `rows`, or `None` where no channel's fluxes are numbers in range.
    /// Any other output that is not a number costs only itself.
    pub fn decode(&self, grid: &Grid, rows: &[Row], outputs: &[f32]) -> Vec<Option<Forecast>> {
        let (Some(first), Some(last)) = (rows.first(), rows.last()) else { return Vec::new() };
        let readings =
            Limit::BUILT_IN.map(|limit| grid.rows_between(limit.channel, first.slot, last.slot));
        let decode_row = |(row, outputs): (&Row, &[f32])| {
            let predictions = [0, 1].map(|index| {
                readings[index].binary_search_by_key(&row.slot, |reading| reading.slot).ok()?;
                self.layouts[index].as_ref()?.decode(outputs)
            });
            let phase_chances = match self.phases.map(|index| chance(outputs[index])) {
                [Some(background), Some(rising), Some(falling)] => [background, rising, falling],
                _ => Phase::UNKNOWN,
            };
            predictions
                .iter()
                .any(Option::is_some)
                .then_some(Forecast { phase_chances, predictions })
        };
        rows.iter().zip(outputs.chunks(self.output_count)).map(decode_row).collect()
    }

    /// The probabilities act only at the thresholds that they are for.
    pub fn tuning(&self, limit: Limit) -> Tuning {
        let tuned = self.thresholds.iter().find(|threshold| threshold.limit == limit);
        tuned.map(|threshold| threshold.tuning).unwrap_or_default()
    }

    pub fn step(&self, tracker: &mut Tracker, row: Row, forecast: Option<&Forecast>) {
        let prediction = forecast.and_then(|forecast| forecast.prediction(tracker.limit.channel));
        tracker.step(row, prediction, &self.tuning(tracker.limit));
    }
}

impl Layout {
    fn find(bundle: &Bundle, channel: Channel) -> Option<Self> {
        let index = |name: &str| bundle.manifest.output_index(&format!("{channel}_{name}"));
        let band =
            |minutes| index(&format!("ln_low_{minutes}")).zip(index(&format!("ln_high_{minutes}")));
        Some(Self {
            medians: [index("ln_30")?, index("ln_60")?],
            bands: HORIZON_MINUTES.map(band),
            storm_60: index("storm_60"),
            storm_180: index("storm_180"),
            crossing_minutes: index("crossing_minutes"),
        })
    }

    fn decode(&self, outputs: &[f32]) -> Option<Prediction> {
        let pfu =
            |at: usize| LN_FLUX_RANGE.contains(&outputs[at]).then(|| f64::from(outputs[at]).exp());
        let horizon = |index: usize| {
            let band_pfu = self.bands[index].and_then(|(low, high)| pfu(low).zip(pfu(high)));
            Some(Horizon { flux_pfu: pfu(self.medians[index])?, band_pfu })
        };
        Some(Prediction {
            horizons: [horizon(0)?, horizon(1)?],
            storm_60: self.storm_60.and_then(|at| chance(outputs[at])),
            storm_180: self.storm_180.and_then(|at| chance(outputs[at])),
            crossing_minutes: self.crossing_minutes.and_then(|at| within(outputs[at], 1440.0)),
        })
    }
}

fn chance(output: f32) -> Option<f64> {
    within(output, 1.0)
}

fn within(output: f32, most: f64) -> Option<f64> {
    output.is_finite().then(|| f64::from(output).clamp(0.0, most))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::science::{sample::Sample, time::row_time};

    #[test]
    fn an_output_that_is_not_a_number_costs_only_itself() {
        let bundle = Bundle::locate(None, PRODUCT).unwrap();
        let recipe = Recipe::of(&bundle).unwrap();
        let samples = Limit::BUILT_IN.map(|own| Sample::new(own.channel, row_time(0), 1.0, None));
        let grid = Grid::new(samples.into_iter().flatten());
        let without = |name: &str| {
            let mut outputs = vec![0.5; recipe.output_count];
            outputs[bundle.manifest.output_index(name).unwrap()] = f32::NAN;
            recipe.decode(&grid, grid.rows(Channel::P10), &outputs).remove(0).unwrap()
        };
        assert_eq!(without("phase_rising").phase_name(), "unknown");
        let prediction = *without("p10_storm_60").prediction(Channel::P10).unwrap();
        assert_eq!((prediction.storm_60, prediction.storm_180), (None, Some(0.5)));
        let channels = |name| without(name).predictions().map(|(own, _)| own).collect::<Vec<_>>();
        assert_eq!(channels("p100_ln_30"), [Channel::P10]);
        assert_eq!(channels("p10_ln_30"), [Channel::P100]);
    }
}
