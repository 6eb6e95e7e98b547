//! All that one cycle reads from the database before it decides.

use sqlx::PgConnection;

use super::{models::ProtonModels, state::Daemon};
use crate::{
    alerts::{Ledger, Series},
    domain::{
        Channel, FORECAST_CHANNELS, Limit, Row, STALE_AFTER, STEP, Slot, Time, floor_to_step,
        is_stale,
    },
    history::{ACE_STALE_AFTER, BothSatellites, Grid, History, Subject, WindowShape},
    products::{Case, on_grid, sees_without_goes},
    sources::feeds::goes::LONGEST_FILE,
    store::{
        alerts,
        changes::{self, Changed, Changes},
        forecasts::{self, KnownRun},
        observations::{self, Rank},
        readings,
        states::{self, StoredState},
    },
    subscribers::Endpoint,
};

pub struct Docket {
    pub changes: Changes,
    pub endpoints: Vec<Endpoint>,
    /// The built-in limits, and then the subscribers' own.
    pub watched: Vec<Watched>,
    /// The `p10` rows whose forecasts they need.
    pub forecast_rows: Vec<Row>,
    /// While GOES is blind: the base time that ACE's newest row allows, and what its window reaches.
    pub blind: Option<(Case, History)>,
    /// The passes that some of those rows have had already.
    pub known_runs: Vec<KnownRun>,
    /// All that their windows can reach, imported samples included.
    pub history: History,
}

/// One limit, with the live rows that it has yet to judge, or must judge again.
pub struct Watched {
    pub stored: StoredState,
    pub first_slot: Slot,
    pub rows: Vec<Row>,
    pub comparison: BothSatellites,
}

impl Watched {
    pub fn series(&self) -> Series<'_> {
        Series { first_slot: self.first_slot, rows: &self.rows, comparison: &self.comparison }
    }

    pub fn new_rows(&self) -> &[Row] {
        let newest = self.stored.ledger.tracker.newest().map(|row| row.slot);
        &self.rows[self.rows.partition_point(|row| Some(row.slot) <= newest)..]
    }
}

impl Docket {
    pub async fn load(daemon: &Daemon, models: &ProtonModels) -> anyhow::Result<Self> {
        let (connection, now) = (&mut *daemon.pools.cycle.acquire().await?, daemon.clock.now());
        // First, so that whatever is noted later is seen by this cycle or brings another.
        let changes = changes::pending(&mut *connection, Changed::Series).await?;
        let endpoints = daemon.outbox.receivers(connection).await?;
        let wanted = endpoints.iter().flat_map(|endpoint| endpoint.interest.limits.clone());
        let stored = states::all(&mut *connection, wanted.collect()).await?;

        // A forecast is revised only while it speaks for the present.
        let fresh = now - STALE_AFTER;
        let inputs = on_grid(&models.alerting.recipe.shape).channels.into_iter();
        let revised = inputs
            .filter_map(|channel| Some(changes.of(channel)? + channel.delay()))
            .min()
            .map(|at| at.max(fresh));
        let mut starts = Vec::new();
        for StoredState { ledger, .. } in &stored {
            let channel = ledger.tracker.limit.channel;
            let revised = revised.filter(|_| FORECAST_CHANNELS.contains(&channel));
            let changed = changes.of(channel).into_iter().chain(revised).min();
            starts.push((channel, first_stamp(connection, ledger, changed, now).await?));
        }
        let is_forecast = |&&(channel, _): &&(Channel, Time)| FORECAST_CHANNELS.contains(&channel);
        // After the clock is set back, rows that were judged are ahead of it, and must not vanish.
        let judged =
            stored.iter().filter_map(|own| own.ledger.tracker.newest()).map(|row| row.time());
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
        let readings = readings::recent(&mut *connection, channels, now).await?;
        let watch = |((stored, &(channel, start)), rows)| {
            let choices = readings[&channel].choose(least_limits.get(&channel).copied());
            Watched {
                stored,
                first_slot: Slot::of(start),
                rows,
                comparison: BothSatellites::new(&choices),
            }
        };
        let watched = stored.into_iter().zip(&starts).zip(rows).map(watch).collect();

        let (forecast_rows, blind, known_runs, history) = Default::default();
        let mut docket =
            Self { changes, endpoints, watched, forecast_rows, blind, known_runs, history };
        if let Some(first) = first_forecast {
            docket.known_runs = forecasts::known_runs(&mut *connection, first, fresh).await?;
            docket.load_inputs(connection, models, (first, end)).await?;
        }
        let main = docket.of(Limit::STORM);
        let newest = main.rows.last().copied().or(main.stored.ledger.tracker.newest());
        if newest.is_none_or(|row| is_stale(row.time(), now))
            && sees_without_goes(&models.alerting.recipe)
        {
            docket.blind =
                load_ace(connection, &on_grid(&models.alerting.recipe.shape), now).await?;
        }
        Ok(docket)
    }

    pub fn of(&self, built_in: Limit) -> &Watched {
        let own = self.watched.iter().find(|own| own.stored.ledger.tracker.limit == built_in);
        own.expect("the built-in limits are always watched")
    }

    async fn load_inputs(
        &mut self,
        connection: &mut PgConnection,
        models: &ProtonModels,
        (first, end): (Time, Time),
    ) -> sqlx::Result<()> {
        let main = self.of(Limit::STORM);
        self.forecast_rows = match Slot::of(first) < main.first_slot {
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
        let shapes = std::iter::once(&models.alerting)
            .chain(&models.shadow)
            .map(|own| on_grid(&own.recipe.shape));
        let starts = shapes.flat_map(|shape| shape.starts(first));
        let starts =
            changes::earliest(starts.chain(FORECAST_CHANNELS.map(|channel| (channel, first))));
        let end = WindowShape::end(self.forecast_rows.last().map_or(first, Row::time));
        let samples = observations::since_each(connection, &starts, end, Rank::Backfill).await?;
        self.history.grid = Grid::new(samples.concat());
        Ok(())
    }
}

async fn load_ace(
    connection: &mut PgConnection,
    shape: &WindowShape,
    now: Time,
) -> sqlx::Result<Option<(Case, History)>> {
    let newest =
        observations::newest_live(&mut *connection, Channel::E175, (now - ACE_STALE_AFTER, now))
            .await?;
    let Some(base_time) = newest.map(|newest| floor_to_step(newest) + Channel::E175.delay()) else {
        return Ok(None);
    };
    // GOES is left out, since an import of it must not pass for sight.
    let mut starts = shape.starts(base_time);
    starts.retain(|(channel, _)| channel.is_of_ace());
    let samples = observations::since_each(connection, &starts, base_time, Rank::Backfill).await?;
    let mut history = History::default();
    history.grid = Grid::new(samples.concat());
    Ok(Some((Case { subject: Subject::Earth, base_time, known_at: base_time }, history)))
}

async fn first_stamp(
    connection: &mut PgConnection,
    ledger: &Ledger,
    changed: Option<Time>,
    now: Time,
) -> sqlx::Result<Time> {
    if let Some(slot) = ledger.first_slot_needed(changed.map(Slot::of)) {
        return Ok(slot.start());
    }
    // A limit that was watched before does not find the same storms again.
    let seen = alerts::newest_data_time(connection, ledger.tracker.limit).await?;
    Ok(floor_to_step(now - LONGEST_FILE).max(seen.map_or(Time::MIN_UTC, |seen| seen + STEP)))
}
