"""Every fault that a day can have, and the seeded choice of days."""

import random
import signal
import time
from collections.abc import Callable
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import psutil

from myor.services.loopback import wait_until
from myor.services.orphan_processes import is_alive
from tests.faults.site import BENCHMARKS
from tests.faults.surroundings import in_background
from tests.support.runs import remember

WORK = frozenset({"published", "files", "asset", "reconciled", "delivered", "heartbeat"})
LATE = frozenset({"late by mail", "late by webhook"})

_JOBS = {"scheduler": "SchedulerJob", "dag-processor": "DagProcessorJob", "triggerer": "TriggererJob"}


@dataclass(frozen=True)
class Outage:
    """It lasts while the context `during(site)` is open: for `seconds`, and until all that it does not block is done.

    It starts before the hour if it is `early`, and goes on beyond the due time if it makes the day `late`.
    """

    name: str
    part: str
    during: Callable
    blocks: frozenset = WORK
    seconds: int = 0
    early: bool = False
    late: bool = False


@dataclass(frozen=True)
class Crash:
    """Nobody mends it. `strike(site)` is a context that gives a test of whether its victim is back at work."""

    name: str
    part: str
    strike: Callable
    limit: int
    early: bool = False
    late = False


@contextmanager
def _store(state, site):
    site.relay.set(state)
    yield
    site.relay.set("works")


@contextmanager
def _airflow_database_refuses(site):
    wait_until(
        lambda: site.ask("postgres", "ALTER DATABASE airflow ALLOW_CONNECTIONS false; SELECT 1"), "Postgres"
    )
    site.ask("postgres", "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'airflow'")
    yield
    wait_until(
        lambda: site.ask("postgres", "ALTER DATABASE airflow ALLOW_CONNECTIONS true; SELECT 1"), "Postgres"
    )


@contextmanager
def _airflow_database_is_silent(site):
    server, stopped, going_on = site.process("postgres"), set(), [True]

    def stop_its_sessions():
        while going_on:
            with suppress(psutil.Error):
                sessions = {each for each in server.children() if " airflow " in " ".join(each.cmdline())}
                _send(signal.SIGSTOP, sessions - stopped)
                stopped.update(sessions)
            time.sleep(0.2)

    thread = in_background(stop_its_sessions)
    yield
    going_on.clear()
    thread.join()
    _send(signal.SIGCONT, stopped)


@contextmanager
def _postgres_cannot_start(site):
    server = site.process("postgres")
    remember(site.home, database_url="")  # as by default, where a command waits for the embedded server
    site.postgres.data.chmod(0o777)  # it refuses such a folder
    server.send_signal(signal.SIGINT)
    yield
    site.postgres.data.chmod(0o700)
    site.use_relay()


@contextmanager
def _reboot(site):
    supervisor = site.process("supervisor")
    _send(signal.SIGKILL, [supervisor, *supervisor.children(recursive=True)])
    yield
    site.start_postgres()
    in_background(site.myor, "up")


@contextmanager
def _export_folder(state, site):
    site.clock.set_export_folder(state)
    yield
    site.clock.set_export_folder("works")


@contextmanager
def _sources_fail(sources, site):
    site.bnm.fail("503", sources)
    yield
    site.bnm.faults = {}


@contextmanager
def _source_hangs(source, site):
    site.bnm.delays = {source: 300}
    yield
    site.bnm.delays = {}


@contextmanager
def _portal_says_retry_after(site):
    def requests():
        return sum(source == "bnm_portal" for source, _ in site.bnm.requests)

    before, site.bnm.retry_after = requests(), 3600
    with _sources_fail(["bnm_portal"], site):
        yield
    site.bnm.retry_after, made = 0, requests() - before
    site.clock.move_to(site.clock.now() + timedelta(hours=1))
    assert made <= 1, f"3: the portal got {made} requests, although it said Retry-After to the first"


@contextmanager
def _channel(channel, state, site):
    setattr(site.receivers, channel, state)
    yield
    setattr(site.receivers, channel, "works")


@contextmanager
def _service(name, how, site):
    victim, since = site.process(name), site.clock.now()
    with_children = how == signal.SIGSTOP and name != "supervisor"
    family = [victim, *victim.children(recursive=True)] if with_children else [victim]
    _send(how, family)

    def is_back():
        # Airflow's health report vouches for a dead process for a while, so look for the new one's own heartbeat.
        beats = "SELECT FROM job WHERE job_type = %s AND start_date > %s AND latest_heartbeat > start_date"
        replaced = not is_alive(victim) and site.is_up(None if name == "supervisor" else name)
        return replaced and (name not in _JOBS or site.ask("airflow", beats, _JOBS[name], since))

    yield is_back
    _send(signal.SIGKILL, family)


@contextmanager
def _publisher(how, site):
    """Strikes in the middle of the publication, where it holds the lock and has written half of the day."""
    waiting = (
        "SELECT pid, client_port FROM pg_stat_activity WHERE wait_event = 'relation' AND datname = 'myor'"
    )
    victims = []
    with site.connect() as blocker:
        blocker.cursor().execute("BEGIN; LOCK ledger.term_rates IN SHARE MODE")
        session, port = wait_until(lambda: site.sql("myor", waiting), "the publication to start", 120)[0]
        if how is None:
            site.relay.set("silent")
            site.relay.set("works")
        else:
            victims = [_process_with_port(site, site.relay.client_ports[port])]
            _send(how, victims)
    yield lambda: site.ask("myor", "SELECT count(*) FROM pg_locks WHERE pid = %s", session) == [(0,)]
    _send(signal.SIGKILL, victims)


def _process_with_port(site, port):
    for each in site.process("supervisor").children(recursive=True):
        with suppress(psutil.Error):
            if any(connection.laddr[1:] == (port,) for connection in each.net_connections("tcp4")):
                return each
    raise LookupError(f"No process of this site uses port {port}.")


def _send(how, processes):
    for each in processes:
        with suppress(psutil.NoSuchProcess):
            each.send_signal(how)


def _channel_outage(channel, state, blocked=False):
    blocks = frozenset({f"late by {channel}", "heartbeat"} if blocked else ())
    return Outage(f"{channel} {state}", "channel", partial(_channel, channel, state), blocks, early=True)


_NEEDS_BOTH_SOURCES = frozenset({"reconciled", "heartbeat"})
_NEEDS_THE_FOLDER = frozenset({"files", "asset", "heartbeat"})
_SERVICES = ("api-server", "scheduler", "dag-processor", "triggerer", "serve", "postgres", "monitor")

SOURCES_DOWN = Outage(
    "both sources down past the due time",
    "alone",
    partial(_sources_fail, ["bnm_api", "bnm_portal"]),
    late=True,
    early=True,
)
FAULTS = {
    each.name: each
    for each in [
        Outage("store refuses", "store", partial(_store, "refuses"), seconds=125, early=True),
        Outage("store restarts", "store", partial(_store, "refuses"), seconds=5),
        Outage("store silent", "store", partial(_store, "silent"), seconds=30),
        Outage("store refuses past the due time", "alone", partial(_store, "refuses"), late=True, early=True),
        Crash("store fails over during the publication", "alone", partial(_publisher, None), 180, early=True),
        Outage("Airflow's database refuses", "postgres", _airflow_database_refuses, seconds=30),
        Outage("Airflow's database silent", "postgres", _airflow_database_is_silent, seconds=40),
        Outage("postgres down past the due time", "alone", _postgres_cannot_start, late=True, early=True),
        Crash("postgres restarts", "postgres", partial(_service, "postgres", signal.SIGINT), 90),
        *(Crash(f"{each} killed", each, partial(_service, each, signal.SIGKILL), 90) for each in _SERVICES),
        *(Crash(f"{each} frozen", each, partial(_service, each, signal.SIGSTOP), 180) for each in _SERVICES),
        Crash("supervisor killed", "alone", partial(_service, "supervisor", signal.SIGKILL), 90),
        Crash("supervisor frozen", "alone", partial(_service, "supervisor", signal.SIGSTOP), 180),
        Crash("publisher killed", "alone", partial(_publisher, signal.SIGKILL), 90, early=True),
        Crash("publisher frozen", "alone", partial(_publisher, signal.SIGSTOP), 180, early=True),
        Outage("reboot across the hour", "alone", _reboot, seconds=20, early=True),
        Outage("export folder full", "exports", partial(_export_folder, "full"), _NEEDS_THE_FOLDER, 45, True),
        Outage(
            "export folder hangs", "exports", partial(_export_folder, "hangs"), _NEEDS_THE_FOLDER, 45, True
        ),
        Outage("API fails", "source", partial(_sources_fail, ["bnm_api"]), _NEEDS_BOTH_SOURCES, early=True),
        Outage("API hangs", "source", partial(_source_hangs, "bnm_api"), _NEEDS_BOTH_SOURCES, early=True),
        Outage(
            "portal hangs", "source", partial(_source_hangs, "bnm_portal"), _NEEDS_BOTH_SOURCES, early=True
        ),
        Outage("portal says Retry-After", "alone", _portal_says_retry_after, _NEEDS_BOTH_SOURCES, 30, True),
        _channel_outage("mail", "is slow"),
        _channel_outage("mail", "refuses a recipient"),
        _channel_outage("mail", "rejects late"),
        _channel_outage("mail", "is down", blocked=True),
        _channel_outage("webhook", "hangs", blocked=True),
    ]
}


@dataclass(frozen=True)
class Day:
    """The faults strike at the hour of `benchmark`. Times are seconds from that hour."""

    number: int
    benchmark: str
    rate_appears: float
    faults: tuple  # (seconds, fault)

    @property
    def restarts_airflow(self):
        return any(
            each.part == "postgres" or each.name.startswith(("postgres", "supervisor", "reboot"))
            for _, each in self.faults
        )


def day_with(number, faults, seed):
    chance = random.Random(f"{seed} {number}")
    if faults and faults[0].part == "channel":  # it takes a late day to have an alert to send
        faults = [SOURCES_DOWN, *faults]
    appears = round(chance.uniform(10, 20), 1)
    timed = tuple((-4 if each.early else round(chance.uniform(-4, appears + 2), 1), each) for each in faults)
    return Day(number, chance.choice(BENCHMARKS), appears, timed)


def seeded_days(count, seed):
    """Each has one fault or two. Any 30 days from the first have every fault."""
    chance, deck, days = random.Random(seed), [], []
    for number in range(1, count + 1):
        deck = deck or chance.sample(list(FAULTS.values()), len(FAULTS))
        faults = [deck.pop()]
        apart = ("alone", "channel")
        others = [each for each in deck if each.part not in (*apart, faults[0].part)]
        if others and faults[0].part not in apart and len(deck) > 29 - (number - 1) % 30:
            deck.remove(second := chance.choice(others))
            faults.append(second)
        days.append(day_with(number, faults, seed))
    return days
