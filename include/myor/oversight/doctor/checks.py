"""All the checks in order, and those of the host: its folders, database, backups, network, clock and alerts."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from pathlib import Path

import requests

from myor.alerts.channels import channels, setting_faults
from myor.alerts.mail import NO_MAIL_SERVER, mail_server
from myor.delivery.owed import positions, served_consumers
from myor.delivery.sending import try_consumers
from myor.errors import InputError, StoreError
from myor.formatting import Row
from myor.host.network_errors import proxy_for, trusted_file
from myor.oversight.doctor import Finding, Verdict
from myor.oversight.doctor.bnm import EndpointProber, check_benchmark
from myor.publishing.current import PublishedSeries, load_published
from myor.settings import Settings
from myor.sources.bnm.http import Http
from myor.store import sent_alerts
from myor.store.backup import check_can_back_up
from myor.store.database import Store, connect
from myor.store.server_facts import ServerFacts, server_facts

_LEAST_FREE_BYTES = 50 * 2**20
_AMPLE_FREE_BYTES = 2**30
_NOTICEABLE_DRIFT = timedelta(seconds=30)
# From BNM's hour to the due time. A clock so far ahead would carry a rate forward before BNM could publish it.
_HARMFUL_DRIFT = timedelta(minutes=10)


def run_checks(settings: Settings, save_to: Path | None = None) -> Iterator[Finding]:
    """No check depends on another's success, so one run shows every fault. `save_to` gets BNM's replies."""
    yield _check_folder("Home", settings.home, "fault")
    yield _check_folder("Exports", settings.exports, "fault")
    yield _check_folder("Inbox", settings.inbox, "warning")  # Only the bond indexes use it.
    # How far this machine's clock is ahead of each other one.
    leads: dict[str, timedelta] = {}
    published: dict[str, PublishedSeries] = {}
    rehearsal = bool(settings.now)
    unsent: list[Row] = []
    try:
        with connect(settings) as store:
            facts, rehearsal = server_facts(store), store.rehearsal
            if settings.database_url:
                leads["the database"] = datetime.now(UTC) - facts.now
            published = {each.name: load_published(store, each) for each in settings.published_benchmarks()}
            yield check_database(facts, rehearsal=rehearsal)
            yield check_backups(store)
            yield from check_consumers(store)
            unsent = sent_alerts.unsent(store, channels(settings))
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
    yield check_alerts(settings, unsent)


def check_consumers(store: Store) -> Iterator[Finding]:
    """Only warnings, because no consumer stops a publication."""
    try:
        consumers = served_consumers(store)
    except InputError as error:
        yield Finding("warning", "Consumers", str(error))
        return
    faults = {each.consumer: each.text for each in try_consumers(store, consumers) if each.failed}
    for consumer in consumers:
        behind = (each.warning for each in positions(store, [consumer]))
        if text := faults.get(consumer.name) or next(filter(None, behind), None):
            yield Finding("warning", f"Consumer {consumer.name}", text)
        elif consumer.terms.notify and mail_server(store.settings) is None:
            yield Finding(
                "warning", f"Consumer {consumer.name}", f"It has `notify` addresses. {NO_MAIL_SERVER}."
            )
        else:
            yield Finding("ok", f"Consumer {consumer.name}", "It can be served, and nothing is overdue.")


def _check_folder(check: str, folder: Path, if_unusable: Verdict, setting: str = "MYOR_HOME") -> Finding:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"myor")
    except OSError as error:
        text = f"{folder} cannot be written: {error.strerror}. Mend that, or choose another {setting}."
        return Finding(if_unusable, check, text)
    free = shutil.disk_usage(folder).free
    if free < _AMPLE_FREE_BYTES:
        verdict = if_unusable if free < _LEAST_FREE_BYTES else "warning"
        return Finding(verdict, check, f"The disk of {folder} has only {free // 2**20} MB free. Make room.")
    return Finding("ok", check, f"{folder} can be written, with {free // 2**30:,} GB free.")


def check_database(facts: ServerFacts, *, rehearsal: bool) -> Finding:
    if facts.is_read_only:
        return Finding(
            "fault", "Database", "It only allows reading. Name the primary server in MYOR_DATABASE_URL."
        )
    if not facts.may_append:
        return Finding(
            "fault", "Database", f"{facts.user} may not publish. Run: GRANT myor_writer TO {facts.user}"
        )
    kind = "a rehearsal" if rehearsal else "a live"
    return Finding(
        "ok", "Database", f"PostgreSQL {facts.version} holds {kind} store, and {facts.user} may publish."
    )


def check_network(settings: Settings) -> Finding:
    proxies = sorted(filter(None, set(map(proxy_for, [settings.bnm_api_url, settings.bnm_portal_url]))))
    way = f"through the proxy {' and '.join(proxies)}" if proxies else "directly"
    return Finding("ok", "Network", f"BNM is asked {way}, trusting {trusted_file()}.")


def check_clock(settings: Settings, leads: Mapping[str, timedelta]) -> Finding:
    """`leads` says how far this machine's clock is ahead of each other one."""
    now = f"It is {settings.clock():%Y-%m-%d %H:%M} in Kuala Lumpur" + (
        ", by MYOR_NOW" if settings.now else ""
    )
    if not leads:
        return Finding("warning", "Clock", f"{now}. No other clock answered, so check that yourself.")
    other, lead = max(leads.items(), key=lambda each: abs(each[1]))
    if abs(lead) < _NOTICEABLE_DRIFT:
        return Finding("ok", "Clock", f"{now}. This machine agrees with {' and '.join(leads)}.")
    harmful = abs(leads.get("BNM", timedelta(0))) >= _HARMFUL_DRIFT and not settings.now
    return Finding(
        "fault" if harmful else "warning",
        "Clock",
        f"{now}, but this machine is {abs(lead).total_seconds():,.0f} s "
        f"{'ahead of' if lead > timedelta(0) else 'behind'} {other}. Keep it in time with NTP.",
    )


def check_backups(store: Store) -> Finding:
    try:
        check_can_back_up(store)
    except StoreError as error:
        return Finding("warning", "Backups", f"The nightly backup will fail. {error}")
    return _check_folder("Backups", store.settings.backups, "warning", "MYOR_BACKUP_FOLDER")


def check_alerts(settings: Settings, unsent: list[Row]) -> Finding:
    failing = {each["channel"]: each["fault"] for each in unsent if each["fault"]}
    failures = [f"An alert is not delivered to {channel}: {fault}." for channel, fault in failing.items()]
    if faults := setting_faults(settings) or failures:
        return Finding("warning", "Alerts", " ".join(faults))
    if names := [name for name in channels(settings) if name != "log"]:
        return Finding(
            "ok", "Alerts", f"They are set to go to: {', '.join(names)}. `myor test-alert` sends one."
        )
    return Finding(
        "warning",
        "Alerts",
        "They go only to the log. Set MYOR_ALERT_URLS for Slack or Teams, MYOR_ALERT_WEBHOOK_URL, "
        "or MYOR_ALERT_SMTP_URL and MYOR_ALERT_TO.",
    )
