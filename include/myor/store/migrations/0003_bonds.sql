-- Bond indexes, as versions of the benchmark 'bonds'.

-- A day's two files, and the unrounded close that the next day opens with.
CREATE TABLE ledger.bond_inputs (
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    securities text NOT NULL REFERENCES ledger.documents,
    prices text NOT NULL REFERENCES ledger.documents,
    close text NOT NULL REFERENCES ledger.documents,
    made_up boolean NOT NULL,
    PRIMARY KEY (benchmark, publication_date, version),
    FOREIGN KEY (benchmark, publication_date, version) REFERENCES ledger.versions
);

CREATE TABLE ledger.bond_levels (
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    family text NOT NULL,
    bucket text NOT NULL,
    level numeric NOT NULL,
    yield numeric,
    duration numeric,
    modified_duration numeric,
    convexity numeric,
    market_value numeric NOT NULL,
    bonds integer NOT NULL,
    carried_forward boolean NOT NULL,
    PRIMARY KEY (benchmark, publication_date, version, family, bucket),
    FOREIGN KEY (benchmark, publication_date, version) REFERENCES ledger.versions
);

CREATE VIEW ledger.all_bond_levels AS
SELECT benchmark, publication_date, family, bucket, level, yield, duration, modified_duration, convexity,
       market_value, bonds, carried_forward, version, published_at, made_up, rehearsal
FROM ledger.bond_levels b JOIN ledger.bond_inputs USING (benchmark, publication_date, version)
JOIN ledger.all_versions USING (benchmark, publication_date, version);

CREATE VIEW published.bond_levels AS
SELECT b.* FROM ledger.all_bond_levels b JOIN ledger.current_versions USING (benchmark, publication_date, version);
COMMENT ON VIEW published.bond_levels IS
    'The 66 total-return series, current version. The Composite has a row on the week''s last business day.';
COMMENT ON COLUMN published.bond_levels.benchmark IS 'Always bonds.';
COMMENT ON COLUMN published.bond_levels.publication_date IS 'The valuation day.';
COMMENT ON COLUMN published.bond_levels.version IS 'The version of that day''s publication, from 1.';
COMMENT ON COLUMN published.bond_levels.published_at IS 'When that version was published.';
COMMENT ON COLUMN published.bond_levels.rehearsal IS
    'True in a demo or drill database, whose figures must not be used.';
COMMENT ON COLUMN published.bond_levels.family IS 'MGS, GII, Cagamas, Khazanah, Corporate or Composite.';
COMMENT ON COLUMN published.bond_levels.bucket IS 'Years to maturity, such as all, 1-3 or 10+.';
COMMENT ON COLUMN published.bond_levels.level IS 'The total-return level, which starts at 1000.';
COMMENT ON COLUMN published.bond_levels.yield IS
    'Percent a year, weighted by market value. Null for an empty bucket.';
COMMENT ON COLUMN published.bond_levels.duration IS 'Macaulay duration in years, weighted by market value.';
COMMENT ON COLUMN published.bond_levels.modified_duration IS 'Modified duration, weighted by market value.';
COMMENT ON COLUMN published.bond_levels.convexity IS
    'Convexity, weighted by market value. It is half the usual figure.';
COMMENT ON COLUMN published.bond_levels.market_value IS
    'Ringgit held after the close, with accrued interest.';
COMMENT ON COLUMN published.bond_levels.bonds IS 'The number of bonds held after the close.';
COMMENT ON COLUMN published.bond_levels.carried_forward IS
    'True if a bond''s last yield stood in for a missing quote.';
COMMENT ON COLUMN published.bond_levels.made_up IS
    'True for a generated portfolio, in which nothing is real.';

CREATE TABLE ledger.bond_constituents (
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    code text NOT NULL,
    family text NOT NULL,
    coupon numeric NOT NULL,
    maturity_date date NOT NULL,
    amount numeric NOT NULL,
    clean_price numeric NOT NULL,
    dirty_price numeric NOT NULL,
    accrued numeric NOT NULL,
    yield numeric NOT NULL,
    duration numeric NOT NULL,
    modified_duration numeric NOT NULL,
    convexity numeric NOT NULL,
    market_value numeric NOT NULL,
    weight numeric NOT NULL,
    carried_forward boolean NOT NULL,
    PRIMARY KEY (benchmark, publication_date, version, code),
    FOREIGN KEY (benchmark, publication_date, version) REFERENCES ledger.versions
);

CREATE VIEW ledger.all_bond_constituents AS
SELECT benchmark, publication_date, code, family, coupon, maturity_date, amount, clean_price, dirty_price,
       accrued, yield, duration, modified_duration, convexity, market_value, weight, carried_forward, version,
       published_at, made_up, rehearsal
FROM ledger.bond_constituents b JOIN ledger.bond_inputs USING (benchmark, publication_date, version)
JOIN ledger.all_versions USING (benchmark, publication_date, version);

CREATE VIEW published.bond_constituents AS
SELECT b.* FROM ledger.all_bond_constituents b JOIN ledger.current_versions USING (benchmark, publication_date, version);
COMMENT ON VIEW published.bond_constituents IS
    'Each day''s bonds, with their weights and the prices used, current version.';
COMMENT ON COLUMN published.bond_constituents.benchmark IS 'Always bonds.';
COMMENT ON COLUMN published.bond_constituents.publication_date IS 'The valuation day.';
COMMENT ON COLUMN published.bond_constituents.version IS 'The version of that day''s publication, from 1.';
COMMENT ON COLUMN published.bond_constituents.published_at IS 'When that version was published.';
COMMENT ON COLUMN published.bond_constituents.rehearsal IS
    'True in a demo or drill database, whose figures must not be used.';
COMMENT ON COLUMN published.bond_constituents.code IS 'The bond''s code.';
COMMENT ON COLUMN published.bond_constituents.family IS 'MGS, GII, Cagamas, Khazanah or Corporate.';
COMMENT ON COLUMN published.bond_constituents.coupon IS 'Percent a year.';
COMMENT ON COLUMN published.bond_constituents.maturity_date IS 'The day of redemption.';
COMMENT ON COLUMN published.bond_constituents.amount IS
    'Face value held after the close, in ringgit; 0 for a bond that left at that close.';
COMMENT ON COLUMN published.bond_constituents.clean_price IS 'Per 100.';
COMMENT ON COLUMN published.bond_constituents.dirty_price IS 'Per 100, with accrued interest.';
COMMENT ON COLUMN published.bond_constituents.accrued IS 'Accrued interest per 100.';
COMMENT ON COLUMN published.bond_constituents.yield IS 'Percent a year.';
COMMENT ON COLUMN published.bond_constituents.duration IS 'Macaulay duration in years.';
COMMENT ON COLUMN published.bond_constituents.modified_duration IS 'Modified duration.';
COMMENT ON COLUMN published.bond_constituents.convexity IS 'Half the usual figure.';
COMMENT ON COLUMN published.bond_constituents.market_value IS 'Ringgit, with accrued interest.';
COMMENT ON COLUMN published.bond_constituents.weight IS 'The share of its family''s market value.';
COMMENT ON COLUMN published.bond_constituents.carried_forward IS
    'True if its last yield stood in for a missing quote.';
COMMENT ON COLUMN published.bond_constituents.made_up IS
    'True for a generated portfolio, in which nothing is real.';

CREATE TABLE ledger.bond_exclusions (
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    code text NOT NULL,
    family text NOT NULL,
    reason text NOT NULL,
    PRIMARY KEY (benchmark, publication_date, version, code),
    FOREIGN KEY (benchmark, publication_date, version) REFERENCES ledger.versions
);

CREATE VIEW ledger.all_bond_exclusions AS
SELECT benchmark, publication_date, code, family, b.reason, version, published_at, made_up, rehearsal
FROM ledger.bond_exclusions b JOIN ledger.bond_inputs USING (benchmark, publication_date, version)
JOIN ledger.all_versions USING (benchmark, publication_date, version);

CREATE VIEW published.bond_exclusions AS
SELECT b.* FROM ledger.all_bond_exclusions b JOIN ledger.current_versions USING (benchmark, publication_date, version);
COMMENT ON VIEW published.bond_exclusions IS
    'The bonds on issue that no series holds, current version.';
COMMENT ON COLUMN published.bond_exclusions.benchmark IS 'Always bonds.';
COMMENT ON COLUMN published.bond_exclusions.publication_date IS 'The valuation day.';
COMMENT ON COLUMN published.bond_exclusions.version IS 'The version of that day''s publication, from 1.';
COMMENT ON COLUMN published.bond_exclusions.published_at IS 'When that version was published.';
COMMENT ON COLUMN published.bond_exclusions.rehearsal IS
    'True in a demo or drill database, whose figures must not be used.';
COMMENT ON COLUMN published.bond_exclusions.code IS 'The bond''s code.';
COMMENT ON COLUMN published.bond_exclusions.family IS 'The family that it would belong to.';
COMMENT ON COLUMN published.bond_exclusions.reason IS 'Why it is left out.';
COMMENT ON COLUMN published.bond_exclusions.made_up IS
    'True for a generated portfolio, in which nothing is real.';

CALL ledger.make_append_only('bond_inputs', 'bond_levels', 'bond_constituents', 'bond_exclusions');

CREATE VIEW published.bond_publications AS SELECT * FROM ledger.all_versions WHERE benchmark = 'bonds';
COMMENT ON VIEW published.bond_publications IS 'Every version of every day of the bond indexes.';
COMMENT ON COLUMN published.bond_publications.benchmark IS 'Always bonds.';
COMMENT ON COLUMN published.bond_publications.publication_date IS 'The valuation day.';
COMMENT ON COLUMN published.bond_publications.version IS 'The version of that day''s publication, from 1.';
COMMENT ON COLUMN published.bond_publications.published_at IS 'When that version was published.';
COMMENT ON COLUMN published.bond_publications.rehearsal IS
    'True in a demo or drill database, whose figures must not be used.';
COMMENT ON COLUMN published.bond_publications.kind IS 'original, republication or withdrawal.';
COMMENT ON COLUMN published.bond_publications.reason IS 'Why this version exists.';
COMMENT ON COLUMN published.bond_publications.actor IS 'Who asked for it.';
COMMENT ON COLUMN published.bond_publications.approver IS 'Null, because bond files need no approval.';
COMMENT ON COLUMN published.bond_publications.channel IS 'airflow or cli.';
COMMENT ON COLUMN published.bond_publications.run_id IS 'The Airflow run, as dag_id/run_id.';
COMMENT ON COLUMN published.bond_publications.software_version IS 'The release of myor that computed it.';
COMMENT ON COLUMN published.bond_publications.change_id IS
    'The transaction that wrote it, rising in commit order.';

CREATE FUNCTION published.bond_levels_as_of(moment timestamptz) RETURNS SETOF published.bond_levels
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT b.* FROM ledger.all_bond_levels b
    JOIN ledger.versions_as_of(moment) USING (benchmark, publication_date, version)
$$;
COMMENT ON FUNCTION published.bond_levels_as_of IS 'published.bond_levels as it stood at that moment.';
