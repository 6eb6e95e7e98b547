-- Endpoints that answered 410 Gone. One stays disabled for as long as it keeps that target.
CREATE TABLE disabled_endpoints (
    endpoint_id text PRIMARY KEY,
    target      text NOT NULL,
    disabled_at timestamptz NOT NULL
);

-- Set on a secondary that was the primary until a swap in mid-storm, and is still chosen.
ALTER TABLE satellite_readings ADD is_followed boolean NOT NULL DEFAULT false;

-- Set on the outlooks of a flare that late or corrected X-rays no longer show.
ALTER TABLE outlooks ADD withdrawn boolean NOT NULL DEFAULT false;

-- Whether `problem` is a fault of the model itself, and not of a feed.
ALTER TABLE outlook_runs ADD model_failed boolean NOT NULL DEFAULT false;

ALTER TABLE storms
    -- The storm was already under way at its first row.
    ADD start_uncertain boolean NOT NULL DEFAULT false,
    -- The daemon was following live rows when the storm began.
    ADD watched boolean NOT NULL DEFAULT true;
ALTER TABLE past_storms
    ADD start_uncertain boolean NOT NULL DEFAULT false,
    ADD watched boolean NOT NULL DEFAULT false;

-- A storm whose rows retention has deleted keeps the defaults.
UPDATE storms s SET
    start_uncertain = NOT EXISTS (
        SELECT FROM observations o WHERE o.channel = s.channel AND o.rank >= 2
            AND o.observed_at >= s.started_at - interval '30 minutes' AND o.observed_at < s.started_at),
    watched = first_row.received_at <= s.started_at + interval '30 minutes'
FROM observations first_row
WHERE (first_row.channel, first_row.observed_at) = (s.channel, s.started_at);

-- The figures that scoring reads from one day's forecasts, so that a year is 365 rows. They are
-- made from `forecasts`, `forecast_revisions` and `outlooks`, and are made again if deleted.
CREATE TABLE forecast_days (
    day             timestamptz NOT NULL,
    channel         text COLLATE "C" NOT NULL,
    bundle_checksum text NOT NULL,
    shadow          boolean NOT NULL,
    firsts          bytea NOT NULL,
    revisions       bytea NOT NULL,
    CONSTRAINT forecast_days_one_per_day PRIMARY KEY (day, channel, bundle_checksum, shadow)
);
-- They are read whole at each request, and floating-point numbers hardly compress.
ALTER TABLE forecast_days ALTER firsts SET STORAGE EXTERNAL, ALTER revisions SET STORAGE EXTERNAL;
