import subprocess

import pytest

from myor.errors import InputError
from myor.services.logins import Logins, Role
from tests.support.cli import MYOR, myor

PASSWORD = "kata laluan rahsia é"


def test_a_login_is_added_listed_and_removed_and_its_password_is_kept_only_as_a_hash(processes, home):
    password = myor("user", "add", "siti").stdout.strip()
    chosen = [MYOR, "user", "add", "wei.ming", "--role", "viewer", "--password-stdin"]
    assert subprocess.run(chosen, input=f"{PASSWORD}\r\n".encode(), capture_output=True).stdout == b""
    assert myor("user", "remove", "approver").status == 0
    assert [(row["name"], row["role"]) for row in myor("user", "list", "--format", "csv").csv()] == [
        ("admin", "admin"),
        ("siti", "operator"),
        ("wei.ming", "viewer"),
    ]
    logins = Logins(home)
    assert (logins.check("siti", password).name, logins.check("wei.ming", PASSWORD).name) == (
        "siti",
        "wei.ming",
    )
    assert [
        logins.check(*each) for each in [("siti", PASSWORD), ("approver", ""), ("nobody", ""), ("admin", "é")]
    ] == [None] * 4
    assert password not in "".join(path.read_text() for path in logins.folder.iterdir())
    assert {path.stat().st_mode & 0o777 for path in logins.folder.glob("*.json")} == {0o600}


@pytest.mark.parametrize(
    ("name", "password", "cause"),
    [
        ("Admin", PASSWORD, "admin has a login"),
        ("a b", PASSWORD, "cannot be a login"),
        ("Scheduler", PASSWORD, "Choose another name"),
        ("siti", "short", "at least 12"),
    ],
)
def test_what_cannot_be_added(home, name, password, cause):
    with pytest.raises(InputError, match=cause):
        Logins(home).add(name, Role.OPERATOR, password)
    assert list(Logins(home).all()) == ["admin", "approver"]


def test_under_another_auth_manager_it_points_to_that_one():
    done = myor("user", "add", "siti", AIRFLOW__CORE__AUTH_MANAGER="airflow.providers.fab.FabAuthManager")
    assert (done.status, "`airflow users`" in done.stderr) == (2, True)
