-- Working state, which is updated in place. None of it is part of the published record.

-- An alert that some process has begun to send. Nobody else sends it before `not_before`.
CREATE TABLE ledger.alert_attempts (
    event_id bigint NOT NULL REFERENCES ledger.events,
    channel text NOT NULL,
    not_before timestamptz NOT NULL,
    fault text,
    PRIMARY KEY (event_id, channel)
);

-- The day on which housekeeping last found each version, document or backup to be good.
CREATE TABLE ledger.passed_checks (
    subject text NOT NULL,
    item text NOT NULL,
    passed_on date NOT NULL,
    PRIMARY KEY (subject, item)
);

-- Each write that matters adds a row here, and a note in the home. A note with no row shows that a failover lost it.
CREATE TABLE ledger.write_tokens (token uuid PRIMARY KEY);
CALL ledger.make_append_only('write_tokens');

-- Postgres starts a new timeline when a standby is promoted, and after point-in-time recovery.
-- A standby has no answer, and some hosted servers refuse the question.
CREATE FUNCTION ledger.timeline() RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN left(pg_walfile_name(pg_current_wal_lsn()), 8);
EXCEPTION WHEN OTHERS THEN
    RETURN NULL;
END
$$;
