import pytest

from tests.support.data import DATA
from tests.support.postgres import pg_restore

ENTRIES = "ledger.calendar_entries"


def test_verify_names_each_entry_that_was_edited_removed_or_slipped_in(running_desk):
    for day in range(16, 21):
        running_desk.declare(f"2026-11-{day}")
    running_desk.export()
    assert running_desk.faults() == []
    running_desk.tamper(
        "calendar_entries",
        f"""UPDATE {ENTRIES} SET closed = false WHERE day = '2026-11-16';
            UPDATE {ENTRIES} SET approver = 'the governor' WHERE day = '2026-11-17';
            UPDATE {ENTRIES} SET day = '2026-11-25' WHERE day = '2026-11-18';
            DELETE FROM {ENTRIES} WHERE day = '2026-11-20';
            INSERT INTO {ENTRIES} VALUES (DEFAULT, '2026-11-23', true, 'a day off', 'me', NULL, now())""",
    )
    assert [
        fault.split(",")[0].removeprefix("The calendar entry for ") for fault in running_desk.faults()
    ] == [
        "2026-11-16 was altered",
        "2026-11-17 was altered",
        "2026-11-18 was altered",
        "2026-11-20 was removed",
        "2026-11-23 has no seal",
    ]


@pytest.mark.parametrize("upgraded_first", [True, False])
@pytest.mark.parametrize(
    "statement",
    [
        f"UPDATE {ENTRIES} SET closed = NOT closed",
        f"UPDATE {ENTRIES} SET reason = 'other'",
        f"DELETE FROM {ENTRIES}",
    ],
)
def test_also_in_a_store_of_the_first_release(desk, postgres, statement, upgraded_first):
    with postgres.new_database("template0") as desk.url:
        desk.set(database_url=desk.url)
        pg_restore(desk.url, DATA / "format-1/store.dump")
        ((day,),) = desk.sql(f"SELECT min(day) FROM {ENTRIES}")
        if upgraded_first:
            assert [fault for fault in desk.faults() if "calendar" in fault] == []
        desk.tamper("calendar_entries", f"{statement} WHERE day = '{day}'")
        assert any(fault.startswith(f"The calendar entry for {day} was") for fault in desk.faults())
