//! A model's scores beside a baseline's on the same rows, with intervals.

use std::{collections::BTreeMap, ops::Add};

use serde::{Deserialize, Serialize};

use super::{
    probability::{ChanceCase, ProbabilityScores},
    statistics::{ratio, resamples},
};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "UPPERCASE")]
pub enum Measure {
    /// Mean squared error; 0 is best.
    Mse,
    /// The mean squared error of a probability; 0 is best.
    #[strum(serialize = "Brier")]
    Brier,
    /// The share of events foreseen less the share of non-events alarmed; from -1 to 1 (best).
    Tss,
    /// Twice the hits over the sum of events and alarms; from 0 to 1 (best).
    F1,
    /// The chance that an event was given more than a non-event; from 0.5 (no skill) to 1.
    Roc,
}

impl Measure {
    fn counts_verdicts(self) -> bool {
        matches!(self, Self::Tss | Self::F1)
    }
}

#[derive(Debug)]
pub enum Baseline {
    Column {
        name: &'static str,
        column: String,
    },
    /// Always the share of events in the scored rows, which no forecaster could have known.
    BaseRate,
}

impl Baseline {
    pub fn column(name: &'static str, column: String) -> Self {
        Self::Column { name, column }
    }
}

/// Scores the column `output`, or its verdicts in `<output>_yes`, against `observed_<output>`.
#[derive(Debug)]
pub struct Comparison {
    output: String,
    measure: Measure,
    baseline: Baseline,
    /// The column that holds 1 in the rows that count.
    among: Option<&'static str>,
}

/// A hindcast's numbers by column.
#[derive(Debug, Default)]
pub struct Sheet {
    /// For each row, the group of rows that are too alike to be resampled apart.
    pub blocks: Vec<String>,
    pub columns: BTreeMap<String, Vec<Option<f64>>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Better,
    /// Better, but by no more than chance could give.
    Unproven,
    NotBetter,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Score {
    /// The model output that is scored, as its model card names it.
    pub output: String,
    pub measure: Measure,
    pub rows: usize,
    pub model: f64,
    /// 95%, from resampling whole months or regions.
    pub model_interval: [f64; 2],
    pub baseline_name: String,
    pub baseline: f64,
    /// 95%, of the model's advantage over the baseline.
    pub gain_interval: [f64; 2],
    pub verdict: Verdict,
}

/// One row that has all three numbers.
#[derive(Clone, Copy)]
struct Entry {
    block: usize,
    weight: f64,
    observed: f64,
    /// The model's, and the baseline's.
    forecasts: [f64; 2],
}

/// Weighted sums from which every measure but the ROC area follows.
#[derive(Clone, Copy, Default)]
struct Sums {
    weight: f64,
    observed: f64,
    forecast: f64,
    product: f64,
    squared_error: f64,
}

impl Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            weight: self.weight + other.weight,
            observed: self.observed + other.observed,
            forecast: self.forecast + other.forecast,
            product: self.product + other.product,
            squared_error: self.squared_error + other.squared_error,
        }
    }
}

impl Sums {
    fn of(weight: f64, observed: f64, forecast: f64) -> Self {
        Self {
            weight,
            observed: weight * observed,
            forecast: weight * forecast,
            product: weight * observed * forecast,
            squared_error: weight * (forecast - observed).powi(2),
        }
    }

    fn score(self, measure: Measure) -> Option<f64> {
        let Self { weight, observed: events, forecast: alarms, product: hits, .. } = self;
        let score = match measure {
            Measure::Mse | Measure::Brier => self.squared_error / weight,
            Measure::Tss => hits / events - (alarms - hits) / (weight - events),
            Measure::F1 => 2.0 * hits / (events + alarms),
            Measure::Roc => return None,
        };
        score.is_finite().then_some(score)
    }
}

/// `ranked` is in the order of the forecast at `which`, and each block counts `copies` times.
fn roc_area(ranked: &[Entry], which: usize, copies: &[f64]) -> Option<f64> {
    let (mut events, mut others, mut wins) = (0.0, 0.0, 0.0);
    for tied in ranked.chunk_by(|a, b| a.forecasts[which] == b.forecasts[which]) {
        let weighted = tied.iter().map(|own| (own.weight * copies[own.block], own.observed));
        let (all, came) = weighted
            .fold((0.0, 0.0), |sums, (weight, seen)| (sums.0 + weight, sums.1 + weight * seen));
        wins += came * (others + (all - came) / 2.0);
        (events, others) = (events + came, others + all - came);
    }
    ratio(wins, events * others)
}

impl Comparison {
    pub fn new(output: String, measure: Measure, baseline: Baseline) -> Self {
        Self { output, measure, baseline, among: None }
    }

    pub fn among(self, column: &'static str) -> Self {
        Self { among: Some(column), ..self }
    }

    fn name(&self) -> String {
        self.among.map_or(self.output.clone(), |rows| format!("{}, {rows}", self.output))
    }

    /// For a chance that is scored against the base rate: its name, and how reliable it is.
    pub fn reliability(&self, sheet: &Sheet) -> Option<(String, ProbabilityScores)> {
        let entries =
            self.entries(sheet).filter(|_| matches!(self.baseline, Baseline::BaseRate))?;
        let case = |own: &Entry| ChanceCase {
            forecast: own.forecasts[0],
            persistence: false,
            outcome: own.observed > 0.0,
        };
        let cases = entries.iter().flat_map(|own| {
            std::iter::repeat_n(case(own), own.weight.clamp(0.0, 100.0).round() as usize)
        });
        Some((self.name(), ProbabilityScores::of_cases(&Vec::from_iter(cases))?))
    }

    /// `None` where the rows cannot give this measure, as when they hold no event.
    pub fn score(&self, sheet: &Sheet) -> Option<Score> {
        let entries = self.entries(sheet)?;
        let (rows, blocks) =
            (entries.len(), Vec::from_iter(0..=entries.iter().map(|own| own.block).max()?));
        let mut sums = vec![(Sums::default(), Sums::default()); blocks.len()];
        for &Entry { block, weight, observed, forecasts } in &entries {
            let [model, baseline] = forecasts.map(|own| Sums::of(weight, observed, own));
            sums[block] = (sums[block].0 + model, sums[block].1 + baseline);
        }
        let ranked = [0, 1].map(|which| {
            let mut ranked =
                if self.measure == Measure::Roc { entries.clone() } else { Vec::new() };
            ranked.sort_by(|a, b| a.forecasts[which].total_cmp(&b.forecasts[which]));
            ranked
        });
        let both_scores = |drawn: Vec<&usize>| match self.measure {
            Measure::Roc => {
                let mut copies = vec![0.0; blocks.len()];
                drawn.into_iter().for_each(|&block| copies[block] += 1.0);
                roc_area(&ranked[0], 0, &copies).zip(roc_area(&ranked[1], 1, &copies))
            }
            _ => self.both_scores(drawn.into_iter().map(|&block| &sums[block])),
        };
        let (model, baseline) = both_scores(blocks.iter().collect())?;
        let sign = if matches!(self.measure, Measure::Mse | Measure::Brier) { -1.0 } else { 1.0 };
        let resampled = resamples(&blocks, 0).filter_map(both_scores);
        let (models, gains) =
            resampled.map(|(model, other)| (model, sign * (model - other))).unzip();
        let gain_interval = middle_95_percent(gains)?;
        let verdict = match sign * (model - baseline) > 0.0 {
            true if gain_interval[0] > 0.0 && blocks.len() > 1 => Verdict::Better,
            true => Verdict::Unproven,
            false => Verdict::NotBetter,
        };
        let baseline_name = match self.baseline {
            Baseline::Column { name, .. } => name,
            Baseline::BaseRate => "the base rate",
        };
        Some(Score {
            output: self.name(),
            measure: self.measure,
            rows,
            model,
            model_interval: middle_95_percent(models)?,
            baseline_name: baseline_name.into(),
            baseline,
            gain_interval,
            verdict,
        })
    }

    /// Their blocks are numbered in the order of their names.
    fn entries(&self, sheet: &Sheet) -> Option<Vec<Entry>> {
        let suffix = if self.measure.counts_verdicts() { "_yes" } else { "" };
        let observed = sheet.columns.get(&format!("observed_{}", self.output))?;
        let model = sheet.columns.get(&format!("{}{suffix}", self.output))?;
        let baseline = match &self.baseline {
            Baseline::Column { column, .. } => sheet.columns.get(column)?,
            Baseline::BaseRate => model,
        };
        let weights = sheet.columns.get("weight");
        let counts = |row: usize| {
            self.among
                .is_none_or(|name| sheet.columns.get(name).is_some_and(|own| own[row] == Some(1.0)))
        };
        let mut blocks = BTreeMap::<&str, Vec<Entry>>::new();
        for (row, block) in sheet.blocks.iter().enumerate().filter(|(row, _)| counts(*row)) {
            if let (Some(observed), Some(model), Some(baseline)) =
                (observed[row], model[row], baseline[row])
            {
                let weight = weights.and_then(|weights| weights[row]).unwrap_or(1.0);
                blocks.entry(block).or_default().push(Entry {
                    block: 0,
                    weight,
                    observed,
                    forecasts: [model, baseline],
                });
            }
        }
        let numbered = blocks.into_values().enumerate();
        Some(
            numbered
                .flat_map(|(block, own)| own.into_iter().map(move |entry| Entry { block, ..entry }))
                .collect(),
        )
    }

    fn both_scores<'a>(
        &self,
        blocks: impl Iterator<Item = &'a (Sums, Sums)>,
    ) -> Option<(f64, f64)> {
        let (model, baseline) = blocks.copied().reduce(|a, b| (a.0 + b.0, a.1 + b.1))?;
        let baseline = match (&self.baseline, model.observed / model.weight) {
            (Baseline::BaseRate, rate) => Some(rate * (1.0 - rate)).filter(|&brier| brier > 0.0),
            (Baseline::Column { .. }, _) => baseline.score(self.measure),
        };
        model.score(self.measure).zip(baseline)
    }
}

fn middle_95_percent(mut values: Vec<f64>) -> Option<[f64; 2]> {
    values.sort_by(f64::total_cmp);
    let tail = values.len() / 40;
    Some([*values.get(tail)?, values[values.len() - 1 - tail]])
}

/// One sentence on how the model stands against its baselines.
pub fn summary(scores: &[Score]) -> String {
    let with = |verdict| {
        let chosen: Vec<_> = scores.iter().filter(|score| score.verdict == verdict).collect();
        let mut names: Vec<&str> = chosen.iter().map(|s| s.baseline_name.as_str()).collect();
        names.sort();
        names.dedup();
        let share = format!("In {} of its {} scores", chosen.len(), scores.len());
        (!chosen.is_empty()).then(|| (share, names.join(" or ")))
    };
    match (with(Verdict::NotBetter), with(Verdict::Unproven)) {
        _ if scores.is_empty() => "This model has not been scored against a baseline.".into(),
        (Some((share, names)), _) => format!("{share}, this model does not beat {names}."),
        (None, Some((share, names))) => {
            format!("{share}, this model's lead over {names} could be chance.")
        }
        (None, None) => "This model beats its baselines in every score.".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Finley's tornado forecasts of 1884, beside a baseline that never warns.
    fn finley(measure: Measure, baseline: Baseline) -> Option<Score> {
        let mut sheet = Sheet::default();
        for (count, said, seen) in
            [(28, 1.0, 1.0), (72, 1.0, 0.0), (23, 0.0, 1.0), (2680, 0.0, 0.0)]
        {
            sheet.blocks.extend((0..count).map(|row| (row % 20).to_string()));
            for (name, value) in [("t", said), ("t_yes", said), ("observed_t", seen), ("no", 0.0)] {
                sheet.columns.entry(name.into()).or_default().extend(vec![Some(value); count]);
            }
        }
        Comparison::new("t".into(), measure, baseline).score(&sheet)
    }

    #[test]
    fn finleys_tornadoes_get_their_published_scores() {
        let never = || Baseline::column("never", "no".into());
        let tss = finley(Measure::Tss, never()).unwrap();
        assert!((tss.model - 0.523).abs() < 5e-4);
        assert_eq!((tss.rows, tss.baseline, tss.verdict), (2803, 0.0, Verdict::Better));
        assert!(tss.model_interval[0] < tss.model && tss.model < tss.model_interval[1]);
        assert_eq!(finley(Measure::F1, never()).unwrap().model, 56.0 / 151.0);
        // For a plain yes or no, the area follows from the TSS.
        let roc = finley(Measure::Roc, never()).unwrap();
        assert!((roc.model - (1.0 + tss.model) / 2.0).abs() < 1e-12 && roc.baseline == 0.5);
    }

    #[test]
    fn a_model_that_loses_to_its_baseline_is_said_to() {
        let brier = finley(Measure::Brier, Baseline::BaseRate).unwrap();
        assert_eq!(brier.model, 95.0 / 2803.0);
        assert_eq!(
            summary(&[brier]),
            "In 1 of its 1 scores, this model does not beat the base rate."
        );
        assert!(finley(Measure::Tss, Baseline::column("absent", "absent".into())).is_none());
    }
}
