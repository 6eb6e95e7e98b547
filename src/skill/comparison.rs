//! A model's scores beside a baseline's on the same rows, with intervals.

use std::{collections::BTreeMap, ops::Add};

use serde::{Deserialize, Serialize};

use super::statistics::resamples;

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

/// Weighted sums from which every measure follows.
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
        };
        score.is_finite().then_some(score)
    }
}

impl Comparison {
    pub fn new(output: String, measure: Measure, baseline: Baseline) -> Self {
        Self { output, measure, baseline }
    }

    /// `None` where the rows cannot give this measure, as when they hold no event.
    pub fn score(&self, sheet: &Sheet) -> Option<Score> {
        let (rows, blocks) = self.sums_by_block(sheet)?;
        let (model, baseline) = self.both_scores(blocks.iter())?;
        let sign = if self.measure.counts_verdicts() { 1.0 } else { -1.0 };
        let resampled =
            resamples(&blocks, 0).filter_map(|drawn| self.both_scores(drawn.into_iter()));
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
            output: self.output.clone(),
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

    /// The count of rows that have all three numbers, and the model's and baseline's sums.
    fn sums_by_block(&self, sheet: &Sheet) -> Option<(usize, Vec<(Sums, Sums)>)> {
        let suffix = if self.measure.counts_verdicts() { "_yes" } else { "" };
        let observed = sheet.columns.get(&format!("observed_{}", self.output))?;
        let model = sheet.columns.get(&format!("{}{suffix}", self.output))?;
        let baseline = match &self.baseline {
            Baseline::Column { column, .. } => sheet.columns.get(column)?,
            Baseline::BaseRate => model,
        };
        let weights = sheet.columns.get("weight");
        let (mut rows, mut blocks) = (0, BTreeMap::<&str, (Sums, Sums)>::new());
        for (row, block) in sheet.blocks.iter().enumerate() {
            if let (Some(seen), Some(model), Some(baseline)) =
                (observed[row], model[row], baseline[row])
            {
                let weight = weights.and_then(|weights| weights[row]).unwrap_or(1.0);
                let sums = blocks.entry(block).or_default();
                sums.0 = sums.0 + Sums::of(weight, seen, model);
                sums.1 = sums.1 + Sums::of(weight, seen, baseline);
                rows += 1;
            }
        }
        Some((rows, blocks.into_values().collect()))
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
