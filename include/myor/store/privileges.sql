-- The two roles and their rights. This runs again after every migration and restore.

-- Roles belong to the whole server, so another database may have made them, even at this instant.
DO $$
DECLARE
    role text;
BEGIN
    FOREACH role IN ARRAY ARRAY['myor_reader', 'myor_writer'] LOOP
        CONTINUE WHEN EXISTS (SELECT FROM pg_roles WHERE rolname = role);
        BEGIN
            EXECUTE format('CREATE ROLE %I', role);
        EXCEPTION
            WHEN duplicate_object OR unique_violation THEN NULL;
            WHEN insufficient_privilege THEN
                RAISE EXCEPTION 'This user may not create roles. Have an administrator run: %',
                    'CREATE ROLE myor_reader; CREATE ROLE myor_writer;';
        END;
    END LOOP;
    EXECUTE format('REVOKE TEMPORARY ON DATABASE %I FROM PUBLIC', current_database());
END
$$;

REVOKE ALL ON ALL ROUTINES IN SCHEMA ledger FROM PUBLIC;
GRANT USAGE ON SCHEMA published TO myor_reader, myor_writer;
GRANT SELECT ON ALL TABLES IN SCHEMA published TO myor_reader, myor_writer;
GRANT USAGE ON SCHEMA ledger TO myor_writer;
GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA ledger TO myor_writer;
GRANT UPDATE ON ledger.locks, ledger.timers, ledger.alert_attempts, ledger.passed_checks TO myor_writer;
GRANT EXECUTE ON FUNCTION ledger.timeline TO myor_writer;
-- The pricing functions call helpers in `serving`. The reader has no right to its tables.
GRANT USAGE ON SCHEMA serving TO myor_reader, myor_writer;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA published, serving TO myor_reader, myor_writer;
GRANT SELECT ON ALL TABLES IN SCHEMA serving TO myor_writer;
GRANT INSERT, UPDATE, DELETE ON serving.calendar TO myor_writer;
GRANT UPDATE ON serving.publisher TO myor_writer;
-- The writer changes the served figures only through this, which copies them from the ledger.
GRANT EXECUTE ON FUNCTION ledger.serve, ledger.final_at, ledger.expected_days, ledger.expected_daily_indexes TO myor_writer;
-- The rest of what a backup reads.
GRANT SELECT ON ALL SEQUENCES IN SCHEMA ledger TO myor_writer;
GRANT SELECT ON _yoyo_migration, _yoyo_log, _yoyo_version, yoyo_lock TO myor_writer;
