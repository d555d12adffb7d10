"""Back up at 11:00, revise at 14:00, lose the database and restore."""

import json
import shutil
from contextlib import ExitStack

import pytest

from myor.settings import load_settings
from myor.store import restores
from myor.store.backup import back_up, restore
from myor.store.database import open_connection
from myor.store.migrate import migrate
from tests.support.cli import myor
from tests.support.data import rows
from tests.support.postgres import pg_restore

TODAY = "MYOR/2026-10-14"
VERSIONS = "SELECT publication_date::text, version, change_id FROM published.publications"


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


class Disaster:
    def __init__(self, desk, postgres, databases, backup):
        self.desk, self.postgres, self.databases, self.backup = desk, postgres, databases, backup
        self.seen = set()

    def back_up(self):
        with self.desk.open() as store:
            back_up(store, self.backup)

    def lose_the_database(self):
        self.seen |= set(self.desk.sql(VERSIONS))
        self.desk.url = self.databases.enter_context(self.postgres.new_database("template0"))
        self.desk.set(database_url=self.desk.url)

    def restore(self):
        self.lose_the_database()
        restore(load_settings(), self.backup)
        with self.desk.open() as store:
            restores.record(store)

    def restore_behind_our_back(self):
        self.lose_the_database()
        pg_restore(self.desk.url, self.backup)
        with open_connection(self.desk.url) as connection:
            migrate(connection, self.desk.url)

    def revise(self, rate):
        """Returns the new version, once sure that a consumer who polls would notice it."""
        self.desk.enter(rate)
        self.desk.export()
        _, version, change_id = max(self.desk.sql(VERSIONS), key=lambda row: row[2])
        assert change_id > max(row[2] for row in self.seen)
        for folder in (f"{TODAY}/v{version}", "MYOR/latest"):
            assert rows(self.desk.exports / folder / "fixings.csv")[-1]["rate"] == rate
        assert self.desk.faults() == []
        return version


@pytest.fixture
def morning(running_desk, postgres, tmp_path):
    with ExitStack() as databases:
        yield Disaster(running_desk, postgres, databases, tmp_path / "backup.dump")


@pytest.fixture
def disaster(morning):
    morning.desk.publish()
    morning.back_up()
    morning.desk.at("2026-10-14 14:00").enter("2.80")
    morning.desk.export()
    return morning


def test_a_restore_names_the_orphans_and_keeps_every_byte_of_them(disaster, home):
    desk, folders = disaster.desk, (f"{TODAY}/v2", "MYOR/latest")
    before = [files_in(desk.exports / folder) for folder in folders]
    disaster.lose_the_database()
    restored = myor("db", "restore", disaster.backup)
    assert restored.status == 0
    assert (
        "It has lost MYOR 2026-10-14 version 2, an operator's decision on MYOR 2026-10-14." in restored.stderr
    )
    assert [files_in(home / "orphans" / folder) for folder in folders] == before
    assert not (desk.exports / TODAY / "v2").exists()
    assert json.loads((desk.exports / "MYOR/latest/publication.json").read_text())["version"] == 1
    checked = myor("verify")
    assert checked.status == 0
    assert f"orphans/{TODAY}/v2" in checked.stdout + checked.stderr
    assert disaster.revise("2.85") == 2
    assert desk.at("2026-10-15 10:00").publish() == [("2026-10-15", 1, "original")]
    assert desk.events().count("restored") == 1
    ((first_change_id,),) = desk.sql("SELECT first_change_id FROM published.restores")
    assert desk.sql("SELECT change_id FROM published.publications WHERE version = 2") == [(first_change_id,)]


def test_consumers_miss_nothing_though_the_export_folder_was_lost_too(disaster):
    shutil.rmtree(disaster.desk.exports)
    disaster.restore()
    assert disaster.revise("2.85") == 2
    shutil.rmtree(disaster.desk.exports)
    disaster.restore()
    assert disaster.revise("2.90") == 2


def test_the_same_backup_restored_twice_uses_no_change_id_twice(disaster, home):
    for rate in ("2.85", "2.90"):
        disaster.restore()
        assert disaster.revise(rate) == 2
    assert sorted(path.name for path in (home / "orphans" / TODAY).iterdir()) == ["v2", "v2.2"]
    assert (home / "orphans/MYOR/latest.2").is_dir()


@pytest.mark.parametrize("first", ["export", "revision"])
def test_a_restore_by_other_means_is_noticed_by_whatever_comes_first(disaster, home, first):
    desk = disaster.desk
    disaster.restore_behind_our_back()
    assert [fault.partition("exports/")[2].partition(":")[0] for fault in desk.faults()] == [
        f"{TODAY}/v2 is an orphan",
        "MYOR/latest is an orphan",
    ]
    if first == "export":
        desk.export()
        assert desk.faults() == []
    desk.set(database_url=f"{desk.url}?options=-c%20role%3Dmyor_writer")
    assert disaster.revise("2.85") == 2
    assert rows(home / "orphans" / TODAY / "v2/fixings.csv")[0]["rate"] == "2.80"
    assert desk.events().count("restored") == 1


@pytest.mark.slow
def test_with_no_folders_to_tell_of_it_the_operator_does(disaster):
    shutil.rmtree(disaster.desk.exports)
    disaster.restore_behind_our_back()
    assert myor("db", "restored").status == 0
    assert disaster.revise("2.85") == 2


@pytest.mark.slow
def test_a_lost_day_and_a_lost_benchmark_are_orphans_too(morning, home):
    desk = morning.desk
    morning.back_up()
    for name in ("MYOR", "MYOR-i"):
        desk.at("2026-10-14 12:00").publish(name)
        desk.export(name)
    morning.restore()
    assert "MYOR-i/latest is an orphan" in myor("verify").stdout
    assert myor("export").status == 0
    assert list((desk.exports / "MYOR-i").iterdir()) == []
    assert not (desk.exports / TODAY).exists()
    assert desk.publish() == [("2026-10-14", 1, "original")]


def test_a_folder_whose_number_was_used_again_is_set_aside_and_written_anew(disaster, home, tmp_path):
    desk = disaster.desk
    desk.exports.rename(tmp_path / "unmounted")
    disaster.restore_behind_our_back()
    desk.at("2026-10-14 15:00").enter("2.85")
    (tmp_path / "unmounted").rename(desk.exports)
    desk.export()
    assert rows(desk.exports / TODAY / "v2/fixings.csv")[0]["rate"] == "2.85"
    assert rows(home / "orphans" / TODAY / "v2/fixings.csv")[0]["rate"] == "2.80"
    assert desk.faults() == []


def test_an_edited_or_copied_folder_is_not_taken_for_a_restore(disaster, home):
    desk = disaster.desk
    document = desk.exports / "MYOR/latest/publication.json"
    document.write_text(document.read_text().replace('"version": 2', '"version": 7', 1))
    shutil.copytree(desk.exports / TODAY / "v2", desk.exports / TODAY / "v3")
    desk.enter("2.85")
    desk.export()
    assert desk.fixing("2026-10-13") == ("2.85", "manual", 3)
    assert "restored" not in desk.events()
    assert desk.faults() == []
    assert (home / "orphans" / TODAY / "v3").is_dir()
