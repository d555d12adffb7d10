"""One version of one day, ready to show."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from myor.formatting import Row
from myor.store import ledger
from myor.store.database import Store
from myor.store.ledger import Content, Version
from myor.store.published.versions import find_version
from myor.store.versions import versions_on


@dataclass(frozen=True)
class Publication:
    """`version` is a row of `ledger.all_versions`."""

    version: Row
    content: Content

    @property
    def fixing(self) -> Row | None:
        """None for a withdrawal."""
        return next(iter(self.content.rows("fixings")), None)

    def plain_index(self, methodology: str) -> Row | None:
        wanted = (methodology, "plain", self.version["publication_date"])
        rows = self.content.rows("indexes")
        return next(
            (row for row in rows if (row["methodology"], row["method"], row["index_date"]) == wanted), None
        )

    def terms(self, methodology: str) -> dict[str, Decimal]:
        rows = sorted(self.content.rows("term_rates"), key=lambda row: row["days"])
        return {row["tenor"]: row["rate"] for row in rows if row["methodology"] == methodology}


def series_name(row: Row) -> str:
    """Of a row of `indexes`: index, lag 5 or shift 2."""
    return "index" if row["method"] == "plain" else f"{row['method']} {row['lookback']}"


def versions_of(store: Store, benchmark: str, day: date) -> list[Publication]:
    """Every version of the day, oldest first."""
    return [_publication(store, row) for row in versions_on(store, benchmark, day)]


def find_publication(
    store: Store, benchmark: str, day: date | None = None, version: int | None = None
) -> Publication:
    """By default the latest day, in its current version."""
    return _publication(store, find_version(store, benchmark, day, version))


def _publication(store: Store, row: Row) -> Publication:
    day = row["publication_date"]
    wanted = Version(day, row["version"], row["kind"], reason="", digest="")
    return Publication(row, ledger.contents(store, row["benchmark"], [wanted])[day])


def _headline(store: Store, publication: Publication) -> str:
    """The day's main figures in one line."""
    version, fixing = publication.version, publication.fixing
    title = f"{version['benchmark']} {version['publication_date']} version {version['version']}"
    if levels := [row for row in publication.content.rows("bond_levels") if row["bucket"] == "all"]:
        return f"{title}: " + ", ".join(f"{row['family']} {row['level']}" for row in levels)
    if fixing is None:
        return f"{title}: withdrawn"
    methodology = store.settings.benchmark(version["benchmark"]).default_methodology
    index = publication.plain_index(methodology) or {}
    terms = "".join(f", {tenor} {rate:f}" for tenor, rate in publication.terms(methodology).items())
    rate = f"{fixing['rate']}% for {fixing['reference_date']} ({fixing['origin']})"
    return f"{title}: {rate}, index {index['value']:f}{terms}"


def describe_written(store: Store, benchmark: str, written: Sequence[Version]) -> list[str]:
    """What a change did, ending with the figures of its last day."""
    if not written:
        return []
    first, last = written[0], written[-1]
    lines = [f"{benchmark}: wrote {len(written)} days, {first.publication_date} to {last.publication_date}."]
    publication = versions_of(store, benchmark, last.publication_date)[last.version - 1]
    return [*(lines if len(written) > 1 else []), f"Published {_headline(store, publication)}."]
