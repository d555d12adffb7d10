import socket
from urllib.parse import urlsplit

import pytest

from myor.errors import StoreError
from myor.store.failover import connect_to_primary
from tests.support.postgres import sql


def among(url, *ports, options=""):
    """The URL with these ports on loopback in front of its own."""
    address = urlsplit(url).netloc.rpartition("@")[2]
    hosts = ",".join([*(f"127.0.0.1:{port}" for port in ports), address])
    return f"{url.replace(address, hosts)}?target_session_attrs=read-write&connect_timeout=600{options}"


def test_a_silent_first_host_is_not_waited_for(postgres):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert sql(among(postgres.server.url(), 1, silent.getsockname()[1]), "SELECT 1") == [(1,)]
        with silent.accept()[0] as line:
            line.recv(1000)
            # libpq by itself would have hung up before it went on to the next host.
            with pytest.raises(BlockingIOError):
                line.recv(1, socket.MSG_DONTWAIT)


def test_a_server_that_cannot_be_written_is_not_taken_for_the_primary(postgres):
    url = among(postgres.server.url(), 1, options="&options=-c%20default_transaction_read_only%3Don")
    with pytest.raises(StoreError, match="cannot be reached"):
        sql(url, "SELECT 1")


def test_the_hosts_may_come_from_the_environment_as_under_compose(postgres, monkeypatch):
    address = urlsplit(postgres.server.url())
    monkeypatch.setenv("PGHOST", "127.0.0.1,127.0.0.1")
    monkeypatch.setenv("PGPORT", f"1,{address.port}")
    monkeypatch.setenv("PGTARGETSESSIONATTRS", "read-write")
    connection = connect_to_primary(dbname="myor", user=address.username, password=address.password)
    assert connection.info.dsn_parameters["port"] == str(address.port)
    connection.close()
