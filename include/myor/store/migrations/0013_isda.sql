-- The pricing functions take ISDA's rules, and ISDA's names for MYOR.

-- A benchmark's name in lower case. rates/definitions.py knows the same other names.
CREATE FUNCTION serving.benchmark_key(benchmark text) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE lower(benchmark COLLATE "C")
        WHEN 'myor' THEN 'myor'
        WHEN 'myr-myor' THEN 'myor'
        WHEN 'myr-myor-ois compound' THEN 'myor'
        WHEN 'myr-myor-ois-compound' THEN 'myor'
        WHEN 'myr-myori' THEN 'myor-i'
        ELSE lower(benchmark COLLATE "C") END
$$;

CREATE OR REPLACE FUNCTION serving.series(benchmark text, methodology text, lookback integer, shift boolean)
RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT serving.benchmark_key(benchmark) COLLATE "C" || ('/' || methodology || '/')
        || CASE WHEN lookback = 0 THEN 'plain' WHEN shift THEN 'shift' || lookback::text
                ELSE 'lag' || lookback::text END
$$;

-- A further argument with a default would make every released call ambiguous. The released functions cannot be
-- dropped, because a consumer's own views may depend on them. So they move out of the way, and call the new ones.
ALTER FUNCTION published.compounded_rate(text, date, date) SET SCHEMA serving;
ALTER FUNCTION published.compounded_rate(text, date, date, integer, boolean) SET SCHEMA serving;
ALTER FUNCTION published.interest SET SCHEMA serving;
DROP FUNCTION serving.exact_rate, serving.index_ends;

-- The rate in percent is numerator / denominator, over the `days` that are observed. This also says why a
-- period has no price.
CREATE FUNCTION serving.exact_rate(
    name text, start_date date, end_date date, lookback integer, shift boolean, rules text,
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
    earns_from date;
    grown numeric := 1;
    invested numeric := 1;
    hint CONSTANT text := 'published.benchmarks shows the benchmarks and the days that there are.';
BEGIN
    IF rules NOT IN ('bpam', 'isda') THEN
        RAISE EXCEPTION 'The rules must be ''bpam'' or ''isda'', not %', quote_literal(rules);
    ELSIF start_date >= end_date THEN
        RAISE EXCEPTION 'The start, %, must be before the end, %', start_date, end_date;
    ELSIF lookback NOT BETWEEN 0 AND 60 THEN
        RAISE EXCEPTION 'The lookback must be 0 to 60 business days, not %', lookback;
    END IF;
    SELECT b.benchmark, b.basis, b.last_date INTO stored, basis, last_date FROM published.benchmarks b
    WHERE lower(b.benchmark) = serving.benchmark_key(name);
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
        -- From a closed day, isda earns a stub. bpam takes the whole step, and divides out what came before the start.
        earns_from := CASE WHEN rules = 'isda' THEN greatest(open_days[step], start_date) ELSE open_days[step] END;
        grown := grown * trunc(
            unit * (100 * basis + rates[step - lag] * (least(open_days[step + 1], end_date) - earns_from)));
        invested := invested * trunc(unit * (100 * basis + rates[step - lag] * greatest(start_date - earns_from, 0)));
    END LOOP;
    days := end_date - start_date;
    numerator := (grown - invested) * 100 * basis;
    denominator := invested * days;
END
$$;

-- No row where the ratio of two index values does not give the rate: where a value is missing, where isda earns a
-- stub, or where the rules are not known. A plain SQL function, so that the planner writes it into its caller.
CREATE FUNCTION serving.index_ends(series text, start_date date, end_date date, rules text)
RETURNS TABLE (opening numeric, closing numeric, days integer, basis integer)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT s.value_full, e.value_full, e.observation_date - s.observation_date, e.basis
    FROM published.daily_indexes s, published.daily_indexes e
    WHERE (s.series, s.index_date, e.series, e.index_date) = ($1, $2, $1, $3)
      AND CASE $4 WHEN 'bpam' THEN true WHEN 'isda' THEN NOT s.implied OR s.method = 'shift' END
$$;

CREATE FUNCTION published.compounded_rate(
    benchmark text, start_date date, end_date date, lookback integer DEFAULT 0, shift boolean DEFAULT false,
    rules text DEFAULT 'bpam'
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
    SELECT * INTO opening, closing, days, basis FROM serving.index_ends(series, start_date, end_date, rules);
    IF days > 0 THEN
        rate := (closing - opening) * (100 * basis) / (opening * days);
        rounded := round(rate, 8);
        IF abs(rate - rounded) + serving.rate_margin(opening, closing) < 0.000000005 THEN
            RETURN rounded;
        END IF;
    END IF;
    RETURN (
        SELECT serving.round_ratio(numerator, denominator, 8)
        FROM serving.exact_rate(benchmark, start_date, end_date, lookback, shift, lower(rules)));
END
$$;
COMMENT ON FUNCTION published.compounded_rate IS
    'The compounded rate in percent a year to 8 decimals. The lookback is in business days. The rules are bpam or isda.';

CREATE FUNCTION published.interest(
    benchmark text, start_date date, end_date date, notional numeric, spread numeric DEFAULT 0,
    lookback integer DEFAULT 0, shift boolean DEFAULT false, rate_decimals integer DEFAULT NULL,
    rules text DEFAULT 'bpam'
) RETURNS numeric LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    series text := serving.series(benchmark, 'bpam', lookback, shift);
    opening numeric;
    closing numeric;
    days integer;
    basis integer;
    rate numeric;
    margin numeric;
    amount numeric;
    exact record;
BEGIN
    IF num_nulls(benchmark, start_date, end_date, notional, spread, lookback, shift, rules) > 0 THEN
        RETURN NULL;
    ELSIF notional NOT BETWEEN 0.01 AND 1e15 THEN
        RAISE EXCEPTION 'The notional must be from 0.01 to 1,000,000,000,000,000, not %', notional;
    ELSIF abs(spread) >= 100 THEN
        RAISE EXCEPTION 'A spread of % percent is not possible. Write 150 basis points as 1.5', spread;
    ELSIF rate_decimals NOT BETWEEN 0 AND 12 THEN
        RAISE EXCEPTION 'The number of rate decimals must be from 0 to 12, not %', rate_decimals;
    END IF;
    SELECT * INTO opening, closing, days, basis FROM serving.index_ends(series, start_date, end_date, rules);
    IF days > 0 THEN
        rate := (closing - opening) * (100 * basis) / (opening * days);
        margin := serving.rate_margin(opening, closing);
        -- Under a shift, bpam pays for the days observed, and isda for those of the period.
        IF rules = 'isda' THEN
            days := end_date - start_date;
        END IF;
        IF rate_decimals IS NULL THEN
            -- 0.00003 is more than 1 / (100 × basis), and 1e-15 is more than the error of the division.
            amount := notional * days * (rate + spread) / (100 * basis);
            IF abs(amount - round(amount, 2)) + notional * days * margin * 0.00003 + 1e-15 < 0.005 THEN
                RETURN round(amount, 2);
            END IF;
        ELSIF round(rate - margin, rate_decimals) = round(rate + margin, rate_decimals) THEN
            RETURN serving.amount(round(rate, rate_decimals), 1, days, basis, notional, spread, NULL);
        END IF;
    END IF;
    SELECT * INTO exact FROM serving.exact_rate(benchmark, start_date, end_date, lookback, shift, lower(rules));
    days := CASE WHEN lower(rules) = 'isda' THEN end_date - start_date ELSE exact.days END;
    RETURN serving.amount(exact.numerator, exact.denominator, days, exact.basis, notional, spread, rate_decimals);
END
$$;
COMMENT ON FUNCTION published.interest IS
    'The amount to 2 decimals, as `myor interest` gives it. The spread is in percent a year. The rules are bpam or isda.';

CREATE OR REPLACE FUNCTION serving.compounded_rate(benchmark text, start_date date, end_date date) RETURNS numeric
LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT published.compounded_rate($1, $2, $3) $$;

CREATE OR REPLACE FUNCTION serving.compounded_rate(
    benchmark text, start_date date, end_date date, lookback integer, shift boolean DEFAULT false
) RETURNS numeric LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT published.compounded_rate($1, $2, $3, $4, $5) $$;

CREATE OR REPLACE FUNCTION serving.interest(
    benchmark text, start_date date, end_date date, notional numeric, spread numeric DEFAULT 0,
    lookback integer DEFAULT 0, shift boolean DEFAULT false, rate_decimals integer DEFAULT NULL
) RETURNS numeric LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT published.interest($1, $2, $3, $4, $5, $6, $7, $8) $$;
