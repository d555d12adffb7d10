-- What consumers read.
CREATE SCHEMA published;
COMMENT ON SCHEMA published IS 'The published benchmarks. Every figure is NUMERIC: do not read it as a float.';

CREATE VIEW published.fixings AS
SELECT f.* FROM ledger.all_fixings f JOIN ledger.current_versions USING (benchmark, publication_date, version);
COMMENT ON VIEW published.fixings IS 'The overnight rates, current version.';
COMMENT ON COLUMN published.fixings.benchmark IS 'MYOR or MYOR-i.';
COMMENT ON COLUMN published.fixings.publication_date IS
    'The Kuala Lumpur business day of the publication that holds this row.';
COMMENT ON COLUMN published.fixings.version IS 'The version of that day''s publication, from 1.';
COMMENT ON COLUMN published.fixings.published_at IS 'When that version was published.';
COMMENT ON COLUMN published.fixings.rehearsal IS
    'True in a demo or drill database, whose figures must not be used.';
COMMENT ON COLUMN published.fixings.reference_date IS 'The business day that the rate is for.';
COMMENT ON COLUMN published.fixings.rate IS 'Percent a year, ACT/365.';
COMMENT ON COLUMN published.fixings.volume IS 'Aggregate volume in RM millions, where the source gave it.';
COMMENT ON COLUMN published.fixings.origin IS 'bnm_api, bnm_portal, file, manual or carried_forward.';

CREATE VIEW published.indexes AS
SELECT f.* FROM ledger.all_indexes f JOIN ledger.current_versions USING (benchmark, publication_date, version);
COMMENT ON VIEW published.indexes IS 'Compounded indexes on business days, current version.';
COMMENT ON COLUMN published.indexes.benchmark IS 'MYOR or MYOR-i.';
COMMENT ON COLUMN published.indexes.publication_date IS
    'The Kuala Lumpur business day of the publication that holds this row.';
COMMENT ON COLUMN published.indexes.version IS 'The version of that day''s publication, from 1.';
COMMENT ON COLUMN published.indexes.published_at IS 'When that version was published.';
COMMENT ON COLUMN published.indexes.rehearsal IS
    'True in a demo or drill database, whose figures must not be used.';
COMMENT ON COLUMN published.indexes.methodology IS 'bpam or bnm.';
COMMENT ON COLUMN published.indexes.method IS
    'plain, lag (lookback) or shift (lookback with observation shift).';
COMMENT ON COLUMN published.indexes.lookback IS
    'Business days; 0 for plain. Values are published this far ahead.';
COMMENT ON COLUMN published.indexes.index_date IS 'The business day that the value is for.';
COMMENT ON COLUMN published.indexes.base_date IS 'The day on which the plain index has its base value.';
COMMENT ON COLUMN published.indexes.value IS 'The value as shown: 8 decimals for bpam, 10 for bnm.';
COMMENT ON COLUMN published.indexes.value_full IS 'The value at 18 decimals, from which the chain goes on.';

CREATE VIEW published.term_rates AS
SELECT f.* FROM ledger.all_term_rates f JOIN ledger.current_versions USING (benchmark, publication_date, version);
COMMENT ON VIEW published.term_rates IS 'Backward-looking compounded rates, current version.';
COMMENT ON COLUMN published.term_rates.benchmark IS 'MYOR or MYOR-i.';
COMMENT ON COLUMN published.term_rates.publication_date IS
    'The Kuala Lumpur business day of the publication that holds this row.';
COMMENT ON COLUMN published.term_rates.version IS 'The version of that day''s publication, from 1.';
COMMENT ON COLUMN published.term_rates.published_at IS 'When that version was published.';
COMMENT ON COLUMN published.term_rates.rehearsal IS
    'True in a demo or drill database, whose figures must not be used.';
COMMENT ON COLUMN published.term_rates.methodology IS 'bpam or bnm.';
COMMENT ON COLUMN published.term_rates.tenor IS '1W, 1M, 2M, 3M, 6M or 12M.';
COMMENT ON COLUMN published.term_rates.start_date IS
    'The first day of the window, which ends on the publication date.';
COMMENT ON COLUMN published.term_rates.days IS 'Calendar days in the window.';
COMMENT ON COLUMN published.term_rates.rate IS 'Percent a year, ACT/365.';

CREATE VIEW published.publications AS SELECT * FROM ledger.all_versions WHERE benchmark <> 'bonds';
COMMENT ON VIEW published.publications IS 'Every version of every publication, not only the current.';
COMMENT ON COLUMN published.publications.benchmark IS 'MYOR or MYOR-i.';
COMMENT ON COLUMN published.publications.publication_date IS
    'The Kuala Lumpur business day of the publication that holds this row.';
COMMENT ON COLUMN published.publications.version IS 'The version of that day''s publication, from 1.';
COMMENT ON COLUMN published.publications.published_at IS 'When that version was published.';
COMMENT ON COLUMN published.publications.rehearsal IS
    'True in a demo or drill database, whose figures must not be used.';
COMMENT ON COLUMN published.publications.kind IS
    'history, original, republication, restatement, calendar or withdrawal.';
COMMENT ON COLUMN published.publications.reason IS 'Why this version exists.';
COMMENT ON COLUMN published.publications.actor IS 'Who asked for it.';
COMMENT ON COLUMN published.publications.approver IS 'Who approved it in Airflow, where approval was needed.';
COMMENT ON COLUMN published.publications.channel IS 'airflow or cli.';
COMMENT ON COLUMN published.publications.run_id IS 'The Airflow run, as dag_id/run_id.';
COMMENT ON COLUMN published.publications.software_version IS 'The release of myor that computed it.';
COMMENT ON COLUMN published.publications.change_id IS
    'The transaction that wrote it. Within a benchmark it rises in commit order.';

CREATE FUNCTION ledger.versions_as_of(moment timestamptz)
RETURNS TABLE (benchmark text, publication_date date, version integer) LANGUAGE sql STABLE AS $$
    SELECT benchmark, publication_date, max(version) FROM ledger.all_versions
    WHERE published_at <= moment GROUP BY 1, 2
$$;

CREATE FUNCTION published.fixings_as_of(moment timestamptz) RETURNS SETOF published.fixings
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT f.* FROM ledger.all_fixings f
    JOIN ledger.versions_as_of(moment) USING (benchmark, publication_date, version)
$$;
COMMENT ON FUNCTION published.fixings_as_of IS 'published.fixings as it stood at that moment.';

CREATE FUNCTION published.indexes_as_of(moment timestamptz) RETURNS SETOF published.indexes
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT f.* FROM ledger.all_indexes f
    JOIN ledger.versions_as_of(moment) USING (benchmark, publication_date, version)
$$;
COMMENT ON FUNCTION published.indexes_as_of IS 'published.indexes as it stood at that moment.';

CREATE FUNCTION published.term_rates_as_of(moment timestamptz) RETURNS SETOF published.term_rates
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT f.* FROM ledger.all_term_rates f
    JOIN ledger.versions_as_of(moment) USING (benchmark, publication_date, version)
$$;
COMMENT ON FUNCTION published.term_rates_as_of IS 'published.term_rates as it stood at that moment.';

CREATE FUNCTION published.changes_since(moment timestamptz) RETURNS SETOF published.publications
LANGUAGE sql STABLE AS $$
    SELECT * FROM published.publications WHERE published_at > moment ORDER BY change_id, publication_date
$$;
COMMENT ON FUNCTION published.changes_since IS 'The versions published after that moment, oldest first.';

CREATE FUNCTION published.index_on(benchmark text, day date) RETURNS numeric LANGUAGE plpgsql STABLE AS $$
DECLARE
    latest record;
    rate numeric;
BEGIN
    SELECT i.benchmark, i.index_date, i.value_full INTO latest FROM published.indexes i
    WHERE lower(i.benchmark) = lower(index_on.benchmark) AND i.methodology = 'bpam' AND i.method = 'plain'
      AND i.index_date <= day
    ORDER BY i.index_date DESC LIMIT 1;
    IF latest.index_date = day THEN
        RETURN latest.value_full;
    END IF;
    SELECT f.rate INTO rate FROM published.fixings f
    WHERE f.benchmark = latest.benchmark AND f.reference_date = latest.index_date;
    IF rate IS NULL THEN
        RAISE EXCEPTION 'No % index is published for %', index_on.benchmark, day
            USING HINT = 'published.indexes shows the benchmarks and the days that there are.';
    END IF;
    -- The cast makes the division carry enough digits to be rounded once.
    RETURN round((latest.value_full * (36500 + rate * (day - latest.index_date)))::numeric(80, 50) / 36500, 18);
END
$$;
COMMENT ON FUNCTION published.index_on IS 'The plain bpam index at 18 decimals; on a closed day, the implied one.';

CREATE FUNCTION published.compounded_rate(benchmark text, start_date date, end_date date) RETURNS numeric
LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    IF start_date >= end_date THEN
        RAISE EXCEPTION 'The start, %, must be before the end, %', start_date, end_date;
    END IF;
    RETURN round(
        (published.index_on(benchmark, end_date)::numeric(80, 50) / published.index_on(benchmark, start_date) - 1)
        * 36500 / (end_date - start_date), 8);
END
$$;
COMMENT ON FUNCTION published.compounded_rate IS
    'The compounded rate from start to end, in percent a year to 8 decimals, from the plain bpam index.';
