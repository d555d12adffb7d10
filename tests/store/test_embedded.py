import socket
from urllib.parse import urlsplit

import psutil
import pytest

from myor.errors import StoreError
from tests.support.cli import myor
from tests.support.postgres import sql


def test_it_starts_when_needed_under_a_private_folder_and_loosens_no_permission(own_server, tmp_path):
    tmp_path.chmod(0o700)
    url = myor("db", "url").stdout.strip()
    assert sql(url, "SHOW listen_addresses") + sql(url, "SHOW unix_socket_directories") == [
        ("127.0.0.1",),
        ("",),
    ]
    assert tmp_path.stat().st_mode & 0o777 == 0o700
    with pytest.raises(StoreError, match="password authentication failed"):
        sql(url.replace(urlsplit(url).password, "guess"), "SELECT 1")

    reader = myor("db", "url", "--reader").stdout.strip()
    assert sql(reader, "SELECT current_user, count(*) FROM published.fixings") == [("myor_reader", 0)]
    with pytest.raises(StoreError, match="permission denied"):
        sql(reader.rpartition("/")[0] + "/airflow", "SELECT 1")

    assert myor("db", "stop").stderr == "Stopped.\n"
    assert not own_server.is_running()


def test_it_keeps_its_data_through_a_crash_and_the_loss_of_its_port(own_server):
    url = own_server.start()
    sql(url, "CREATE TABLE kept AS SELECT 42")
    postmaster = psutil.Process(int((own_server.data / "postmaster.pid").read_text().split()[0]))
    family = [postmaster, *postmaster.children()]
    for process in family:
        process.kill()
    psutil.wait_procs(family, timeout=2)
    with socket.create_server(("127.0.0.1", urlsplit(url).port)):
        moved = own_server.start()
    assert moved != url
    assert sql(moved, "TABLE kept") == [(42,)]
