-- What is final, the calendar, an index for every calendar day, and prices in SQL.

-- The ledger holds every version, so finding the current one gets slower with each restatement. These tables
-- hold only what stands now. Consumers read them through the views in `published`.
CREATE SCHEMA serving;

CREATE TABLE serving.benchmarks (benchmark text PRIMARY KEY, change_id bigint NOT NULL);

CREATE TABLE serving.days (
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    change_id bigint NOT NULL,
    published_at timestamptz NOT NULL,
    reference_date date NOT NULL,
    rate numeric NOT NULL,
    origin text NOT NULL,
    PRIMARY KEY (benchmark, publication_date)
);

CREATE TABLE serving.daily_indexes (
    index_date date NOT NULL,
    lookback integer NOT NULL,
    observation_date date NOT NULL,
    basis integer NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    implied boolean NOT NULL,
    series text COLLATE "C" NOT NULL,
    method text NOT NULL,
    methodology text NOT NULL,
    benchmark text NOT NULL,
    value_full numeric NOT NULL,
    value numeric NOT NULL,
    -- The only index, so that the planner has no wrong choice to make before the table is analysed.
    PRIMARY KEY (index_date, series)
);

-- A series in one word. Pricing a loan takes a quarter less time on this key than on its four parts.
CREATE FUNCTION serving.series(benchmark text, methodology text, lookback integer, shift boolean) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT lower(benchmark COLLATE "C") || ('/' || methodology || '/')
        || CASE WHEN lookback = 0 THEN 'plain' WHEN shift THEN 'shift' || lookback::text
                ELSE 'lag' || lookback::text END
$$;

-- The next three come from the publisher's release and settings, so store/serving.py fills them.
CREATE TABLE serving.calendar (date date PRIMARY KEY, name text, certainty text NOT NULL);

CREATE TABLE serving.final_times (from_date date PRIMARY KEY, final_time time NOT NULL);

CREATE TABLE serving.publisher (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    rehearsal_clock timestamptz,
    calendar_digest text
);
INSERT INTO serving.publisher DEFAULT VALUES;

-- What the ledger says that serving.days must hold, from a publication date on.
CREATE FUNCTION ledger.expected_days(name text, first_day date) RETURNS SETOF serving.days
LANGUAGE sql STABLE AS $$
    SELECT name, v.publication_date, v.version, v.change_id,
           (SELECT published_at FROM ledger.changes c WHERE c.change_id = v.change_id),
           f.reference_date, f.rate, f.origin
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

-- The same for serving.daily_indexes. A publication settles one value of each series, and with it the closed
-- days since the value before.
CREATE FUNCTION ledger.expected_daily_indexes(name text, first_day date) RETURNS SETOF serving.daily_indexes
LANGUAGE sql STABLE AS $$
    WITH definition AS MATERIALIZED (
        SELECT (inputs -> 'definition' ->> 'basis')::integer AS basis FROM ledger.changes
        WHERE change_id = (SELECT change_id FROM serving.benchmarks WHERE benchmark = name)
    ), steps AS (
        SELECT i.*, d.rate, d.reference_date,
               -- Only the first publication holds two values of a series, and the first is of its reference date.
               CASE WHEN i.method <> 'shift' THEN NULL
                    WHEN lead(i.publication_date) OVER series = i.publication_date THEN d.reference_date
                    ELSE i.publication_date END AS shifted_date,
               -- A series that the definition dropped for a time has a gap, which is not a run of closed days.
               CASE WHEN lag(i.publication_date) OVER series >= d.reference_date
                    THEN lag(i.index_date) OVER series END AS date_before,
               lag(i.value_full) OVER series AS value_before
        FROM serving.days d,
        LATERAL (
            SELECT * FROM ledger.indexes i
            WHERE (i.benchmark, i.publication_date, i.version) = (name, d.publication_date, d.version) OFFSET 0
        ) i
        WHERE d.benchmark = name AND d.publication_date >= coalesce(
            (SELECT publication_date FROM serving.days WHERE benchmark = name AND publication_date < first_day
             ORDER BY publication_date DESC LIMIT 1), first_day)
        WINDOW series AS (
            PARTITION BY i.lookback, i.method COLLATE "C", i.methodology COLLATE "C" ORDER BY i.index_date)
    )
    SELECT s.index_date - back, lookback, coalesce(shifted_date, s.index_date - back), basis, publication_date,
           version, back > 0, serving.series(name, methodology, lookback, method = 'shift'), method, methodology,
           name, day.value_full, round(day.value_full, scale(s.value))
    FROM definition, steps s, generate_series(0, coalesce(s.index_date - date_before - 1, 0)) AS back,
    LATERAL (
        -- Counting back from a closed day reaches the same day as from the next business day, so a shift index
        -- takes that day's value. The cast makes the division carry enough digits to be rounded once.
        SELECT CASE WHEN back = 0 OR method = 'shift' THEN s.value_full ELSE round(
            (value_before * (100 * basis + rate * (s.index_date - back - date_before)))::numeric(80, 50)
            / (100 * basis), 18) END
    ) AS day (value_full)
    WHERE publication_date >= first_day
$$;

-- Brings the serving tables into line with the ledger, from a publication date on.
CREATE FUNCTION ledger.serve(name text, first_day date) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    oldest date;
BEGIN
    INSERT INTO serving.benchmarks
    SELECT benchmark, change_id FROM ledger.changes WHERE benchmark = name ORDER BY change_id DESC LIMIT 1
    ON CONFLICT (benchmark) DO UPDATE SET change_id = excluded.change_id;
    WITH gone AS (
        DELETE FROM serving.days WHERE benchmark = name AND publication_date >= first_day RETURNING reference_date
    ) SELECT least(min(reference_date), first_day) INTO oldest FROM gone;
    DELETE FROM serving.daily_indexes
    WHERE index_date >= oldest AND benchmark = name AND publication_date >= first_day;
    INSERT INTO serving.days SELECT * FROM ledger.expected_days(name, first_day);
    INSERT INTO serving.daily_indexes SELECT * FROM ledger.expected_daily_indexes(name, first_day);
END
$$;

CREATE FUNCTION ledger.serve_change() RETURNS trigger LANGUAGE plpgsql
SET enable_seqscan = off SET jit = off AS $$
BEGIN
    PERFORM ledger.serve(NEW.benchmark, min(publication_date)) FROM ledger.versions WHERE change_id = NEW.change_id;
    RETURN NULL;
END
$$;

-- Deferred, so that it runs at the end of the change's own transaction, when all its rows are written.
CREATE CONSTRAINT TRIGGER serve AFTER INSERT ON ledger.changes DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW WHEN (NEW.benchmark <> 'bonds') EXECUTE FUNCTION ledger.serve_change();

DO $$
BEGIN
    PERFORM ledger.serve(benchmark, '-infinity') FROM ledger.changes WHERE benchmark <> 'bonds' GROUP BY benchmark;
END
$$;

CREATE VIEW published.publisher AS
SELECT CASE WHEN rehearsal
            THEN coalesce(
                greatest(rehearsal_clock, nullif(current_setting('myor.now', true), '')::timestamptz), now())
            ELSE now() END AS clock,
       concat(calendar_digest, '-', (SELECT max(entry_id) FROM ledger.calendar_entries)) AS calendar_version,
       (SELECT max(date) FROM serving.calendar WHERE certainty = 'observed') AS calendar_observed_through,
       rehearsal
FROM serving.publisher, (SELECT coalesce((SELECT rehearsal FROM ledger.store), false) AS rehearsal) AS store;
COMMENT ON VIEW published.publisher IS 'One row, about the store as a whole.';
COMMENT ON COLUMN published.publisher.clock IS
    'The moment by which days are final or overdue: now(), or in a rehearsal the rehearsal''s clock.';
COMMENT ON COLUMN published.publisher.calendar_version IS 'Changes whenever published.calendar does.';
COMMENT ON COLUMN published.publisher.calendar_observed_through IS 'After this day, holidays are a forecast.';

CREATE VIEW published.days AS
SELECT benchmark, publication_date, version,
       CASE WHEN (SELECT clock FROM published.publisher) < final_at THEN 'provisional' ELSE 'final' END AS status,
       final_at, reference_date, rate, origin, version > 1 AS revised, change_id, published_at,
       (SELECT rehearsal FROM ledger.store) AS rehearsal
FROM serving.days,
LATERAL (
    -- 16:15 is the default of MYOR_FINAL_TIME, for a store whose publisher has not yet recorded its own.
    SELECT (publication_date + coalesce(
        (SELECT final_time FROM serving.final_times WHERE from_date <= publication_date
         ORDER BY from_date DESC LIMIT 1), '16:15')) AT TIME ZONE 'Asia/Kuala_Lumpur'
) AS finality (final_at);
COMMENT ON VIEW published.days IS 'Each publication that stands, and whether it is final.';
COMMENT ON COLUMN published.days.status IS
    'provisional until final_at, and then final. Only a restatement or a calendar change alters a final day.';
COMMENT ON COLUMN published.days.final_at IS 'When the day''s revisions close.';
COMMENT ON COLUMN published.days.revised IS 'True if this version replaced an earlier one.';

CREATE VIEW published.latest AS
SELECT d.*, i.value AS index, i.value_full AS index_full, t.*
FROM serving.benchmarks b
CROSS JOIN LATERAL (
    SELECT lower(inputs -> 'definition' ->> 'default_methodology') AS methodology FROM ledger.changes
    WHERE change_id = b.change_id OFFSET 0
) m
CROSS JOIN LATERAL (
    SELECT * FROM published.days WHERE benchmark = b.benchmark ORDER BY publication_date DESC LIMIT 1
) d
CROSS JOIN LATERAL (
    SELECT value, value_full FROM serving.daily_indexes
    WHERE index_date = d.publication_date AND series = serving.series(d.benchmark, m.methodology, 0, false) OFFSET 0
) i
CROSS JOIN LATERAL (
    SELECT min(rate) FILTER (WHERE tenor = '1W') AS rate_1w, min(rate) FILTER (WHERE tenor = '1M') AS rate_1m,
           min(rate) FILTER (WHERE tenor = '2M') AS rate_2m, min(rate) FILTER (WHERE tenor = '3M') AS rate_3m,
           min(rate) FILTER (WHERE tenor = '6M') AS rate_6m, min(rate) FILTER (WHERE tenor = '12M') AS rate_12m
    FROM ledger.term_rates
    WHERE (benchmark, publication_date, version, methodology)
        = (d.benchmark, d.publication_date, d.version, m.methodology)
) t;
COMMENT ON VIEW published.latest IS
    'Each benchmark''s last publication, with the figures of its default methodology, bpam.';
COMMENT ON COLUMN published.latest.index IS 'The plain index on the publication date, as shown.';
COMMENT ON COLUMN published.latest.index_full IS 'The same at 18 decimals.';
COMMENT ON COLUMN published.latest.rate_1w IS 'The compounded rate of the last week, in percent a year.';
COMMENT ON COLUMN published.latest.rate_1m IS 'The compounded rate of the last month, in percent a year.';
COMMENT ON COLUMN published.latest.rate_2m IS 'The compounded rate of the last 2 months, in percent a year.';
COMMENT ON COLUMN published.latest.rate_3m IS 'The compounded rate of the last 3 months, in percent a year.';
COMMENT ON COLUMN published.latest.rate_6m IS 'The compounded rate of the last 6 months, in percent a year.';
COMMENT ON COLUMN published.latest.rate_12m IS 'The compounded rate of the last 12 months, in percent a year.';

CREATE VIEW published.daily_indexes AS
SELECT benchmark, methodology, method, lookback, index_date, value, value_full, implied, observation_date, basis,
       series, publication_date, version, (SELECT rehearsal FROM ledger.store) AS rehearsal
FROM serving.daily_indexes;
COMMENT ON VIEW published.daily_indexes IS 'Every index on every calendar day, current version.';
COMMENT ON COLUMN published.daily_indexes.index_date IS 'The calendar day that the value is for.';
COMMENT ON COLUMN published.daily_indexes.implied IS
    'True on a closed day, whose value follows from the business days around it.';
COMMENT ON COLUMN published.daily_indexes.observation_date IS
    'For a shift index, the day whose plain value this is. Otherwise index_date. Count days between these.';
COMMENT ON COLUMN published.daily_indexes.basis IS 'The days in a year.';
COMMENT ON COLUMN published.daily_indexes.series IS
    'The first four columns in one, such as myor/bpam/lag5. With index_date it is the fastest key.';

CREATE VIEW published.calendar AS
SELECT c.date, word.name IS NULL AS is_business_day, word.name,
       CASE WHEN e.day IS NULL THEN c.certainty ELSE 'declared' END AS certainty,
       (SELECT rehearsal FROM published.publisher) AS rehearsal
FROM serving.calendar c
LEFT JOIN (SELECT DISTINCT ON (day) * FROM ledger.calendar_entries ORDER BY day, entry_id DESC) e ON e.day = c.date,
LATERAL (
    SELECT CASE WHEN e.day IS NULL OR c.name = 'Weekend' THEN c.name WHEN e.closed THEN e.reason END
) AS word (name);
COMMENT ON VIEW published.calendar IS 'Kuala Lumpur''s days as the publisher has them, at least ten years ahead.';
COMMENT ON COLUMN published.calendar.date IS 'Every day from 2015.';
COMMENT ON COLUMN published.calendar.is_business_day IS 'False on a weekend or a holiday.';
COMMENT ON COLUMN published.calendar.name IS 'Why the day is closed. Null on a business day.';
COMMENT ON COLUMN published.calendar.certainty IS
    'observed (checked against BNM''s record), declared (by an operator) or forecast.';

CREATE FUNCTION published.calendar_as_of(moment timestamptz) RETURNS SETOF published.calendar
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT c.date, word.name IS NULL, word.name, CASE WHEN e.day IS NULL THEN c.certainty ELSE 'declared' END,
           (SELECT rehearsal FROM published.publisher)
    FROM serving.calendar c
    LEFT JOIN (
        SELECT DISTINCT ON (day) * FROM ledger.calendar_entries WHERE declared_at <= moment
        ORDER BY day, entry_id DESC
    ) e ON e.day = c.date,
    LATERAL (
        SELECT CASE WHEN e.day IS NULL OR c.name = 'Weekend' THEN c.name WHEN e.closed THEN e.reason END
    ) AS word (name)
$$;
COMMENT ON FUNCTION published.calendar_as_of IS 'published.calendar without the days declared after that moment.';

CREATE VIEW published.benchmarks AS
SELECT b.benchmark, definition ->> 'title' AS title, definition ->> 'currency' AS currency,
       (definition ->> 'basis')::integer AS basis, first_date, last_date, next_due_at,
       next_due_at <= (SELECT clock FROM published.publisher) AS overdue, b.change_id, definition,
       (SELECT rehearsal FROM ledger.store) AS rehearsal
FROM serving.benchmarks b
CROSS JOIN LATERAL (
    SELECT inputs -> 'definition' FROM ledger.changes WHERE change_id = b.change_id OFFSET 0
) c (definition)
CROSS JOIN LATERAL (
    SELECT min(publication_date), max(publication_date) FROM serving.days WHERE benchmark = b.benchmark
) span (first_date, last_date)
LEFT JOIN LATERAL (
    SELECT (date + (definition -> 'feed' ->> 'due_time')::time) AT TIME ZONE 'Asia/Kuala_Lumpur'
    FROM published.calendar WHERE date > last_date AND date < last_date + 60 AND is_business_day
    ORDER BY date LIMIT 1
) due (next_due_at) ON true
WHERE last_date IS NOT NULL;
COMMENT ON VIEW published.benchmarks IS 'The rate benchmarks that have publications, and whether each is on time.';
COMMENT ON COLUMN published.benchmarks.title IS 'The full name.';
COMMENT ON COLUMN published.benchmarks.currency IS 'The ISO code.';
COMMENT ON COLUMN published.benchmarks.first_date IS 'The first publication date.';
COMMENT ON COLUMN published.benchmarks.last_date IS 'The last publication date.';
COMMENT ON COLUMN published.benchmarks.next_due_at IS 'When the next publication is due.';
COMMENT ON COLUMN published.benchmarks.overdue IS 'True once next_due_at has passed.';
COMMENT ON COLUMN published.benchmarks.change_id IS 'The benchmark''s last change.';
COMMENT ON COLUMN published.benchmarks.definition IS 'The bases, tenors and times that it was last computed with.';

-- Earlier versions too, so that a reader can see what a revision changed.
CREATE VIEW published.all_versions AS SELECT * FROM ledger.all_versions;
COMMENT ON VIEW published.all_versions IS 'published.publications and published.bond_publications together.';
COMMENT ON COLUMN published.all_versions.benchmark IS 'MYOR, MYOR-i or bonds.';

DO $$
DECLARE
    name text;
    pair text[];
    described record;
    alike text[] := ARRAY[
        ['publisher', 'fixings'], ['days', 'fixings'], ['days', 'publications'], ['latest', 'days'],
        ['daily_indexes', 'indexes'], ['calendar', 'fixings'], ['benchmarks', 'daily_indexes'],
        ['all_versions', 'publications']];
BEGIN
    FOREACH name IN ARRAY ARRAY[
        'fixings', 'indexes', 'term_rates', 'bond_levels', 'bond_constituents', 'bond_exclusions'
    ] LOOP
        EXECUTE format('CREATE VIEW published.%1$I AS SELECT * FROM ledger.%1$I', 'all_' || name);
        EXECUTE format(
            'COMMENT ON VIEW published.%I IS %L', 'all_' || name, 'published.' || name || ' in every version.');
        alike := alike || ARRAY['all_' || name, name];
    END LOOP;
    -- A column with no comment of its own takes that of its namesake.
    FOREACH pair SLICE 1 IN ARRAY alike LOOP
        FOR described IN
            SELECT attname, col_description(model.attrelid, model.attnum) AS comment
            FROM pg_attribute bare JOIN pg_attribute model USING (attname)
            WHERE bare.attrelid = ('published.' || pair[1])::regclass
              AND model.attrelid = ('published.' || pair[2])::regclass
              AND col_description(bare.attrelid, bare.attnum) IS NULL
        LOOP
            EXECUTE format('COMMENT ON COLUMN published.%I.%I IS %L', pair[1], described.attname, described.comment);
        END LOOP;
    END LOOP;
END
$$;

-- Prices. The ratio of two index values gives the rate within a known margin. Where that margin could change the
-- last digit, or no index is published for the lookback, the daily rates are compounded exactly instead.
-- The helpers run with the caller's rights and read only `published`.

-- Half away from zero, exactly. The denominator must be positive.
CREATE FUNCTION serving.round_ratio(numerator numeric, denominator numeric, places integer) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT round(
        sign(numerator) * div(2 * abs(numerator) * 10::numeric ^ places + denominator, 2 * denominator)
        * round(0.1 ^ places, places), places)
$$;

-- The rate in percent is numerator / denominator, and is paid for `days`. This also says why a period has no price.
CREATE FUNCTION serving.exact_rate(
    name text, start_date date, end_date date, lookback integer, shift boolean,
    OUT numerator numeric, OUT denominator numeric, OUT days integer, OUT basis integer
) LANGUAGE plpgsql STABLE PARALLEL SAFE SET jit = off AS $$
DECLARE
    stored text;
    last_date date;
    earliest date;
    open_days date[];
    rates numeric[];
    first_step integer;
    last_step integer;
    lag integer := lookback;
    unit numeric;
    grown numeric := 1;
    invested numeric := 1;
    hint CONSTANT text := 'published.benchmarks shows the benchmarks and the days that there are.';
BEGIN
    IF start_date >= end_date THEN
        RAISE EXCEPTION 'The start, %, must be before the end, %', start_date, end_date;
    ELSIF lookback NOT BETWEEN 0 AND 60 THEN
        RAISE EXCEPTION 'The lookback must be 0 to 60 business days, not %', lookback;
    END IF;
    SELECT b.benchmark, b.basis, b.last_date INTO stored, basis, last_date FROM published.benchmarks b
    WHERE lower(b.benchmark) = lower(name);
    IF stored IS NULL OR end_date > last_date + 366 THEN
        RAISE EXCEPTION 'No % index is published for %', name, end_date USING HINT = hint;
    END IF;

    -- The business days before the end, from far enough back for the lookback. Those ahead have no rate yet.
    earliest := greatest(start_date, '1900-01-01') - 3 * lookback - 60;
    SELECT array_agg(day ORDER BY day), array_agg(rate ORDER BY day) INTO open_days, rates FROM (
        SELECT reference_date, rate FROM published.days
        WHERE benchmark = stored AND publication_date BETWEEN earliest AND greatest(end_date, earliest) + 60
          AND reference_date < end_date
        UNION ALL
        SELECT date, NULL FROM published.calendar WHERE is_business_day AND date >= last_date AND date < end_date
    ) AS known (day, rate);
    shift := shift AND lookback > 0;
    last_step := cardinality(open_days);
    -- A closed start day belongs to the business day before it, but a shift counts back from the day itself.
    SELECT count(*) + shift::integer INTO first_step FROM unnest(open_days) AS day
    WHERE day < start_date OR (day = start_date AND NOT shift);
    IF first_step <= lookback THEN
        RAISE EXCEPTION 'No % index is published for %: it needs a rate from before the history', name, start_date
            USING HINT = hint;
    ELSIF rates[last_step - lookback] IS NULL THEN
        RAISE EXCEPTION 'No % index is published for %: it needs the rate of %, which is not out yet',
            name, end_date, open_days[last_step - lookback] USING HINT = hint;
    END IF;
    IF shift THEN
        IF first_step > last_step THEN
            RAISE EXCEPTION 'There is no business day from % until %, so a shift leaves no days to observe',
                start_date, end_date;
        END IF;
        first_step := first_step - lookback;
        last_step := last_step - lookback;
        start_date := open_days[first_step];
        end_date := open_days[last_step + 1];
        lag := 0;
    END IF;

    FOR step IN first_step..last_step LOOP
        -- In whole numbers, because a product of decimals is rounded once it has too many places.
        unit := 10::numeric ^ scale(rates[step - lag]);
        grown := grown * trunc(
            unit * (100 * basis + rates[step - lag] * (least(open_days[step + 1], end_date) - open_days[step])));
        invested := invested * trunc(
            unit * (100 * basis + rates[step - lag] * greatest(start_date - open_days[step], 0)));
    END LOOP;
    days := end_date - start_date;
    numerator := (grown - invested) * 100 * basis;
    denominator := invested * days;
END
$$;

-- No row where either value is missing. A plain SQL function, so that the planner writes it into its caller.
CREATE FUNCTION serving.index_ends(series text, start_date date, end_date date)
RETURNS TABLE (opening numeric, closing numeric, days integer, basis integer)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT s.value_full, e.value_full, e.observation_date - s.observation_date, e.basis
    FROM published.daily_indexes s, published.daily_indexes e
    WHERE (s.series, s.index_date, e.series, e.index_date) = ($1, $2, $1, $3)
$$;

-- How far a rate from two index values can be from the exact one. Each of at most 3 × days roundings moves the
-- index by 0.5e-18, and so the ratio by under 1e-18 × (opening + closing) / opening², provided that the index never
-- falls to half the lower end in between. In percent a year that is 1.1e-13 times the same fraction. The rest
-- covers the division. The first case is the same bound for the usual levels, with no arithmetic to pay for.
CREATE FUNCTION serving.rate_margin(opening numeric, closing numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN opening >= 50 AND closing <= 1000 THEN 1e-13
                ELSE 2e-13 * (opening + closing) / (opening * opening) + 1e-17 END
$$;

CREATE FUNCTION published.compounded_rate(
    benchmark text, start_date date, end_date date, lookback integer, shift boolean DEFAULT false
) RETURNS numeric LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    series text := serving.series(benchmark, 'bpam', lookback, shift);
    opening numeric;
    closing numeric;
    days integer;
    basis integer;
    rate numeric;
    rounded numeric;
BEGIN
    SELECT * INTO opening, closing, days, basis FROM serving.index_ends(series, start_date, end_date);
    IF days > 0 THEN
        rate := (closing - opening) * (100 * basis) / (opening * days);
        rounded := round(rate, 8);
        IF abs(rate - rounded) + serving.rate_margin(opening, closing) < 0.000000005 THEN
            RETURN rounded;
        END IF;
    END IF;
    RETURN (
        SELECT serving.round_ratio(numerator, denominator, 8)
        FROM serving.exact_rate(benchmark, start_date, end_date, lookback, shift));
END
$$;
COMMENT ON FUNCTION published.compounded_rate(text, date, date, integer, boolean) IS
    'The compounded rate in percent a year to 8 decimals, with a lookback in business days and an optional shift.';

CREATE OR REPLACE FUNCTION published.compounded_rate(benchmark text, start_date date, end_date date) RETURNS numeric
LANGUAGE sql STABLE STRICT PARALLEL SAFE AS $$
    SELECT published.compounded_rate(benchmark, start_date, end_date, 0, false)
$$;

-- The last three of BPAM's four steps, on a rate of numerator / denominator.
CREATE FUNCTION serving.amount(
    numerator numeric, denominator numeric, days integer, basis integer,
    notional numeric, spread numeric, rate_decimals integer
) RETURNS numeric LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF rate_decimals IS NOT NULL THEN
        numerator := serving.round_ratio(numerator, denominator, rate_decimals);
        denominator := 1;
    END IF;
    RETURN serving.round_ratio(notional * days * (numerator + spread * denominator), denominator * 100 * basis, 2);
END
$$;

CREATE FUNCTION published.interest(
    benchmark text, start_date date, end_date date, notional numeric, spread numeric DEFAULT 0,
    lookback integer DEFAULT 0, shift boolean DEFAULT false, rate_decimals integer DEFAULT NULL
) RETURNS numeric LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    series text := serving.series(benchmark, 'bpam', lookback, shift);
    ends record;
    rate numeric;
    margin numeric;
    amount numeric;
BEGIN
    IF num_nulls(benchmark, start_date, end_date, notional, spread, lookback, shift) > 0 THEN
        RETURN NULL;
    ELSIF notional NOT BETWEEN 0.01 AND 1e15 THEN
        RAISE EXCEPTION 'The notional must be from 0.01 to 1,000,000,000,000,000, not %', notional;
    ELSIF abs(spread) >= 100 THEN
        RAISE EXCEPTION 'A spread of % percent is not possible. Write 150 basis points as 1.5', spread;
    ELSIF rate_decimals NOT BETWEEN 0 AND 12 THEN
        RAISE EXCEPTION 'The number of rate decimals must be from 0 to 12, not %', rate_decimals;
    END IF;
    SELECT * INTO ends FROM serving.index_ends(series, start_date, end_date);
    IF ends.days > 0 THEN
        rate := (ends.closing - ends.opening) * (100 * ends.basis) / (ends.opening * ends.days);
        margin := serving.rate_margin(ends.opening, ends.closing);
        amount := serving.amount(rate - margin, 1, ends.days, ends.basis, notional, spread, rate_decimals);
        IF amount = serving.amount(rate + margin, 1, ends.days, ends.basis, notional, spread, rate_decimals) THEN
            RETURN amount;
        END IF;
    END IF;
    RETURN (
        SELECT serving.amount(numerator, denominator, days, basis, notional, spread, rate_decimals)
        FROM serving.exact_rate(benchmark, start_date, end_date, lookback, shift));
END
$$;
COMMENT ON FUNCTION published.interest IS
    'The amount to 2 decimals, as `myor interest` gives it under the bpam rules. The spread is in percent a year.';

CREATE OR REPLACE FUNCTION published.index_on(benchmark text, day date) RETURNS numeric
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    found_value numeric;
BEGIN
    SELECT i.value_full INTO found_value FROM published.daily_indexes i
    WHERE i.index_date = day AND i.series = serving.series(index_on.benchmark, 'bpam', 0, false);
    IF found_value IS NULL THEN
        RAISE EXCEPTION 'No % index is published for %', index_on.benchmark, day
            USING HINT = 'published.indexes shows the benchmarks and the days that there are.';
    END IF;
    RETURN found_value;
END
$$;
