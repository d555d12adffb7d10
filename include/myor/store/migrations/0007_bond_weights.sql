-- Each bond's weight within every series. It follows from rows already stored, so every stored day has it.

CREATE VIEW published.bond_weights AS
SELECT s.benchmark, s.publication_date, s.family, s.bucket, b.code, b.market_value,
       round(b.market_value / nullif(s.market_value, 0), 10) AS weight,
       s.version, s.published_at, s.made_up, s.rehearsal
FROM published.bond_levels s
JOIN (VALUES ('all', 1, NULL), ('1-3', 1, 3), ('3-7', 3, 7), ('7+', 7, NULL), ('1-5', 1, 5), ('5-10', 5, 10),
             ('10+', 10, NULL), ('1-10', 1, 10), ('0+', 0, NULL), ('0-5', 0, 5), ('0-10', 0, 10)
     ) AS years (bucket, more_than, at_most) USING (bucket)
JOIN ledger.bond_constituents b USING (benchmark, publication_date, version)
WHERE s.family IN (b.family, 'Composite') AND b.amount > 0
  AND b.maturity_date > s.publication_date + make_interval(years => more_than)
  AND (at_most IS NULL OR b.maturity_date <= s.publication_date + make_interval(years => at_most));

COMMENT ON VIEW published.bond_weights IS
    'A row for each bond in each series of bond_levels, after the close, current version.';
COMMENT ON COLUMN published.bond_weights.benchmark IS 'Always bonds.';
COMMENT ON COLUMN published.bond_weights.publication_date IS 'The valuation day.';
COMMENT ON COLUMN published.bond_weights.family IS 'The series'' family, which may be Composite.';
COMMENT ON COLUMN published.bond_weights.bucket IS 'Years to maturity, such as all, 1-3 or 10+.';
COMMENT ON COLUMN published.bond_weights.code IS 'The bond''s code.';
COMMENT ON COLUMN published.bond_weights.market_value IS 'The bond''s, in ringgit, with accrued interest.';
COMMENT ON COLUMN published.bond_weights.weight IS 'Its share of the series'' market value.';
COMMENT ON COLUMN published.bond_weights.version IS 'The version of that day''s publication, from 1.';
COMMENT ON COLUMN published.bond_weights.published_at IS 'When that version was published.';
COMMENT ON COLUMN published.bond_weights.made_up IS 'True for a generated portfolio, in which nothing is real.';
COMMENT ON COLUMN published.bond_weights.rehearsal IS
    'True in a demo or drill database, whose figures must not be used.';
