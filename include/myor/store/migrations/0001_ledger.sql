-- The append-only record. A change is one transaction on one benchmark. It holds a new version of one or
-- more publication days, and each version holds all the rows of its day.
CREATE SCHEMA ledger;

CREATE TABLE ledger.store (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    rehearsal boolean NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);

-- Row locks, because any role that can connect could take an advisory lock and stall a publication.
CREATE TABLE ledger.locks (name text PRIMARY KEY);

CREATE TABLE ledger.documents (
    sha256 text PRIMARY KEY,
    source text NOT NULL,
    body bytea NOT NULL,
    recorded_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE ledger.changes (
    change_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    benchmark text NOT NULL,
    published_at timestamptz NOT NULL,
    actor text NOT NULL CHECK (actor <> ''),
    approver text,
    channel text NOT NULL,
    run_id text,
    software_version text NOT NULL,
    inputs jsonb NOT NULL,
    seal text NOT NULL
);
CREATE INDEX ON ledger.changes (benchmark, change_id);

CREATE TABLE ledger.versions (
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL CHECK (version >= 1),
    change_id bigint NOT NULL REFERENCES ledger.changes,
    kind text NOT NULL
        CHECK (kind IN ('history', 'original', 'republication', 'restatement', 'calendar', 'withdrawal')),
    reason text NOT NULL CHECK (reason <> ''),
    digest text NOT NULL,
    PRIMARY KEY (benchmark, publication_date, version)
);
CREATE INDEX ON ledger.versions (change_id);

CREATE TABLE ledger.fixings (
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    reference_date date NOT NULL CHECK (reference_date < publication_date),
    rate numeric NOT NULL CHECK (abs(rate) < 1000),
    volume numeric CHECK (volume >= 0),
    origin text NOT NULL CHECK (origin IN ('bnm_api', 'bnm_portal', 'file', 'manual', 'carried_forward')),
    document text REFERENCES ledger.documents,
    PRIMARY KEY (benchmark, publication_date, version),
    FOREIGN KEY (benchmark, publication_date, version) REFERENCES ledger.versions
);

CREATE TABLE ledger.indexes (
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    methodology text NOT NULL,
    method text NOT NULL CHECK (method IN ('plain', 'lag', 'shift')),
    lookback integer NOT NULL,
    index_date date NOT NULL,
    base_date date NOT NULL,
    value numeric NOT NULL,
    value_full numeric NOT NULL CHECK (value_full > 0),
    PRIMARY KEY (benchmark, publication_date, version, methodology, method, lookback, index_date),
    FOREIGN KEY (benchmark, publication_date, version) REFERENCES ledger.versions
);
CREATE INDEX ON ledger.indexes (index_date);

CREATE TABLE ledger.term_rates (
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    methodology text NOT NULL,
    tenor text NOT NULL,
    start_date date NOT NULL,
    days integer NOT NULL,
    rate numeric NOT NULL,
    PRIMARY KEY (benchmark, publication_date, version, methodology, tenor),
    FOREIGN KEY (benchmark, publication_date, version) REFERENCES ledger.versions
);

CREATE TABLE ledger.calendar_entries (
    entry_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    day date NOT NULL,
    closed boolean NOT NULL,
    reason text NOT NULL CHECK (reason <> ''),
    actor text NOT NULL,
    approver text,
    declared_at timestamptz NOT NULL
);

-- What happened beside the figures. The key makes each happening count, and alert, once.
CREATE TABLE ledger.events (
    event_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    kind text NOT NULL,
    key text NOT NULL,
    message text NOT NULL,
    detail jsonb NOT NULL,
    run_id text,
    happened_at timestamptz NOT NULL,
    recorded_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (benchmark, publication_date, kind, key)
);

CREATE TABLE ledger.deliveries (
    event_id bigint NOT NULL REFERENCES ledger.events,
    channel text NOT NULL,
    sent_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (event_id, channel)
);

CREATE TABLE ledger.reconciliations (
    reconciliation_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    compared integer NOT NULL,
    mismatches text[] NOT NULL,
    checked_at timestamptz NOT NULL,
    FOREIGN KEY (benchmark, publication_date, version) REFERENCES ledger.versions
);
CREATE INDEX ON ledger.reconciliations (benchmark, publication_date, version);

CREATE FUNCTION ledger.refuse_rewrite() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% on %.% is refused: published history is append-only',
        TG_OP, TG_TABLE_SCHEMA, TG_TABLE_NAME
        USING HINT = 'Write a new version with myor republish or myor restate.';
END
$$;

CREATE PROCEDURE ledger.make_append_only(VARIADIC tables text[]) LANGUAGE plpgsql AS $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY tables LOOP
        EXECUTE format(
            'CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger.%I '
            'FOR EACH STATEMENT EXECUTE FUNCTION ledger.refuse_rewrite()', name);
        EXECUTE format('ALTER TABLE ledger.%I ENABLE ALWAYS TRIGGER append_only', name);
    END LOOP;
END
$$;

CALL ledger.make_append_only(
    'store', 'documents', 'changes', 'versions', 'fixings', 'indexes', 'term_rates',
    'calendar_entries', 'events', 'deliveries', 'reconciliations');

CREATE VIEW ledger.all_versions AS
SELECT v.benchmark, v.publication_date, v.version, v.kind, v.reason, c.actor, c.published_at,
       c.approver, c.channel, c.run_id, c.software_version, v.change_id,
       (SELECT rehearsal FROM ledger.store) AS rehearsal
FROM ledger.versions v JOIN ledger.changes c USING (change_id);

CREATE VIEW ledger.current_versions AS
SELECT v.* FROM ledger.all_versions v
WHERE NOT EXISTS (
    SELECT FROM ledger.versions later
    WHERE (later.benchmark, later.publication_date) = (v.benchmark, v.publication_date)
      AND later.version > v.version);

-- Every version of each figure, in the columns that the published views and the export files have.
CREATE VIEW ledger.all_fixings AS
SELECT benchmark, reference_date, publication_date, rate, volume, origin, version, published_at, rehearsal
FROM ledger.fixings JOIN ledger.all_versions USING (benchmark, publication_date, version);

CREATE VIEW ledger.all_indexes AS
SELECT benchmark, methodology, method, lookback, index_date, base_date, value, value_full, version,
       published_at, publication_date, rehearsal
FROM ledger.indexes JOIN ledger.all_versions USING (benchmark, publication_date, version);

CREATE VIEW ledger.all_term_rates AS
SELECT benchmark, methodology, publication_date, tenor, start_date, days, rate, version, published_at, rehearsal
FROM ledger.term_rates JOIN ledger.all_versions USING (benchmark, publication_date, version);
