"""Turns the trigger form of each operator's DAG into a proposal."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from airflow.sdk import task

from myor.errors import InputError
from myor.formatting import one_line
from myor.orchestration.runtime import task_store
from myor.orchestration.tasks import form, form_date
from myor.publishing.changes.accept import propose_acceptance
from myor.publishing.changes.calendar import propose_days
from myor.publishing.changes.choice import require_todays_date
from myor.publishing.changes.gazette import propose_gazette
from myor.publishing.changes.proposal import Proposal
from myor.publishing.changes.rate import propose_rate
from myor.publishing.changes.restate import propose_restatement
from myor.publishing.daily.state import load_state
from myor.store.database import Store

Proposer = Callable[[Store], Proposal]


def rate_from_form(benchmark: str) -> Proposer:
    def propose(store: Store) -> Proposal:
        chosen = store.settings.published_benchmark(benchmark)
        day, reason = form_date("reference_date"), form()["reason"]
        return propose_rate(
            store, chosen, _form_rate(), reason, confirm=form()["confirm"], reference_date=day
        )

    return propose


def restatement_from_form(store: Store) -> Proposal:
    chosen = store.settings.published_benchmark(form()["benchmark"])
    day, reason = form_date("reference_date"), form()["reason"]
    return propose_restatement(store, chosen, reason, day, _form_rate(), confirm=form()["confirm"])


def calendar_change_from_form(store: Store) -> Proposal:
    close, reopen = _form_dates("also_close"), _form_dates("also_open")
    (close if form()["action"] == "close" else reopen).insert(0, _required_date("date"))
    return propose_days(store, close, reopen, form()["reason"])


def gazette_from_form(store: Store) -> Proposal:
    # The file readers would slow the parsing of every DAG.
    from myor.sources.files.grid import InputFile
    from myor.sources.files.kinds.holidays import read_holidays
    from myor.sources.files.options import ReadingOptions

    warnings = [caution] if (caution := one_line(form()["caution"] or "")) else []
    holidays = read_holidays(
        InputFile("The list", form()["holidays"].encode()), ReadingOptions(warn=warnings.append)
    )
    proposal = propose_gazette(store, holidays, form()["reason"])
    return replace(proposal, warnings=[*warnings, *proposal.warnings])


def acceptance_from_form(store: Store) -> Proposal:
    chosen = store.settings.published_benchmark(form()["benchmark"])
    day, bnm_rate = _required_date("reference_date"), (form()["bnm_rate"] or "").strip() or None
    return propose_acceptance(store, chosen, day, form()["reason"], bnm_rate)


@task.branch
def fetch_or_ask_approval(benchmark: str) -> str:
    if _form_rate() is not None or form()["confirm"]:
        return "preview"
    if day := form_date("reference_date"):
        with task_store() as store:
            require_todays_date(load_state(store, store.settings.published_benchmark(benchmark)), day)
    return "check_for_revision"


def _form_rate() -> Decimal | None:
    return Decimal(text) if (text := (form()["rate"] or "").strip()) else None


def _required_date(name: str) -> date:
    if (day := form_date(name)) is None:
        raise InputError(f"The form has no {name.replace('_', ' ')}. Trigger the DAG again with one.")
    return day


def _form_dates(name: str) -> list[date]:
    try:
        return [date.fromisoformat(text) for text in (form()[name] or "").replace(",", " ").split()]
    except ValueError as error:
        raise InputError(f"A date in the form is wrong: {error}. Write each as YYYY-MM-DD.") from None
