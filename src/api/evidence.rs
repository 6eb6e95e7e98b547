//! Reads what the rule for a go weighs: rows, both satellites, warnings, flares and failed models.

use sqlx::{PgExecutor, PgPool};

use crate::{
    alerts::Tracker,
    daemon::outlooks::RUN_OVERDUE_AFTER,
    domain::{Channel, FORECAST_CHANNELS, Limit, Row, STEP, Slot, Time, floor_to_step},
    history::{BothSatellites, Grid},
    planning::{ChannelEvidence, Evidence, HISTORY, LargeFlare, XRAYS_NEEDED},
    products::{CME, COMING, COURSE, FLARE_STORM},
    store::{
        alerting::states,
        forecasts::{outlooks, product_runs},
        samples::{
            observations::{self, Rank},
            readings,
        },
    },
    wire::FlareNews,
};

/// The products that a go rests on beside the protons, each with what it forecasts.
const MODELS: [(&str, &str); 4] = [
    (COURSE, "a storm's course"),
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

/// The newest rows of the forecast channels and of `limits`' own, as both satellites have them.
pub async fn of_rows(pool: &PgPool, limits: &[Limit], now: Time) -> sqlx::Result<Evidence> {
    let mut channels: Vec<Channel> = limits.iter().map(|limit| limit.channel).collect();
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

/// All of it, for a window that opens at `start`.
pub async fn read(
    pool: &PgPool,
    trackers: &[Tracker],
    limits: &[Limit],
    start: Time,
    now: Time,
) -> sqlx::Result<Evidence> {
    let mut evidence = of_rows(pool, limits, now).await?;
    for (&channel, seen) in &mut evidence.channels {
        let is_asked = limits.iter().any(|limit| limit.channel == channel);
        if is_asked && start < now {
            let span = (floor_to_step(start), now + STEP);
            let (highest, count) = observations::highest(pool, channel, span).await?;
            let newest = seen.rows.last().map_or(Slot::of(now), |row| row.slot);
            seen.highest_in_window =
                highest.map(|(time, value)| Row { slot: Slot::of(time), value });
            seen.missing_in_window = STEP * (newest - Slot::of(start) + 1 - count) as i32;
        }
    }
    for tracker in trackers {
        if let Some(warning) = tracker.advisory().filter(|standing| standing.is_warning) {
            let threshold_pfu = tracker.limit.pfu_at(warning.rung);
            evidence.warnings.push(Limit { threshold_pfu, ..tracker.limit });
        }
        if tracker.model_has_failed() {
            evidence.failed_models.push("the proton flux");
        }
    }
    evidence
        .failed_models
        .extend(failed_models(pool, now).await?.iter().map(|model| model.subject));
    evidence.flare = large_flare(pool, now).await?;
    Ok(evidence)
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
