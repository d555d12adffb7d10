"""`myor status`."""

from typing import Annotated

import typer

from myor.alerts.sending import raise_alerts, send_pending
from myor.cli.options import FormatOption, OptionalBenchmarkName
from myor.cli.output import Format, print_rows, say, warn
from myor.cli.session import open_store
from myor.delivery.owed import delivery_warnings
from myor.errors import StoreError
from myor.formatting import Row
from myor.oversight.lateness import alert_if_late_without_store, record_lateness
from myor.oversight.status import Status, benchmark_statuses
from myor.publishing.bonds.status import bond_status
from myor.services.health import ServiceState, service_problem, service_states
from myor.settings import load_settings
from myor.store.database import Store
from myor.store.events import Event
from myor.store.ledger import BONDS

commands = typer.Typer()

# Too wide for a table, and so only in CSV and JSON.
_DETAIL = {"overdue", "due_at", "published_at", "next_run", "rehearsal"}


@commands.command()
def status(
    benchmark: OptionalBenchmarkName = None,
    alert: Annotated[
        bool, typer.Option("--alert", help="Also alert on an overdue publication or a service that is down.")
    ] = False,
    services: Annotated[
        bool,
        typer.Option(
            "--services",
            help="Show only the services of `myor up`. Without this, CSV and JSON leave them out.",
        ),
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show today's publications and the services. It exits 1 if a publication is overdue or a service is down."""
    settings = load_settings()
    # First, because their state is known even when Postgres is the one that is down.
    states = service_states(settings.home)
    if services or (states and format is Format.TABLE):
        print_rows(["service", "state", "pid", "since"], map(_service_row, states), format)
    if services and not states:
        say("No service should be running in this home. `myor up` starts them.")
    for state in states:
        if text := service_problem(settings.home, state):
            warn(text)
            if alert:
                raise_alerts(
                    settings,
                    [Event("myor", settings.clock().date(), "failed", text, f"service {state.name}")],
                )
    if states and format is Format.TABLE and not services:
        print()
    try:
        overdue = not services and _print_publications(benchmark, format, alert=alert)
    except StoreError:
        if alert:
            alert_if_late_without_store(settings)
        raise
    if overdue or not all(state.is_up for state in states):
        raise typer.Exit(1)


def _print_publications(benchmark: str | None, format: Format, *, alert: bool) -> bool:
    """Whether one is overdue."""
    with open_store() as store:
        statuses = benchmark_statuses(store, benchmark)
        rows = [_status_row(store, each) for each in statuses]
        bonds = bond_status(store) if benchmark is None else None
        if bonds:
            rows.append(
                {
                    "benchmark": BONDS,
                    **vars(bonds),
                    "overdue": bonds.state == "late",
                    "rehearsal": store.rehearsal,
                }
            )
        columns = (
            list(rows[0]) if format is not Format.TABLE else [name for name in rows[0] if name not in _DETAIL]
        )
        print_rows(columns, rows, format, f"{statuses[0].now:%A %Y-%m-%d %H:%M} in Kuala Lumpur")
        for text in dict.fromkeys(notice.text for each in statuses for notice in each.notices):
            warn(text)
        if bonds and bonds.late:
            warn(bonds.late.message)
        for text in delivery_warnings(store):
            warn(text)
        if not any(each.latest for each in statuses) and (store.settings.home / "demo").exists():
            say("This is the live store. For the demo's, run `myor --demo status`.")
        if alert:
            record_lateness(store)
            send_pending(store)
    return any(row["overdue"] for row in rows)


def _service_row(state: ServiceState) -> Row:
    return {"service": state.name, "state": state.state, "pid": state.pid, "since": state.since}


def _status_row(store: Store, status: Status) -> Row:
    version: Row = status.latest.version if status.latest else {}
    fixing: Row = (status.latest.fixing if status.latest else None) or {}
    return {
        "benchmark": status.benchmark.name,
        "state": status.state,
        "publication_date": version.get("publication_date"),
        "version": version.get("version"),
        "rate": fixing.get("rate"),
        "origin": fixing.get("origin"),
        "reconciliation": str(status.reconciliation or "not checked"),
        "overdue": bool(status.overdue_since),
        "due_at": status.due_at,
        "published_at": version.get("published_at"),
        "next_run": status.next_run,
        "rehearsal": store.rehearsal,
    }
