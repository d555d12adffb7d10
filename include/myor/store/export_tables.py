"""The formats of the export files, and the rows that fill them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from myor.formatting import Row
from myor.store.database import Store
from myor.store.ledger import BONDS

Tables = Mapping[str, tuple[Sequence[str], Sequence[Row]]]


@dataclass(frozen=True)
class ExportTable:
    """`name` is that of a view in `published`. `history` says whether `latest/` holds all its days."""

    name: str
    columns: str
    order: str
    history: bool = True


@dataclass(frozen=True)
class ExportFormat:
    """`fields` are the facts of the version itself, which open the JSON file and the workbook."""

    fields: str
    rate_tables: Sequence[ExportTable]
    bond_tables: Sequence[ExportTable]

    def tables_of(self, benchmark: str) -> Sequence[ExportTable]:
        return self.bond_tables if benchmark == BONDS else self.rate_tables


# By the first release that writes it. Never edit a released format: add the next one beside it.
FORMATS: dict[tuple[int, ...], ExportFormat] = {
    (0, 1, 0): ExportFormat(
        "benchmark publication_date version kind reason actor published_at approver channel run_id "
        "software_version change_id rehearsal",
        rate_tables=(
            ExportTable(
                "fixings",
                "benchmark reference_date publication_date rate volume origin version published_at rehearsal",
                "reference_date",
            ),
            ExportTable(
                "indexes",
                "benchmark methodology method lookback index_date base_date value value_full version "
                "published_at publication_date rehearsal",
                'index_date, methodology COLLATE "C", lookback, method COLLATE "C"',
            ),
            ExportTable(
                "term_rates",
                "benchmark methodology publication_date tenor start_date days rate version published_at rehearsal",
                'publication_date, methodology COLLATE "C", days',
            ),
        ),
        bond_tables=(
            ExportTable(
                "bond_levels",
                "benchmark publication_date family bucket level yield duration modified_duration convexity "
                "market_value bonds carried_forward version published_at made_up rehearsal",
                'publication_date, family COLLATE "C", bucket COLLATE "C"',
            ),
            ExportTable(
                "bond_constituents",
                "benchmark publication_date code family coupon maturity_date amount clean_price dirty_price "
                "accrued yield duration modified_duration convexity market_value weight carried_forward version "
                "published_at made_up rehearsal",
                'code COLLATE "C"',
                history=False,
            ),
            ExportTable(
                "bond_exclusions",
                "benchmark publication_date code family reason version published_at made_up rehearsal",
                'code COLLATE "C"',
                history=False,
            ),
        ),
    )
}


def format_of(version: Row) -> ExportFormat:
    """The format of the release that published it. The ledger seals that, so even a lost folder keeps its format."""
    release = tuple(map(int, re.findall(r"\d+", version["software_version"])[:3]))
    return FORMATS[max((first for first in FORMATS if first <= release), default=min(FORMATS))]


def version_tables(store: Store, version: Row) -> Tables:
    """The rows of one version, which is a row of `ledger.all_versions`."""
    key = (version["benchmark"], version["publication_date"], version["version"])
    return {
        table.name: store.sheet(
            f"""SELECT {", ".join(table.columns.split())} FROM published.all_{table.name}
                WHERE (benchmark, publication_date, version) = %s ORDER BY {table.order}""",
            key,
        )
        for table in format_of(version).tables_of(version["benchmark"])
    }


def days_tables(store: Store, newest: Row, versions: Mapping[date, int]) -> Tables:
    """The rows of these versions, which are by publication date, for a delivery."""
    return {
        table.name: store.sheet(
            f"""SELECT {", ".join(table.columns.split())} FROM published.all_{table.name} WHERE benchmark = %s
                  AND (publication_date, version) IN (SELECT * FROM unnest(%s::date[], %s::integer[]))
                ORDER BY {"" if table.history else "publication_date, "}{table.order}""",
            *(newest["benchmark"], list(versions), list(versions.values())),
        )
        for table in format_of(newest).tables_of(newest["benchmark"])
    }


def history_csv(store: Store, newest: Row) -> dict[str, str]:
    """The current rows of every day, for `latest/`. Postgres writes the text, since this grows with every day."""
    texts = {}
    for table in (each for each in format_of(newest).tables_of(newest["benchmark"]) if each.history):
        view, columns = f"published.{table.name}", table.columns.split()
        line = csv_line_sql(store, view, columns)
        sql = f"SELECT string_agg({line}, '' ORDER BY {table.order}) FROM {view} WHERE benchmark = %s"
        lines = store.value(sql, newest["benchmark"])
        texts[table.name] = ",".join(columns) + "\n" + (lines or "")
    return texts


# The same spelling as `formatting.write_csv`, by a column's type. A test holds the two together.
_CSV_CELLS = {
    "text": r"""CASE WHEN {0} !~ '^ *[-=+@\t\r]|[",\n]' THEN {0} ELSE regexp_replace(
        replace(regexp_replace({0}, '^(?= *[-=+@\t\r])', ''''), '"', '""'), '^.*[",\n].*$', '"\&"') END""",
    "timestamp with time zone": """replace(to_char({0}, 'YYYY-MM-DD"T"HH24:MI:SS.USTZH:TZM'), '.000000', '')""",
    "boolean": "{0}::text",
}


def csv_line_sql(store: Store, view: str, columns: Sequence[str]) -> str:
    sql = "SELECT attname, atttypid::regtype::text FROM pg_attribute WHERE attrelid = %s::regclass"
    types = dict(store.tuples(sql, view))
    cells = ", ',', ".join(_CSV_CELLS.get(types[name], "{0}").format(name) for name in columns)
    return rf"concat({cells}, E'\n')"
