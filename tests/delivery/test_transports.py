"""Each transport against a real server on loopback."""

import os
import shutil
import socket
import subprocess

import pytest

from myor.delivery import transports
from myor.host.local import LOOPBACK, free_port
from tests.support.cli import myor
from tests.support.consumers import AWS, PASSWORD, Line, declare, files_in, running_s3, running_sshd

FOLDER = "MYOR_2026-10-13_1"


@pytest.fixture(scope="module")
def sshd(processes):
    with running_sshd() as server:
        yield server


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setattr(transports, "TIMEOUT_SECONDS", 120)


def failure(desk):
    """What a failed delivery says. It must have left no receipt."""
    result = myor("deliver", "--consumer", "bank")
    assert result.status == 1, result.stderr
    assert desk.sql("SELECT count(*) FROM ledger.receipts WHERE consumer = 'bank'") == [(0,)]
    return result.stderr


def test_sftp_by_key_and_by_password_gets_what_a_folder_gets(running_desk, home, sshd):
    by_key, by_password = sshd.new_folder(), sshd.new_folder()
    keys = sshd.keys(f"/~/{by_password.name}") | {"key": None, "password_env": "BANK_PASSWORD"}
    declare(
        home, local={}, local_ore={"layout": "ore"}, bank=sshd.keys(by_key), other=keys | {"layout": "ore"}
    )
    (home / "settings.env").write_text(f"BANK_PASSWORD={PASSWORD}\n")
    assert "can be written, renamed and removed" in myor("consumers", "test", "bank").stderr
    for arguments in ([], ["--again", 1]):
        result = myor("deliver", *arguments)
        assert result.status == 0, result.stderr
        assert (files_in(by_key), files_in(by_password)) == (
            files_in(home / "local"),
            files_in(home / "local_ore"),
        )
    assert len(files_in(by_key)) == 7


@pytest.mark.parametrize("known", ["another key", "no key for this port", "no key at all"])
def test_a_server_whose_host_key_is_not_the_known_one_gets_nothing(running_desk, home, sshd, known):
    folder = sshd.new_folder()
    wrong = sshd.keys(folder, host_key="other") if known == "another key" else sshd.keys(folder, port=1)
    declare(
        home,
        bank=sshd.keys(folder) | {"known_hosts": os.devnull if "at all" in known else wrong["known_hosts"]},
    )
    logins = (sshd.root / "log").read_text().count("Accepted")
    assert "is not the one in `known_hosts`, so nothing was sent" in failure(running_desk)
    assert (files_in(folder), (sshd.root / "log").read_text().count("Accepted")) == ({}, logins)


def test_a_keys_passphrase_opens_the_key_and_is_never_sent_as_a_password(
    running_desk, home, sshd, monkeypatch
):
    monkeypatch.setenv("BANK_SECRET", PASSWORD)
    declare(home, bank=sshd.keys(sshd.new_folder()) | {"key": "locked", "password_env": "BANK_SECRET"})
    for key, said in [("other", "refused the login"), ("client", "can be written")]:
        shutil.copy(sshd.root / key, home / "locked")
        subprocess.run(
            ["ssh-keygen", "-qp", "-a", "1", "-P", "", "-N", PASSWORD, "-f", home / "locked"], check=True
        )
        assert said in myor("consumers", "test", "bank").stderr


def test_a_wrong_password_appears_nowhere(running_desk, home, sshd, monkeypatch, caplog):
    declare(home, bank=sshd.keys(sshd.new_folder()) | {"key": None, "password_env": "BANK_PASSWORD"})
    assert "`password_env` names is not set" in failure(running_desk)
    monkeypatch.setenv("BANK_PASSWORD", "hunter2")
    running_desk.at("2026-10-14 10:30")
    said = failure(running_desk)
    assert "refused the login" in said
    stored = running_desk.sql(
        "SELECT fault FROM ledger.delivery_attempts UNION ALL SELECT message FROM ledger.events"
    )
    assert "refused the login" in str(stored)
    assert "hunter2" not in f"{said} {stored} {caplog.text}"


def test_sftp_faults_are_named(running_desk, home, sshd, monkeypatch):
    folder = sshd.new_folder()
    folder.chmod(0o555)
    for keys, cause in [
        (sshd.keys(folder), "refused the file: Permission denied"),
        (sshd.keys(folder / "absent"), "is not a folder on that server"),
        (sshd.keys(folder, port=free_port()), "failed: Connection refused"),
        (sshd.keys(folder) | {"key": "absent"}, "absent cannot be read"),
        (sshd.keys(folder) | {"key": "consumers.toml"}, "not in OpenSSH's format"),
    ]:
        declare(home, bank=keys)
        assert cause in failure(running_desk)
    monkeypatch.setattr(transports, "TIMEOUT_SECONDS", 0.2)
    with socket.create_server((LOOPBACK, 0)) as silent:
        declare(home, bank=sshd.keys(folder, port=silent.getsockname()[1]))
        assert "did not answer within 0.2 s" in failure(running_desk)


def test_a_connection_cut_in_mid_file_shows_nothing_and_the_next_run_finishes(running_desk, home, sshd):
    folder = sshd.new_folder()
    with Line(sshd.port, cut_after=20_000) as line:
        declare(home, local={}, bank=sshd.keys(folder, port=line.port))
        assert "The connection to" in failure(running_desk)
        assert {name.partition("/")[0] for name in files_in(folder)} == {f".bank.{FOLDER}.part"}
        line.cut_after = float("inf")
        assert myor("deliver").status == 0
    assert files_in(folder) == files_in(home / "local")


def test_a_full_folder_is_left_as_it_was(running_desk, home, monkeypatch):
    write = transports.Folder._write

    def onto_a_full_disk(self, path, data):
        if path.endswith("indexes.csv"):
            (home / "bank" / path).symlink_to("/dev/full")
        write(self, path, data)

    monkeypatch.setattr(transports.Folder, "_write", onto_a_full_disk)
    declare(home, bank={})
    assert "No space left on device" in failure(running_desk)
    assert list((home / "bank").iterdir()) == []


def test_s3(running_desk, home, monkeypatch):
    for name, value in AWS.items():
        monkeypatch.setenv(name, value)
    with running_s3() as (variables, client):
        monkeypatch.setenv("AWS_ENDPOINT_URL", variables["AWS_ENDPOINT_URL"])
        declare(home, bank={"to": "s3://absent/in"})
        assert "NoSuchBucket" in failure(running_desk)
        declare(home, local={}, bank={"to": "s3://rates/in/myor/"})
        assert myor("consumers", "test", "bank").status == myor("deliver").status == 0
        stored = {
            each["Key"].removeprefix("in/myor/"): client.get_object(Bucket="rates", Key=each["Key"])[
                "Body"
            ].read()
            for each in client.list_objects_v2(Bucket="rates")["Contents"]
        }
    assert stored == files_in(home / "local")


def test_e_mail(running_desk, home, mail):
    declare(home, local={"layout": "strata"}, bank={"to": "mailto:desk@bank.example", "layout": "strata"})
    mail.refused = {"desk@bank.example": "452 Mailbox full"}
    assert "452 Mailbox full" in failure(running_desk)
    mail.refused = {}
    assert myor("deliver").status == 0
    (message,) = mail.mails
    assert message["Subject"].startswith("[REHEARSAL] MYOR of ")
    assert {each.get_filename(): each.get_content() for each in message.iter_attachments()} == files_in(
        home / "local"
    )


@pytest.mark.parametrize(
    ("keys", "extra"),
    [({"to": "s3://rates"}, "s3"), ({"to": f"sftp://bank@{LOOPBACK}:1/in", "key": "id"}, "sftp")],
)
def test_a_missing_library_is_named_with_its_install_command(running_desk, home, monkeypatch, keys, extra):
    monkeypatch.setattr(transports, "find_spec", lambda module: None)
    declare(home, bank=keys)
    assert f'`pip install ".[{extra}]"`' in failure(running_desk)
