-- When each source was last polled, and how long a source has asked us to stay away. All runs share these.
-- They are working notes and no part of the record, so a row is updated in place.
CREATE TABLE ledger.timers (
    name text PRIMARY KEY,
    seconds double precision NOT NULL,
    -- By the pipeline's clock, which in a rehearsal stands still or jumps.
    started_at timestamptz NOT NULL,
    recorded_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
