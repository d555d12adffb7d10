-- What each of BNM's sources has said of each reference date. A row is added when the answer changes.
CREATE TABLE ledger.answers (
    answer_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    benchmark text NOT NULL,
    reference_date date NOT NULL,
    source text NOT NULL CHECK (source IN ('bnm_api', 'bnm_portal')),
    answer text NOT NULL CHECK (answer IN ('rate', 'none', 'unknown')),
    seen_at timestamptz NOT NULL,
    rate numeric CHECK ((rate IS NOT NULL) = (answer = 'rate')),
    volume numeric,
    published_on date,
    document text REFERENCES ledger.documents,
    fault text
);
CREATE INDEX ON ledger.answers (benchmark, reference_date);
CALL ledger.make_append_only('answers');

-- An older store knows some answers already: its rates, its discrepancies and the offers of its open holds.
INSERT INTO ledger.answers (benchmark, reference_date, source, answer, seen_at, rate, volume, document)
SELECT benchmark, reference_date, source, 'rate', seen_at, rate, volume, document
FROM (
    SELECT 0 AS turn, benchmark, reference_date, origin AS source, published_at AS seen_at, rate, volume, document
    FROM ledger.fixings JOIN ledger.current_versions USING (benchmark, publication_date, version)
    WHERE origin IN ('bnm_api', 'bnm_portal')
  UNION ALL
    SELECT event_id, benchmark, (detail->>'reference_date')::date,
           CASE WHEN message LIKE 'BNM''s API%' THEN 'bnm_api' ELSE 'bnm_portal' END,
           happened_at, (detail->>'rate')::numeric, NULL, NULL
    FROM ledger.events WHERE kind = 'late_discrepancy'
  UNION ALL
    SELECT event_id, benchmark, (offer->>0)::date, offer->>3, happened_at, (offer->>1)::numeric,
           (offer->>2)::numeric, offer->>4
    FROM ledger.events hold, jsonb_array_elements(detail->'offers') AS offer
    WHERE kind = 'held' AND NOT EXISTS (
        SELECT FROM ledger.events later
        WHERE (later.benchmark, later.publication_date) = (hold.benchmark, hold.publication_date)
          AND later.kind IN ('held', 'released') AND later.event_id > hold.event_id)
) AS known
ORDER BY turn, benchmark, reference_date, source;
