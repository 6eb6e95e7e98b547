//! All that one cycle reads from the database before it decides.

use sqlx::PgConnection;

use super::{Daemon, choice, models};
use crate::{
    feeds::goes::LONGEST_FILE,
    notify::endpoint::Endpoint,
    science::{
        alerts::Case,
        channel::Channel,
        grid::{Grid, Row},
        limit::Limit,
        time::{STALE_AFTER, STEP, Time, floor_to_step, slot_of, start_of},
        witness::Comparison,
    },
    store::{
        alerts,
        changes::{self, Changes, Subject},
        forecasts::{self, KnownRun},
        observations::{self, Rank},
        states::{self, StoredState},
    },
};

pub struct Docket {
    pub changes: Changes,
    pub endpoints: Vec<Endpoint>,
    /// Every watched limit. The first is [`Limit::STORM`].
    pub watches: Vec<Watch>,
    /// The `p10` rows whose forecasts the watches need.
    pub forecast_rows: Vec<Row>,
    /// The passes that some of those rows have had already.
    pub known_runs: Vec<KnownRun>,
    /// All that their windows can reach, imported samples included.
    pub grid: Grid,
}

/// One limit, with the live rows that it has yet to judge, or must judge again.
pub struct Watch {
    pub stored: StoredState,
    pub first_slot: i64,
    pub rows: Vec<Row>,
    pub comparison: Comparison,
}

impl Watch {
    pub fn new_rows(&self) -> &[Row] {
        let newest = self.stored.case.tracker.newest().map(|row| row.slot);
        &self.rows[self.rows.partition_point(|row| Some(row.slot) <= newest)..]
    }
}

impl Docket {
    pub async fn load(daemon: &Daemon, models: &models::State) -> anyhow::Result<Self> {
        let (connection, now) = (&mut *daemon.pools.cycle.acquire().await?, daemon.clock.now());
        // First, so that whatever is noted later is seen by this cycle or brings another.
        let changes = changes::pending(&mut *connection, Subject::Series).await?;
        let endpoints = daemon.outbox.endpoints(&mut *connection).await?;
        let wanted = endpoints.iter().flat_map(|endpoint| endpoint.interest.limits.clone());
        let stored = states::all(&mut *connection, wanted.collect()).await?;

        // A forecast is revised only while it speaks for the present.
        let fresh = now - STALE_AFTER;
        let inputs = models.alerting.recipe.shape.channels.iter();
        let revised =
            inputs.filter_map(|&channel| changes.of(channel)).min().map(|at| at.max(fresh));
        let mut starts = Vec::new();
        for StoredState { case, .. } in &stored {
            let channel = case.tracker.limit.channel;
            let revised = revised.filter(|_| Limit::built_in_on(channel).is_some());
            let changed = changes.of(channel).into_iter().chain(revised).min();
            starts.push((channel, first_stamp(connection, case, changed, now).await?));
        }
        let is_forecast = |&&(channel, _): &&(Channel, Time)| Limit::built_in_on(channel).is_some();
        // After the clock is set back, rows that were judged are ahead of it, and must not vanish.
        let judged =
            stored.iter().filter_map(|own| own.case.tracker.newest()).map(|row| row.time());
        let end = judged.fold(floor_to_step(now), Ord::max) + STEP;
        let samples =
            observations::since_each(&mut *connection, &starts, end, Rank::Secondary).await?;
        let rows = starts
            .iter()
            .zip(samples)
            .map(|(&(channel, _), own)| Grid::new(own).rows(channel).to_vec());
        let rows: Vec<Vec<Row>> = rows.collect();
        let firsts = starts.iter().zip(&rows).filter(|(start, _)| is_forecast(start));
        let first_forecast = firsts.filter_map(|(_, rows)| rows.first()).map(Row::time).min();

        let least_limits = states::least_limits(&mut *connection).await?;
        let channels = changes::earliest(starts.iter().copied()).into_iter().map(|(own, _)| own);
        let readings = choice::recent(connection, channels, now).await?;
        let watch = |((stored, &(channel, start)), rows)| {
            let choices = readings[&channel].choose(least_limits.get(&channel).copied());
            Watch {
                stored,
                first_slot: slot_of(start),
                rows,
                comparison: Comparison::new(&choices),
            }
        };
        let watches = stored.into_iter().zip(&starts).zip(rows).map(watch).collect();

        let (forecast_rows, known_runs, grid) = Default::default();
        let mut docket = Self { changes, endpoints, watches, forecast_rows, known_runs, grid };
        if let Some(first) = first_forecast {
            docket.known_runs = forecasts::known_runs(&mut *connection, first, fresh).await?;
            docket.load_inputs(connection, models, (first, end)).await?;
        }
        Ok(docket)
    }

    async fn load_inputs(
        &mut self,
        connection: &mut PgConnection,
        models: &models::State,
        (first, end): (Time, Time),
    ) -> sqlx::Result<()> {
        let main = &self.watches[0];
        self.forecast_rows = match slot_of(first) < main.first_slot {
            true => {
                let live = observations::between(
                    &mut *connection,
                    &[Channel::P10],
                    (first, end),
                    Rank::Secondary,
                );
                Grid::new(live.await?).rows(Channel::P10).to_vec()
            }
            false => main.rows.clone(),
        };
        let shapes =
            std::iter::once(&models.alerting).chain(&models.shadow).map(|own| &own.recipe.shape);
        let starts = shapes.flat_map(|shape| {
            let channels =
                shape.channels.iter().copied().chain(Limit::BUILT_IN.map(|own| own.channel));
            channels.map(|channel| (channel, first - shape.lookback()))
        });
        let starts = changes::earliest(starts);
        let end = self.forecast_rows.last().map_or(first, Row::time) + STEP;
        let samples = observations::since_each(connection, &starts, end, Rank::Backfill).await?;
        self.grid = Grid::new(samples.concat());
        Ok(())
    }
}

async fn first_stamp(
    connection: &mut PgConnection,
    case: &Case,
    changed: Option<Time>,
    now: Time,
) -> sqlx::Result<Time> {
    if let Some(slot) = case.first_slot_needed(changed.map(slot_of)) {
        return Ok(start_of(slot));
    }
    // A limit that was watched before does not find the same storms again.
    let seen = alerts::newest_data_time(connection, case.tracker.limit).await?;
    Ok(floor_to_step(now - LONGEST_FILE).max(seen.map_or(Time::MIN_UTC, |seen| seen + STEP)))
}
