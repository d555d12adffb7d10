import subprocess
import sys
from unittest import mock

import pytest
import requests

from tests.support.cli import myor


def test_exit_statuses_tell_not_yet_from_failure_and_from_done(running_desk):
    def publish():
        done = myor("publish", "--benchmark", "myor")
        assert done.stdout == ""
        return done

    running_desk.at("2026-10-14 09:00")
    assert publish().status == 75
    running_desk.at("2026-10-14 10:00").bnm.fail("503")
    assert publish().status == 1
    running_desk.bnm.fail(None)
    assert "Published MYOR 2026-10-14 version 1: 2.75% for 2026-10-13" in publish().stderr
    assert "nothing has changed" in publish().stderr


def test_show_prints_the_same_digits_in_each_format_and_says_rehearsal(desk):
    desk.publish()
    index = "114.546520869692283235"
    table, as_csv, as_json = (myor("show", "--format", each) for each in ("table", "csv", "json"))
    assert index in table.stdout
    assert index in [row["value_full"] for row in as_csv.csv()]
    assert index in [row["value_full"] for row in as_json.json()[0]["indexes"]]
    assert all("REHEARSAL" in each.stderr for each in (table, as_csv, as_json))
    assert "no version 2" in myor("show", "--version", "2").stderr


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["publish", "--benchmark", "KLIBOR"], 2, "Choose from: MYOR, MYOR-i"),
        *(
            ([command, "--benchmark", "SOFR"], 2, "not in the store")
            for command in ("publish", "restate", "status", "show", "reconcile", "export", "verify")
        ),
        (["republish", "--benchmark", "MYOR", "--rate", "2.8"], 2, "--reason"),
        (["republish", "--benchmark", "MYOR", "--rate", "2,8", "--reason", "x"], 2, "not a number"),
        (["calendar", "list", "--from", "9999-12-31"], 2, "outside the years"),
        (["show"], 1, "No MYOR is published yet"),
        (["--demo", "show"], 2, "Run `myor demo` first"),
    ],
)
def test_a_mistake_gets_one_clear_message(desk, arguments, status, cause):
    done = myor(*arguments)
    assert (done.status, done.stdout) == (status, "")
    assert cause in done.stderr


def test_one_benchmarks_files_do_not_keep_the_other_from_being_published(running_desk):
    running_desk.exports.parent.mkdir()
    running_desk.exports.touch()
    running_desk.at("2026-10-14 12:00")
    assert myor("publish").status == 1
    assert (
        running_desk.fixing("2026-10-13")
        == running_desk.fixing("2026-10-13", "MYOR-i")
        == ("2.75", "bnm_api", 1)
    )


def test_the_command_never_falls_back_to_the_embedded_server_from_a_connection(home):
    done = myor("publish", MYOR_CONNECTION_ID="rates_db")
    assert (done.status, "set MYOR_DATABASE_URL" in done.stderr, home.exists()) == (1, True, False)


def test_a_reason_is_kept_as_one_line_of_text(running_desk):
    assert (
        myor("republish", "--benchmark", "MYOR", "--rate", "2.8", "--reason", "by\n\udcffphone").status == 0
    )
    assert running_desk.sql("SELECT reason FROM published.changes_since('2026-10-14')") == [("by phone",)]


def test_a_wrong_setting_is_named():
    done = myor("status", MYOR_NOW="tomorrow")
    assert (done.status, done.stderr.startswith("MYOR_NOW=tomorrow is wrong")) == (2, True)


def test_the_library_and_the_command_load_neither_airflow_nor_pandas(processes):
    check = (
        "import sys, myor.cli.app, myor.cli.compute; sys.exit(bool({'airflow', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_the_version_is_the_one_that_the_ledger_records(running_desk):
    [(recorded,)] = running_desk.sql("SELECT DISTINCT software_version FROM published.publications")
    assert myor("--version").stdout == f"myor {recorded}\n"
    assert recorded != "0.1.0"


def test_advice_about_paths_is_given_only_for_a_fault_of_a_file(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    assert "Check the path" in myor("doctor", "--save", tmp_path / "file" / "replies").stderr
    monkeypatch.setattr("myor.cli.app.app", mock.Mock(side_effect=requests.HTTPError("401 Unauthorized")))
    assert myor("status").stderr == "401 Unauthorized.\n"
