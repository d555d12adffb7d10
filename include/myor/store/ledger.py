"""Appends and reads versions. Rates and bonds share this: a version is rows in some of `TABLES`."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any, Literal

from myor.document import Document
from myor.formatting import Row, as_text
from myor.store import serving
from myor.store.database import Store
from myor.store.restores import check_for_lost_versions
from myor.store.write_notes import note_write
from myor.version import VERSION

NOTIFY_CHANNEL = "myor_published"
BONDS = "bonds"

_RISK = ("yield", "duration", "modified_duration", "convexity")
TABLES: Mapping[str, tuple[str, ...]] = {
    "fixings": ("reference_date", "rate", "volume", "origin", "document"),
    "indexes": ("methodology", "method", "lookback", "index_date", "base_date", "value", "value_full"),
    "term_rates": ("methodology", "tenor", "start_date", "days", "rate"),
    "bond_inputs": ("securities", "prices", "close", "made_up"),
    "bond_levels": ("family", "bucket", "level", *_RISK, "market_value", "bonds", "carried_forward"),
    "bond_constituents": (
        *("code", "family", "coupon", "maturity_date", "amount", "clean_price", "dirty_price", "accrued"),
        *(*_RISK, "market_value", "weight", "carried_forward"),
    ),
    "bond_exclusions": ("code", "family", "reason"),
}
_VERSION_KEY = ("benchmark", "publication_date", "version")
_SEALED = "benchmark published_at actor approver channel run_id software_version inputs"

VersionKind = Literal["history", "original", "republication", "restatement", "calendar", "withdrawal"]
# One row of a table, in the order of its columns.
Values = tuple[Any, ...]


@dataclass(frozen=True)
class Authority:
    """Who asks for a change, whether by the command or in Airflow, and who approved it."""

    actor: str
    channel: Literal["cli", "airflow"]
    run_id: str | None = None
    approver: str | None = None


@dataclass(frozen=True)
class Content:
    """The rows of one version, by table, in the columns of `TABLES`. A withdrawal has none."""

    tables: Mapping[str, Sequence[Values]]

    @cached_property
    def lines(self) -> dict[str, list[str]]:
        """The canonical text of the rows, which is loaded, compared and hashed."""
        return {name: sorted(map(_csv_line, rows)) for name, rows in sorted(self.tables.items()) if rows}

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.lines).encode()).hexdigest()

    def rows(self, table: str) -> list[Row]:
        return [dict(zip(TABLES[table], values, strict=True)) for values in self.tables.get(table, ())]


@dataclass(frozen=True)
class Draft:
    publication_date: date
    kind: VersionKind
    reason: str
    content: Content


@dataclass(frozen=True)
class Version:
    publication_date: date
    version: int
    kind: VersionKind
    reason: str
    digest: str


def tables_of(benchmark: str) -> dict[str, tuple[str, ...]]:
    return {
        name: columns for name, columns in TABLES.items() if name.startswith("bond_") == (benchmark == BONDS)
    }


def head(store: Store, benchmark: str) -> Row | None:
    """The benchmark's latest change."""
    sql = "SELECT * FROM ledger.changes WHERE benchmark = %s ORDER BY change_id DESC LIMIT 1"
    return store.row(sql, benchmark)


def stored_benchmarks(store: Store) -> list[str]:
    return [name for (name,) in store.tuples("SELECT DISTINCT benchmark FROM ledger.changes ORDER BY 1")]


def current_versions(store: Store, benchmark: str, first: date = date.min) -> dict[date, Version]:
    """The latest version of each day from `first` on, withdrawals included, oldest day first."""
    rows = store.tuples(
        """SELECT DISTINCT ON (publication_date) publication_date, version, kind, reason, digest
           FROM ledger.versions WHERE benchmark = %s AND publication_date >= %s
           ORDER BY publication_date, version DESC""",
        benchmark,
        first,
    )
    return {row[0]: Version(*row) for row in rows}


def contents(store: Store, benchmark: str, versions: Collection[Version]) -> dict[date, Content]:
    """The stored rows of these versions, which must be of different days."""
    tables: dict[date, dict[str, list[Values]]] = {
        each.publication_date: defaultdict(list) for each in versions
    }
    for name, columns in tables_of(benchmark).items() if versions else ():
        rows = store.tuples(
            f"""SELECT publication_date, {", ".join(columns)} FROM ledger.{name}
                JOIN unnest(%s, %s) AS wanted (publication_date, version) USING (publication_date, version)
                WHERE benchmark = %s""",
            [each.publication_date for each in versions],
            [each.version for each in versions],
            benchmark,
        )
        for row in rows:
            tables[row[0]][name].append(row[1:])
    return {day: Content(rows) for day, rows in tables.items()}


def append(
    store: Store, benchmark: str, drafts: Sequence[Draft], inputs: Mapping[str, Any], authority: Authority
) -> list[Version]:
    """Writes one change. The caller holds the benchmark's lock."""
    if not drafts:
        return []
    previous = head(store, benchmark)
    current = current_versions(store, benchmark, min(each.publication_date for each in drafts))
    versions = [
        Version(
            draft.publication_date,
            current[draft.publication_date].version + 1 if draft.publication_date in current else 1,
            draft.kind,
            draft.reason,
            draft.content.digest,
        )
        for draft in drafts
    ]
    check_for_lost_versions(store, benchmark, {each.publication_date: each.version for each in versions})
    now = store.settings.clock()
    # Never before the last change, so that "as of" keeps its meaning if the clock is set back.
    published_at: datetime = max(now, previous["published_at"]) if previous else now
    if benchmark != BONDS:
        # Sealed with the change. It is the final time of every day whose first version this writes.
        inputs = {**inputs, "final_time": str(store.settings.final_time)}
    change: dict[str, Any] = {
        **asdict(authority),
        "benchmark": benchmark,
        "published_at": published_at,
        "software_version": VERSION,
        "inputs": inputs,
    }
    change["seal"] = seal(previous["seal"] if previous else "", change, versions)
    change_id = store.value(
        f"INSERT INTO ledger.changes ({', '.join(change)}) VALUES %s RETURNING change_id",
        tuple({**change, "inputs": json.dumps(inputs)}.values()),
    )
    store.copy(
        "versions",
        ("change_id", *_VERSION_KEY, "kind", "reason", "digest"),
        (_csv_line((change_id, benchmark, *vars(each).values())) for each in versions),
    )
    for name, columns in tables_of(benchmark).items():
        store.copy(name, (*_VERSION_KEY, *columns), _keyed_lines(name, benchmark, drafts, versions))
    serving.record_calendar(store.connection, now.year)
    serving.record_timing(store.connection, store.settings, publishing=True)
    newest = versions[-1]
    note_write(store, benchmark, f"{benchmark} {newest.publication_date} version {newest.version}")
    notice = {
        "benchmark": benchmark,
        "change_id": change_id,
        "first_date": versions[0].publication_date,
        "publication_date": newest.publication_date,
        "version": newest.version,
        "kind": newest.kind,
        "rehearsal": store.rehearsal,
    }
    store.execute("SELECT pg_notify(%s, %s)", NOTIFY_CHANNEL, json.dumps(notice, default=as_text))
    return versions


def seal(previous_seal: str, change: Row, versions: Iterable[Version]) -> str:
    """A hash over a change, its versions and the change before, so that none can be altered or removed unseen."""
    sealed = [
        previous_seal,
        [change[name] for name in _SEALED.split()],
        sorted(list(vars(each).values()) for each in versions),
    ]
    return hashlib.sha256(json.dumps(sealed, default=as_text, sort_keys=True).encode()).hexdigest()


def keep_documents(store: Store, documents: Iterable[Document]) -> None:
    """Stores the raw replies and files behind published figures, once each under their checksum."""
    # In checksum order, so that two transactions that keep the same documents cannot deadlock.
    for sha256, document in sorted({each.sha256: each for each in documents}.items()):
        sql = "INSERT INTO ledger.documents (sha256, source, body) VALUES %s ON CONFLICT DO NOTHING"
        store.execute(sql, (sha256, document.source, document.body))


def find_document(store: Store, sha256: str) -> Document | None:
    row = store.row("SELECT source, body FROM ledger.documents WHERE sha256 = %s", sha256)
    return Document(row["source"], bytes(row["body"])) if row else None


def _keyed_lines(
    table: str, benchmark: str, drafts: Sequence[Draft], versions: Sequence[Version]
) -> Iterator[str]:
    for draft, version in zip(drafts, versions, strict=True):
        key = _csv_line((benchmark, version.publication_date, version.version)).rstrip()
        for line in draft.content.lines.get(table, ()):
            yield f"{key},{line}"


def _csv_line(values: Values) -> str:
    """Text is always quoted, because COPY reads a bare empty cell as NULL."""
    cells = ('"' + cell.replace('"', '""') + '"' if type(cell) is str else as_text(cell) for cell in values)
    return ",".join(cells) + "\n"
