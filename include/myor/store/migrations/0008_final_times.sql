-- A day's final time is fixed when the day is first published. Each change now records the setting in its inputs,
-- which are sealed, and a day takes that of the change that wrote its first version.

-- The times that earlier releases recorded stay, for the days that those releases published.
ALTER TABLE serving.final_times SET SCHEMA ledger;
ALTER TABLE ledger.final_times RENAME TO earlier_final_times;
CALL ledger.make_append_only('earlier_final_times');

-- 16:15 is the default of MYOR_FINAL_TIME, for a store whose release recorded none.
CREATE FUNCTION ledger.final_at(name text, day date) RETURNS timestamptz LANGUAGE sql STABLE AS $$
    SELECT (day + coalesce(
        (SELECT (inputs ->> 'final_time')::time FROM ledger.changes WHERE change_id = (
            SELECT change_id FROM ledger.versions WHERE (benchmark, publication_date, version) = (name, day, 1))),
        (SELECT final_time FROM ledger.earlier_final_times WHERE from_date <= day ORDER BY from_date DESC LIMIT 1),
        '16:15')) AT TIME ZONE 'Asia/Kuala_Lumpur'
$$;

ALTER TABLE serving.days ADD COLUMN final_at timestamptz;
UPDATE serving.days SET final_at = ledger.final_at(benchmark, publication_date);
ALTER TABLE serving.days ALTER COLUMN final_at SET NOT NULL;

CREATE OR REPLACE FUNCTION ledger.expected_days(name text, first_day date) RETURNS SETOF serving.days
LANGUAGE sql STABLE AS $$
    SELECT name, v.publication_date, v.version, v.change_id,
           (SELECT published_at FROM ledger.changes c WHERE c.change_id = v.change_id),
           f.reference_date, f.rate, f.origin, ledger.final_at(name, v.publication_date)
    FROM (
        SELECT DISTINCT ON (publication_date) publication_date, version, change_id FROM ledger.versions
        WHERE benchmark = name AND publication_date >= first_day ORDER BY publication_date DESC, version DESC
    ) v,
    -- OFFSET 0 keeps this a look-up by key. Without statistics the planner may read the whole table.
    LATERAL (
        SELECT * FROM ledger.fixings f
        WHERE (f.benchmark, f.publication_date, f.version) = (name, v.publication_date, v.version) OFFSET 0
    ) f
$$;

CREATE OR REPLACE VIEW published.days AS
SELECT benchmark, publication_date, version,
       CASE WHEN (SELECT clock FROM published.publisher) < final_at THEN 'provisional' ELSE 'final' END AS status,
       final_at, reference_date, rate, origin, version > 1 AS revised, change_id, published_at,
       (SELECT rehearsal FROM ledger.store) AS rehearsal
FROM serving.days;
COMMENT ON COLUMN published.days.final_at IS
    'When the day''s revisions close. It is fixed when the day is first published.';
