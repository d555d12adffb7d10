import pytest

DAY = "publication_date = '2026-10-07'"


@pytest.mark.parametrize(
    ("table", "statement", "named"),
    [
        (
            "indexes",
            f"UPDATE ledger.indexes SET value_full = value_full + 1e-18 WHERE {DAY} AND lookback = 5",
            "MYOR 2026-10-07 version 1: indexes holds the wrong row bpam,lag,5,2026-10-14",
        ),
        (
            "term_rates",
            f"DELETE FROM ledger.term_rates WHERE {DAY} AND tenor = '1W'",
            "2026-10-07 version 1: term_rates lacks the row bpam,1W",
        ),
        (
            "fixings",
            f"UPDATE ledger.fixings SET rate = 2.9 WHERE {DAY}",
            "the fixing of 2026-10-06, 2.9%, is not as in its raw reply",
        ),
        (
            "fixings",
            f"UPDATE ledger.fixings SET origin = 'manual' WHERE {DAY}",
            "2026-10-07 version 1: its rows are not those published",
        ),
        (
            "fixings",
            f"DELETE FROM ledger.fixings WHERE {DAY}",
            "2026-10-07 version 1: its rows are not those published",
        ),
        (
            "versions",
            f"UPDATE ledger.versions SET reason = 'other' WHERE {DAY}",
            "its list of versions was altered",
        ),
        ("versions", f"DELETE FROM ledger.versions WHERE {DAY}", "its list of versions was altered"),
        ("changes", "UPDATE ledger.changes SET actor = 'someone else'", "its record"),
        ("changes", "DELETE FROM ledger.changes WHERE change_id = 1", "the change before it was removed"),
        ("documents", "UPDATE ledger.documents SET body = body || ' '", "The stored copy of http"),
    ],
)
def test_verify_names_what_was_altered(running_desk, table, statement, named):
    running_desk.publish()
    running_desk.export()
    assert running_desk.faults() == []
    running_desk.tamper(table, statement)
    assert any(named in fault for fault in running_desk.faults()), running_desk.faults()
