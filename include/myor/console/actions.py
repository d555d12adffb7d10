"""What an operator can start from the console: each action's DAG, and the parameters that it gets."""

import re
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from myor import dag_names
from myor.errors import InputError
from myor.formatting import one_line

_RATE = re.compile(r"-?[0-9]+(\.[0-9]+)?")


class ActionDag(NamedTuple):
    """With no `dag`, it is the benchmark's own republish DAG. `fields` are the DAG's parameters."""

    dag: str | None
    fields: tuple[str, ...] = ()
    required: tuple[str, ...] = ()


ACTION_DAGS = {
    "check": ActionDag(None),
    "republish": ActionDag(None, ("reference_date", "rate", "confirm", "reason"), ("rate", "reason")),
    "restate": ActionDag(
        dag_names.RESTATE, ("benchmark", "reference_date", "rate", "confirm", "reason"), ("reason",)
    ),
    "accept": ActionDag(
        dag_names.ACCEPT, ("benchmark", "reference_date", "bnm_rate", "reason"), ("reference_date", "reason")
    ),
    "calendar": ActionDag(
        dag_names.CALENDAR,
        ("date", "action", "also_close", "also_open", "reason"),
        ("date", "action", "reason"),
    ),
    "backfill": ActionDag(dag_names.BACKFILL, ("benchmark",)),
    "bonds": ActionDag(dag_names.BONDS_PUBLISH, ("carry_forward", "reason")),
}


def dag_of(remedy: str, benchmark: str) -> str:
    return ACTION_DAGS[remedy].dag or dag_names.dag_id(benchmark, "republish")


def dag_conf(remedy: str, form: Mapping[str, str]) -> dict[str, object]:
    """The parameters of the run. They are checked here, so that a typing error is reported at once."""
    fields = {name: text for name in ACTION_DAGS[remedy].fields if (text := one_line(form.get(name, "")))}
    if missing := [name.replace("_", " ") for name in ACTION_DAGS[remedy].required if name not in fields]:
        raise InputError(f"The form has no {' and no '.join(missing)}. Go back and fill it in.")
    return {name: _value(name, text) for name, text in fields.items()}


def _value(name: str, text: str) -> object:
    if name in ("confirm", "carry_forward"):
        return text in ("on", "true", "True")
    if name == "rate" and not _RATE.fullmatch(text := text.removesuffix("%").strip()):
        raise InputError(f"{text} is not a rate. Go back and write it in percent, such as 2.75.")
    if name in ("date", "reference_date"):
        try:
            return str(date.fromisoformat(text))
        except ValueError:
            raise InputError(f"{text} is not a date. Go back and write it as YYYY-MM-DD.") from None
    return text
