import os
import shutil
from datetime import UTC, datetime, timedelta

import pytest

from myor.errors import StoreError
from myor.oversight import housekeeping
from myor.settings import Settings, load_settings
from tests.support.data import day


def test_an_empty_store_is_not_backed_up(desk):
    with desk.open() as store:
        assert housekeeping.take_backup(store) is None


def test_two_backups_at_one_moment_are_both_kept_and_private(running_desk):
    with running_desk.open() as store:
        taken = [housekeeping.take_backup(store) for _ in range(2)]
    assert [path.name for path in taken] == [
        "nightly-2026-10-14-100000.dump",
        "nightly-2026-10-14-100001.dump",
    ]
    assert {path.stat().st_mode & 0o777 for path in taken} == {0o600}


def test_only_old_nightly_backups_are_removed_and_never_the_last_three(home):
    (home / "backups").mkdir(parents=True)
    nightly = [home / f"backups/nightly-2026-10-{day:02}-023000.dump" for day in range(1, 11)]
    own = home / "backups/nightly-2020-01-01-023000.dump.keep"
    for path in [*nightly, own]:
        path.touch()
    assert (
        housekeeping.remove_old_backups(Settings(now="2026-10-10T02:31", backup_keep_days=7)) == nightly[:3]
    )
    housekeeping.remove_old_backups(Settings(now="2036-10-10T02:31"))
    assert set((home / "backups").iterdir()) == {own, *nightly[-3:]}


def test_a_disk_alerts_once_from_the_set_percentage(home, monkeypatch):
    (home / "exports").mkdir(parents=True)
    usage = shutil.disk_usage(home)._replace(total=105 * 10**9, used=90 * 10**9, free=10 * 10**9)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    (alert,) = housekeeping.full_disks(load_settings())
    assert f"{home} is 90% full, with 10.0 GB left" in alert.message
    assert housekeeping.full_disks(Settings(disk_alert_percent=91)) == []


def test_old_logs_go_with_their_folders_and_links_are_not_followed(tmp_path):
    logs = tmp_path / "logs"
    for name in ("logs/old/task/1.log", "logs/mixed/1.log", "logs/mixed/2.log", "elsewhere/1.log"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (logs / "latest").symlink_to(tmp_path / "elsewhere")
    for path in tmp_path.rglob("*"):
        if path.name != "2.log":
            os.utime(path, (0, 0))
    assert housekeeping.remove_old_logs([logs], datetime(2000, 1, 1, tzinfo=UTC)) == 2
    assert sorted(path.name for path in logs.rglob("*")) == ["2.log", "latest", "mixed"]
    assert (tmp_path / "elsewhere/1.log").exists()


def test_a_restore_is_proved_once_a_week_and_a_bad_backup_fails_every_night(running_desk, home):
    def night(moment, damage=lambda data: data):
        with running_desk.at(moment).open() as store:
            backup = housekeeping.take_backup(store)
            backup.write_bytes(damage(backup.read_bytes()))
            return housekeeping.prove_restore(store) == backup

    assert night("2026-10-15 02:30")
    assert not night("2026-10-21 02:30")
    with pytest.raises(StoreError, match=r"nightly-2026-10-22-023000\.dump could not be restored in a trial"):
        night("2026-10-22 02:30", lambda data: data[:-2000])
    assert running_desk.sql("SELECT passed_on::text FROM ledger.passed_checks") == [("2026-10-15",)]
    assert not (home / "restore-trial").exists()
    assert running_desk.events() == []


def nightly(desk, night):
    with desk.at(f"{day('2026-10-15') + timedelta(night)} 02:30").open() as store:
        return housekeeping.verify_share(store, "MYOR")


def test_a_night_checks_what_is_new_and_a_share_and_makes_up_for_missed_nights(running_desk, monkeypatch):
    monkeypatch.setattr(housekeeping, "VERSIONS_A_NIGHT", 3)
    running_desk.export()
    stored = running_desk.version_count()
    assert [nightly(running_desk, night).versions for night in (0, 1)] == [stored, 3]
    running_desk.at("2026-10-14 10:00").publish()
    running_desk.export()
    assert nightly(running_desk, 2).versions == 1 + 3
    assert nightly(running_desk, 40).versions == stored + 1


@pytest.mark.parametrize(
    ("table", "statement", "named"),
    [
        (
            "term_rates",
            "DELETE FROM ledger.term_rates WHERE publication_date = '2026-10-07'",
            "lacks the row",
        ),
        ("versions", "DELETE FROM ledger.versions WHERE publication_date = '2026-10-14'", "list of versions"),
        ("documents", "UPDATE ledger.documents SET body = body || ' '", "The stored copy"),
    ],
)
def test_an_old_fault_is_found_in_its_turn_and_then_every_night(
    running_desk, monkeypatch, table, statement, named
):
    def is_found(night):
        with running_desk.at(f"{day('2026-10-15') + timedelta(night)} 02:30").open() as store:
            return any(named in fault for fault in housekeeping.store_faults(store))

    monkeypatch.setattr(housekeeping, "VERSIONS_A_NIGHT", 1)
    monkeypatch.setattr(housekeeping, "ROUND_DAYS", 4)
    running_desk.publish()
    running_desk.export()
    assert not is_found(0)
    running_desk.tamper(table, statement)
    found = [is_found(night) for night in range(1, 6)]
    assert found == sorted(found)
    assert found[3]
