from myor.demo.made_up_bonds import fill_inbox
from myor.publishing.bonds.publish import publish_bonds
from tests.support.cli import myor
from tests.support.data import day
from tests.support.desk import OPERATOR
from tests.support.logins import login_url


def test_the_reader_is_shown_what_the_owner_is_in_any_version(running_desk, home):
    desk = running_desk
    desk.publish()
    desk.enter("2.80")
    fill_inbox(home / "inbox", [day("2026-10-13")], 20)
    with desk.open() as store:
        publish_bonds(store, OPERATOR)
    reader = {"MYOR_DATABASE_URL": login_url(desk.url), "MYOR_NOW": ""}
    first = myor("show", "--version", 1, "--format", "csv", **reader)
    assert first.csv()[0].items() >= {"figure": "rate", "value": "2.75", "version": "1"}.items()
    assert "REHEARSAL" in first.stderr
    bonds = ("show", "--benchmark", "bonds", "--format", "json")
    assert myor(*bonds, **reader).json() == myor(*bonds).json()
    assert "no version 3. The current one is 2" in myor("show", "--version", 3, **reader).stderr
