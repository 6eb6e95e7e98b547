-- What each GOES satellite last reported. `observations` holds the series chosen from them.
CREATE TABLE satellite_readings (
    observed_at  timestamptz NOT NULL,
    value        double precision NOT NULL,
    satellite    smallint,
    is_secondary boolean NOT NULL,
    is_stuck     boolean NOT NULL DEFAULT false,
    channel      text COLLATE "C" NOT NULL,
    CONSTRAINT satellite_readings_one_per_stamp PRIMARY KEY (channel, observed_at, is_secondary)
);
INSERT INTO satellite_readings (observed_at, value, satellite, is_secondary, channel)
SELECT observed_at, value, satellite, source = 'swpc/secondary', channel FROM observations
WHERE source IN ('swpc/primary', 'swpc/secondary') AND observed_at > (
    SELECT max(observed_at) FROM observations WHERE channel = 'p10' AND rank >= 2) - interval '8 days';

-- What the next cycle must look at: a channel's 'readings' or its chosen 'series' from a stamp on,
-- or what the 'subscribers' have heard.
CREATE TABLE pending_changes (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    subject text NOT NULL,
    channel text,
    since   timestamptz
);

-- The checkpoints that the rules go back to when a row comes late or is revised.
ALTER TABLE alert_states ADD past jsonb;

ALTER TABLE alerts
    ADD step_pfu double precision,
    -- Tells some subscribers what the others have heard already, so it is in no list of alerts.
    ADD is_repeat boolean NOT NULL DEFAULT false;
CREATE INDEX alerts_by_issue ON alerts (issued_at);

ALTER TABLE deliveries
    -- A hash of where it was last sent. What went elsewhere, the subscriber has not heard.
    ADD target text,
    -- Takes the place of `id` in the order of sending, once it has been queued again.
    ADD turn bigint;
CREATE INDEX deliveries_unsettled ON deliveries (next_attempt_at)
    WHERE status = 'failed' OR turn IS NOT NULL;

-- A receiver's Retry-After holds for all of its messages.
CREATE TABLE endpoint_waits (
    endpoint_id text PRIMARY KEY,
    until       timestamptz NOT NULL
);

-- Keys that replace or add to those of `definition`. The first release refuses what it does not
-- know there, and would stop serving the subscription.
ALTER TABLE subscriptions ADD additions jsonb NOT NULL DEFAULT '{}';

-- A further pass for a base time, after one of its inputs came late or was revised.
CREATE TABLE model_reruns (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    LIKE model_runs,
    CONSTRAINT model_reruns_follow_a_run FOREIGN KEY (base_time, bundle_checksum)
        REFERENCES model_runs ON DELETE CASCADE
);
CREATE INDEX model_reruns_by_run ON model_reruns (base_time, bundle_checksum);

-- Set where a channel's first forecast came of a rerun.
ALTER TABLE forecasts ADD rerun_id bigint;

-- Every forecast but the first for a channel and base time. The ids are from the same sequence.
CREATE TABLE forecast_revisions (
    LIKE forecasts,
    CONSTRAINT forecast_revisions_by_id PRIMARY KEY (id),
    CONSTRAINT forecast_revisions_keep_their_inputs FOREIGN KEY (rerun_id)
        REFERENCES model_reruns ON DELETE CASCADE
);
CREATE INDEX forecast_revisions_by_time ON forecast_revisions (channel, base_time);
CREATE INDEX forecast_revisions_by_rerun ON forecast_revisions (rerun_id);
