-- Storms found in the stored samples. They are made anew whenever history is added, and those that
-- the daemon saw itself, in `storms`, hide them.
CREATE TABLE past_storms (LIKE storms INCLUDING ALL);

-- A note to the leader that an import or a backfill has added history.
CREATE TABLE history_news (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY);
