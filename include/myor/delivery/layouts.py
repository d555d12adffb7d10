"""Turns a delivery into its files. They depend only on the ledger and the layout, so a repeat has the same bytes."""

import hashlib
import re
import threading
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import PurePath
from typing import Any

from myor.delivery.consumers import STANDARD, Consumer
from myor.delivery.templates import Template
from myor.errors import InputError
from myor.formatting import Row, csv_text
from myor.publishing.exports.files import checksums, render
from myor.store import receipts
from myor.store.database import Store
from myor.store.export_manifest import CHECKSUMS
from myor.store.export_tables import days_tables, format_of
from myor.store.ledger import BONDS
from myor.store.receipts import Delivery

_DEFAULT_NAME = "{{ benchmark }}_{{ last_date }}_{{ change_id }}"
_DELIVERY_VARIABLES = ("consumer", "benchmark", "change_id", "withdrawn", "withdrawn_reference_dates")
# The ending of the file's name, and the template.
_BUILT_IN = {
    "strata": (
        ".csv",
        "Reference,Date,Value\n"
        "{% for day in days %}{{ index_name }},{{ day.reference_date }},{{ day.rate|fraction }}\n{% endfor %}",
    ),
    "ore": (
        ".txt",
        "{% for day in days %}{{ day.reference_date }} {{ index_name }} {{ day.rate|fraction }}\n{% endfor %}",
    ),
}


@dataclass(frozen=True)
class Parcel:
    """One file, or for the standard layout a folder of files by name, with the checksums last."""

    name: str
    content: bytes | Mapping[str, bytes]

    @property
    def files(self) -> Mapping[str, bytes]:
        if isinstance(self.content, bytes):
            return {self.name: self.content}
        return {f"{self.name}/{name}": data for name, data in self.content.items()}

    @property
    def sha256(self) -> str:
        return hashlib.sha256(
            self.content if isinstance(self.content, bytes) else self.content[CHECKSUMS]
        ).hexdigest()


class DeliveryRows:
    """The rows of a delivery's days, in the columns of the export."""

    def __init__(self, store: Store, delivery: Delivery) -> None:
        self.versions = receipts.delivered_versions(store, delivery)
        self.tables = days_tables(store, self.versions[-1], delivery.versions)
        self._benchmark = (
            None if delivery.benchmark == BONDS else store.settings.benchmark(delivery.benchmark)
        )
        listed = {each["publication_date"] for each in self.versions}
        self._lost = [
            {
                "benchmark": delivery.benchmark,
                "publication_date": day,
                "kind": "withdrawal",
                "reason": "Lost in a restore",
            }
            for day in delivery.withdrawn
            if day not in listed
        ]
        self._standard: Mapping[str, bytes] | None = None

    def standard_files(self, store: Store) -> Mapping[str, bytes]:
        """As in the export's `latest/`, the tables hold all the days, and the JSON file and the workbook the last."""
        if self._standard is None:
            fields = format_of(self.versions[-1]).fields.split()
            tables = {**self.tables, "versions": (fields, [*self.versions, *self._lost])}
            files = render(store, self.versions[-1])
            files |= {f"{name}.csv": csv_text(*table).encode() for name, table in tables.items()}
            del files[CHECKSUMS]
            self._standard = files | {CHECKSUMS: checksums(files)}
        return self._standard

    @cached_property
    def variables(self) -> Mapping[str, object]:
        rows = {name: table[1] for name, table in self.tables.items()}
        days: dict[date, dict[str, Any]] = {
            each["publication_date"]: {
                name: each[name] for name in ("publication_date", "version", "kind", "reason")
            }
            for each in self.versions
            if each["kind"] != "withdrawal"
        }
        found = {
            **rows,
            "days": list(days.values()),
            "published_at": max(each["published_at"] for each in self.versions),
        }
        if self._benchmark is None:
            return found
        methodology = self._benchmark.methodology().name
        terms: dict[date, dict[str, object]] = defaultdict(dict)
        for row in rows["term_rates"]:
            if row["methodology"] == methodology:
                terms[row["publication_date"]][row["tenor"]] = row["rate"]
        for row in rows["fixings"]:
            day = row["publication_date"]
            days[day] |= {**row, "rate_days": (day - row["reference_date"]).days, "term_rates": terms[day]}
        for row in rows["indexes"]:
            if (row["methodology"], row["method"], row["index_date"]) == (
                methodology,
                "plain",
                row["publication_date"],
            ):
                days[row["index_date"]] |= {"index": row["value"], "index_full": row["value_full"]}
        code = self._benchmark.name.upper().replace("-", "")
        return found | {"index_name": f"{self._benchmark.currency}-{code}"}


class RowCache:
    """Most consumers are owed the same days, which one run reads and writes out only once."""

    def __init__(self) -> None:
        self._turns: dict[object, threading.Lock] = {}
        self._rows: dict[object, DeliveryRows] = {}

    def rows(self, store: Store, delivery: Delivery, *, standard: bool) -> DeliveryRows:
        key = (delivery.benchmark, delivery.change_id, *delivery.versions.items(), *delivery.withdrawn)
        with self._turns.setdefault(key, threading.Lock()):
            if key not in self._rows:
                self._rows[key] = DeliveryRows(store, delivery)
            if standard:
                self._rows[key].standard_files(store)
            return self._rows[key]


class Layout:
    """Raises `InputError`, with the line, for a template that is wrong."""

    def __init__(self, consumer: Consumer) -> None:
        self._consumer, layout = consumer, consumer.terms.layout
        ending, self._template = "", None
        if layout in _BUILT_IN:
            ending, source = _BUILT_IN[layout]
            self._template = Template(source, lambda line: f"The layout {layout}")
        elif layout != STANDARD:
            ending = PurePath(re.sub(r"\.(j2|jinja2?)$", "", layout)).suffix or ".txt"
            self._template = Template(self._source(), lambda line: f"{consumer.path(layout)}, line {line}")
        self._name = Template(
            consumer.terms.name or _DEFAULT_NAME + ending, lambda line: consumer.place_of("name")
        )

    @property
    def can_withdraw(self) -> bool:
        """A template can if it reads the withdrawn days."""
        return self._template is None or bool(
            self._template.variables & {"withdrawn", "withdrawn_reference_dates"}
        )

    def parcel(self, store: Store, delivery: Delivery, cache: RowCache) -> Parcel:
        rows = cache.rows(store, delivery, standard=self._template is None)
        variables: Row = {
            **rows.variables,
            **{name: getattr(delivery, name) for name in _DELIVERY_VARIABLES},
            "first_date": delivery.dates[0],
            "last_date": delivery.dates[-1],
            "rehearsal": store.rehearsal,
        }
        name = self._name.render(variables)
        if not re.fullmatch(r"\w[\w .,+=@()-]{0,149}", name):
            raise InputError(
                f"{self._consumer.place_of('name')}: {name[:80]!r} cannot be a file's name. "
                "Use up to 150 letters, digits, dots, hyphens and underscores."
            )
        content = self._template.render(variables).encode() if self._template else rows.standard_files(store)
        return Parcel(name, content)

    def _source(self) -> str:
        path = self._consumer.path(self._consumer.terms.layout)
        try:
            return path.read_bytes().decode("utf-8-sig")
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "It is not UTF-8 text"
            raise InputError(
                f"{self._consumer.place_of('layout')}: the template {path} cannot be read: {cause}. "
                "A layout is standard, strata, ore, or the path of a Jinja template."
            ) from None
