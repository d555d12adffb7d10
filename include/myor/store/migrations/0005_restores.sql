-- Each time that the store was found to have gone back in time. Consumers may hold change ids that it has
-- forgotten, so the ids go on from beyond them.
CREATE TABLE ledger.restores (first_change_id bigint NOT NULL, restored_at timestamptz NOT NULL);

-- The versions that only the export folders remember.
CREATE TABLE ledger.lost_versions (
    benchmark text NOT NULL,
    publication_date date NOT NULL,
    version integer NOT NULL,
    change_id bigint NOT NULL,
    published_at timestamptz NOT NULL,
    PRIMARY KEY (benchmark, publication_date, version, change_id, published_at)
);

-- Milliseconds since 1970 outrun the ids of any lost store, even one that was itself restored from the same backup.
CREATE FUNCTION ledger.skip_change_ids() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    NEW.first_change_id := 1 + setval('ledger.changes_change_id_seq', greatest(
        NEW.first_change_id - 1,
        (extract(epoch FROM clock_timestamp()) * 1000)::bigint,
        (SELECT last_value FROM ledger.changes_change_id_seq)));
    RETURN NEW;
END
$$;
CREATE TRIGGER skip_change_ids BEFORE INSERT ON ledger.restores
FOR EACH ROW EXECUTE FUNCTION ledger.skip_change_ids();

CREATE VIEW published.restores AS SELECT restored_at, first_change_id FROM ledger.restores;
COMMENT ON VIEW published.restores IS
    'Each restore from a backup. After a new row, drop what you hold of any change_id that is no longer published.';
COMMENT ON COLUMN published.restores.restored_at IS 'When the restore was recorded.';
COMMENT ON COLUMN published.restores.first_change_id IS 'Every later change has this change_id or a higher one.';

-- A hash over each calendar entry and the seal before it. The day is repeated, to name an entry that is removed.
CREATE TABLE ledger.calendar_seals (entry_id bigint PRIMARY KEY, day date NOT NULL, seal text NOT NULL);

CREATE VIEW ledger.calendar_entry_texts AS
SELECT entry_id, day,
       jsonb_build_array(entry_id, day, closed, reason, actor, approver, extract(epoch FROM declared_at))::text AS text
FROM ledger.calendar_entries;

DO $$
DECLARE
    entry record;
    seal text := '';
BEGIN
    FOR entry IN SELECT * FROM ledger.calendar_entry_texts ORDER BY entry_id LOOP
        seal := encode(sha256(convert_to(seal || entry.text, 'UTF8')), 'hex');
        INSERT INTO ledger.calendar_seals VALUES (entry.entry_id, entry.day, seal);
    END LOOP;
END
$$;

-- The entries above were sealed as they were found. The changes up to these show whether they were still true.
CREATE TABLE ledger.changes_before_seals AS
SELECT benchmark, max(change_id) AS change_id,
       (SELECT coalesce(max(entry_id), 0) FROM ledger.calendar_entries) AS entry_id
FROM ledger.changes WHERE benchmark <> 'bonds' GROUP BY benchmark;

CALL ledger.make_append_only('restores', 'lost_versions', 'calendar_seals', 'changes_before_seals');
