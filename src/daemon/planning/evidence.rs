//! Reads what the rule for a go weighs: rows, both satellites, warnings, flares and failed models.

use std::collections::{BTreeMap, btree_map::Entry};

use sqlx::{PgExecutor, PgPool};

use crate::{
    domain::{Channel, FORECAST_CHANNELS, Row, STEP, STEP_SECONDS, Slot, Time, floor_to_step},
    history::{BothSatellites, Grid},
    planning::{ChannelEvidence, Evidence, HISTORY, LargeFlare, PastPart, Question, XRAYS_NEEDED},
    products::{CME, COMING, FLARE_STORM, PATHS},
    store::{
        alerting::states,
        forecasts::{
            outlooks,
            product_runs::{self, RUN_OVERDUE_AFTER},
        },
        samples::{
            observations::{self, Rank},
            readings,
        },
    },
    wire::FlareNews,
};

/// The products that a go rests on beside the protons, each with what it forecasts.
const MODELS: [(&str, &str); 4] = [
    (PATHS, "the next three days"),
    (COMING, "the chance of a new storm"),
    (FLARE_STORM, "a flare's chance of a storm"),
    (CME, "a CME's chance of a storm"),
];

/// A model that failed at its last run.
pub struct FailedModel {
    pub subject: &'static str,
    pub problem: String,
}

pub async fn failed_models(
    executor: impl PgExecutor<'_>,
    now: Time,
) -> sqlx::Result<Vec<FailedModel>> {
    let mut failed = Vec::new();
    for run in product_runs::failures(executor, now - RUN_OVERDUE_AFTER).await? {
        if let Some(&(_, subject)) = MODELS.iter().find(|(name, _)| *name == run.product) {
            failed.push(FailedModel { subject, problem: run.problem.unwrap_or_default() });
        }
    }
    Ok(failed)
}

/// The newest rows of the forecast channels and of those `asked` about, as both satellites have them.
pub async fn of_rows(pool: &PgPool, asked: &[Channel], now: Time) -> sqlx::Result<Evidence> {
    let mut channels = asked.to_vec();
    channels.extend(FORECAST_CHANNELS);
    channels.sort();
    channels.dedup();
    let span = (now - HISTORY - STEP * 2, now + STEP);
    let grid = Grid::new(observations::between(pool, &channels, span, Rank::Backfill).await?);
    let least_limits = states::least_limits(pool).await?;
    let mut evidence = Evidence { now, ..Evidence::default() };
    for (channel, both) in readings::recent(pool, channels.into_iter(), now).await? {
        let satellites = BothSatellites::new(&both.choose(least_limits.get(&channel).copied()));
        let rows = grid.rows(channel).to_vec();
        evidence
            .channels
            .insert(channel, ChannelEvidence { rows, satellites, ..Default::default() });
    }
    Ok(evidence)
}

/// Those rows, and any large flare. Unlike the rest, this can be read for a time that is past.
pub async fn of_measurements(
    pool: &PgPool,
    asked: &[Channel],
    now: Time,
) -> sqlx::Result<Evidence> {
    let flare = large_flare(pool, now).await?;
    Ok(Evidence { flare, ..of_rows(pool, asked, now).await? })
}

/// All of it that bears on `question`.
pub async fn read(pool: &PgPool, question: &Question, now: Time) -> sqlx::Result<Evidence> {
    let mut evidence = of_present(pool, &question.channels(), now).await?;
    PastParts::default().add_to(&mut evidence, pool, question).await?;
    Ok(evidence)
}

/// All of it that does not depend on a question's window.
pub async fn of_present(pool: &PgPool, asked: &[Channel], now: Time) -> sqlx::Result<Evidence> {
    let mut evidence = of_measurements(pool, asked, now).await?;
    for tracker in states::trackers(pool).await? {
        if let Some(warning) = tracker.standing().warning {
            evidence.warnings.push(tracker.limit.step(warning.rung));
        }
        if tracker.model_has_failed() {
            evidence.failed_models.push("the proton flux");
        }
    }
    evidence
        .failed_models
        .extend(failed_models(pool, now).await?.iter().map(|model| model.subject));
    Ok(evidence)
}

/// What has been read of the windows that are open, by channel and start.
#[derive(Default)]
pub struct PastParts(BTreeMap<(Channel, Slot), PastPart>);

impl PastParts {
    pub async fn add_to(
        &mut self,
        evidence: &mut Evidence,
        pool: &PgPool,
        question: &Question,
    ) -> sqlx::Result<()> {
        let (asked, start, now) = (question.channels(), question.start, evidence.now);
        for (&channel, seen) in &mut evidence.channels {
            if !asked.contains(&channel) || start >= now {
                continue;
            }
            let newest = seen.rows.last().map_or(Slot::of(now), |row| row.slot);
            seen.past_part = match self.0.entry((channel, Slot::of(start))) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => {
                    *new.insert(past_part(pool, channel, start, newest, now).await?)
                }
            };
        }
        Ok(())
    }
}

/// What `channel` has measured from `start` up to its `newest` row.
async fn past_part(
    pool: &PgPool,
    channel: Channel,
    start: Time,
    newest: Slot,
    now: Time,
) -> sqlx::Result<PastPart> {
    let span = (floor_to_step(start), now + STEP);
    let (highest, count) = observations::highest(pool, channel, span).await?;
    let (sum, _) = observations::sum_of_rows(pool, channel, span).await?;
    Ok(PastPart {
        highest: highest.map(|(time, value)| Row { slot: Slot::of(time), value }),
        fluence: sum * STEP_SECONDS as f64,
        missing: STEP * (newest - Slot::of(start) + 1 - count) as i32,
    })
}

/// From the X-rays themselves, so that it does not wait for the flare's outlook.
async fn large_flare(pool: &PgPool, now: Time) -> sqlx::Result<Option<LargeFlare>> {
    let span = (now - XRAYS_NEEDED, now + STEP);
    let xrays = observations::between(pool, &[Channel::Xl], span, Rank::Backfill).await?;
    let flares = outlooks::standing_flares(pool, span).await?.into_iter();
    let likely_peaks: Vec<Time> =
        flares.filter(FlareNews::is_large).map(|flare| flare.peak_time).collect();
    Ok(LargeFlare::find(&xrays, &likely_peaks, now))
}
