import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from myor.errors import MyorError
from myor.host.local import LOOPBACK, ReservedPorts, free_port
from myor.services.loopback import choose_port


def port_in_time_wait():
    """As a service leaves it when it stops: the side that closes first waits for a minute."""
    with socket.create_server((LOOPBACK, 0)) as server, socket.create_connection(server.getsockname()):
        server.accept()[0].close()
        return server.getsockname()[1]


@pytest.mark.parametrize("make_usual", [free_port, port_in_time_wait])
def test_of_homes_that_start_together_one_gets_the_usual_port_and_each_can_listen(make_usual):
    usual, told = make_usual(), []
    with ExitStack() as stack, ThreadPoolExecutor(8) as pool:
        homes = [stack.enter_context(ReservedPorts()) for _ in range(8)]
        chosen = list(
            pool.map(lambda ports: choose_port(ports, "the UI", None, "", usual, told.append), homes)
        )
        assert (len(set(chosen)), usual in chosen, len(told)) == (8, True, 7)
        for port in chosen:
            socket.create_server((LOOPBACK, port)).close()


def test_a_port_that_was_asked_for_is_refused_while_another_home_has_reserved_it():
    with ReservedPorts() as theirs, ReservedPorts() as ours, pytest.raises(MyorError, match="MYOR_UI_PORT"):
        choose_port(ours, "the UI", theirs.reserve(), "MYOR_UI_PORT", 8080, print)
