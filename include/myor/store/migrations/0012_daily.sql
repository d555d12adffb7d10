-- One wide table with both publishers' figures, the publisher's notice, and a quick way to the revisions.

CREATE VIEW published.daily AS
SELECT d.*, i.value AS index, i.value_full AS index_full,
       t.rate_1w, t.rate_1m, t.rate_2m, t.rate_3m, t.rate_6m, t.rate_12m,
       i.base_date, d.publication_date - d.reference_date AS rate_days,
       (SELECT value FROM ledger.indexes
        WHERE (benchmark, publication_date, version, methodology, method, lookback, index_date)
            = (d.benchmark, d.publication_date, d.version, 'bnm', 'plain', 0, d.publication_date)) AS bnm_index,
       t.bnm_1m, t.bnm_3m, t.bnm_6m
FROM serving.benchmarks b
-- OFFSET 0 keeps each of these a look-up by key. Without statistics the planner may read a whole table.
CROSS JOIN LATERAL (
    SELECT lower(inputs -> 'definition' ->> 'default_methodology') AS methodology FROM ledger.changes
    WHERE change_id = b.change_id OFFSET 0
) m
JOIN published.days d ON d.benchmark = b.benchmark
LEFT JOIN LATERAL (
    SELECT value, value_full, base_date FROM ledger.indexes
    WHERE (benchmark, publication_date, version, methodology, method, lookback, index_date)
        = (d.benchmark, d.publication_date, d.version, m.methodology, 'plain', 0, d.publication_date) OFFSET 0
) i ON true
CROSS JOIN LATERAL (
    SELECT min(rate) FILTER (WHERE (methodology, tenor) = (m.methodology, '1W')) AS rate_1w,
           min(rate) FILTER (WHERE (methodology, tenor) = (m.methodology, '1M')) AS rate_1m,
           min(rate) FILTER (WHERE (methodology, tenor) = (m.methodology, '2M')) AS rate_2m,
           min(rate) FILTER (WHERE (methodology, tenor) = (m.methodology, '3M')) AS rate_3m,
           min(rate) FILTER (WHERE (methodology, tenor) = (m.methodology, '6M')) AS rate_6m,
           min(rate) FILTER (WHERE (methodology, tenor) = (m.methodology, '12M')) AS rate_12m,
           min(rate) FILTER (WHERE (methodology, tenor) = ('bnm', '1M')) AS bnm_1m,
           min(rate) FILTER (WHERE (methodology, tenor) = ('bnm', '3M')) AS bnm_3m,
           min(rate) FILTER (WHERE (methodology, tenor) = ('bnm', '6M')) AS bnm_6m
    FROM ledger.term_rates
    WHERE (benchmark, publication_date, version) = (d.benchmark, d.publication_date, d.version)
) t;
COMMENT ON VIEW published.daily IS
    'Each current publication, with BPAM''s and BNM''s figures. For another tenor, join published.term_rates.';
COMMENT ON COLUMN published.daily.base_date IS 'The day on which the column index has its base value.';
COMMENT ON COLUMN published.daily.rate_days IS
    'The calendar days for which the rate applies, from the reference date until the publication date.';
COMMENT ON COLUMN published.daily.bnm_index IS 'The index on BNM''s base, to 10 decimals, as BNM prints it.';
COMMENT ON COLUMN published.daily.bnm_1m IS 'BNM''s compounded average of the last month, in percent a year.';
COMMENT ON COLUMN published.daily.bnm_3m IS 'BNM''s compounded average of the last 3 months, in percent a year.';
COMMENT ON COLUMN published.daily.bnm_6m IS 'BNM''s compounded average of the last 6 months, in percent a year.';

DO $$
DECLARE
    described record;
BEGIN
    FOR described IN
        SELECT attname, col_description(attrelid, attnum) AS comment FROM pg_attribute
        WHERE attrelid = 'published.latest'::regclass
    LOOP
        EXECUTE format('COMMENT ON COLUMN published.daily.%I IS %L', described.attname, described.comment);
    END LOOP;
END
$$;

-- The publisher fills this from its settings.
ALTER TABLE serving.publisher ADD COLUMN notice text;

CREATE VIEW published.notice AS
SELECT notice, (SELECT rehearsal FROM published.publisher) AS rehearsal FROM serving.publisher;
COMMENT ON VIEW published.notice IS 'One row, with the terms on which the publisher gives its figures.';
COMMENT ON COLUMN published.notice.notice IS 'The publisher''s MYOR_NOTICE.';
COMMENT ON COLUMN published.notice.rehearsal IS 'True in a demo or drill database, whose figures must not be used.';

-- Revisions are rare, so without this their list would read every version of every day.
CREATE INDEX revisions ON ledger.versions (change_id, publication_date) WHERE version > 1;
