"""All the checks, in order."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from pathlib import Path

import requests

from myor.errors import StoreError
from myor.oversight.doctor import Finding
from myor.oversight.doctor.bnm import check_benchmark
from myor.oversight.doctor.endpoints import EndpointProber
from myor.oversight.doctor.host import (
    check_alerts,
    check_backups,
    check_clock,
    check_database,
    check_folders,
    check_network,
)
from myor.publishing.current import PublishedSeries, load_published
from myor.settings import Settings
from myor.sources.bnm.http import Http
from myor.store.database import connect
from myor.store.server_facts import server_facts


def run_checks(settings: Settings, save_to: Path | None = None) -> Iterator[Finding]:
    """No check depends on another's success, so one run shows every fault. `save_to` gets BNM's replies."""
    yield from check_folders(settings)
    # How far this machine's clock is ahead of each other one.
    leads: dict[str, timedelta] = {}
    published: dict[str, PublishedSeries] = {}
    rehearsal = bool(settings.now)
    try:
        with connect(settings) as store:
            facts, rehearsal = server_facts(store), store.rehearsal
            if settings.database_url:
                leads["the database"] = datetime.now(UTC) - facts.now
            published = {each.name: load_published(store, each) for each in settings.published_benchmarks()}
            yield check_database(facts, rehearsal=rehearsal)
            yield check_backups(store)
    except (StoreError, OSError) as error:
        yield Finding("fault", "Database", str(error))
    yield check_network(settings)

    def note_time(response: requests.Response, **_: object) -> None:
        with suppress(KeyError, ValueError, TypeError):
            lead = datetime.now(UTC) - parsedate_to_datetime(response.headers["Date"])
            # The nearest, because a cache may serve a reply with an old date.
            leads["BNM"] = min(lead, leads.get("BNM", lead), key=abs)

    with requests.Session() as session:
        session.hooks["response"].append(note_time)
        http = Http(session, settings.http_timeout_seconds, 1, rehearsal)
        for benchmark in settings.published_benchmarks():
            yield from check_benchmark(
                EndpointProber(settings, benchmark, http, save_to), published.get(benchmark.name)
            )
    yield check_clock(settings, leads)
    yield check_alerts(settings)
