"""Which version each export folder says that it holds. After a restore the folders know more than the ledger."""

import hashlib
import json
from dataclasses import dataclass
from datetime import date, datetime
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from myor.store.database import Store

CHECKSUMS = "SHA256SUMS"
DOCUMENT = "publication.json"
LATEST = "latest"
_DAY_FOLDERS = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"


class VersionIdentity(NamedTuple):
    """Identifies a version. The number alone does not, because it can be issued again after a restore."""

    benchmark: str
    publication_date: date
    version: int
    change_id: int
    published_at: datetime


@dataclass(frozen=True)
class Orphan:
    """A folder of a version that the ledger does not hold. `identity` is None for a copy or a damaged folder."""

    folder: Path
    identity: VersionIdentity | None


def exported_benchmarks(root: Path) -> list[str]:
    return sorted(each.name for each in root.glob("[!.]*") if each.is_dir())


def folders_in(benchmark_folder: Path, last_days: int | None = None) -> list[Path]:
    """The folder of each version, and `latest`. A folder that was set aside may have a number after its name."""
    days = sorted(benchmark_folder.glob(_DAY_FOLDERS), key=str)[-last_days if last_days else 0 :]
    versions = [each for day in days for each in sorted(day.glob("v[0-9]*"))]
    latest = [benchmark_folder / LATEST, *sorted(benchmark_folder.glob(f"{LATEST}.[0-9]*"))]
    return [each for each in (*versions, *latest) if each.is_dir()]


def orphans(store: Store, benchmark: str, root: Path, last_days: int | None = None) -> list[Orphan]:
    """The orphans under `root`. Do not call it in a snapshot, which may be older than a folder."""
    # Folders first: one is written only after its commit, so a publication under way is never taken for an orphan.
    identities = {folder: read_identity(folder) for folder in folders_in(root / benchmark, last_days)}
    if not identities:
        return []
    first = min(
        (each.publication_date for each in identities.values() if each and last_days), default=date.min
    )
    sql = f"""SELECT {", ".join(VersionIdentity._fields)} FROM ledger.all_versions
              WHERE benchmark = %s AND publication_date >= %s"""
    known = {VersionIdentity(*row) for row in store.tuples(sql, benchmark, first)}
    by_place = {(str(each.publication_date), f"v{each.version}"): each for each in known}

    def belongs(folder: Path, identity: VersionIdentity | None) -> bool:
        if folder.name.startswith(LATEST):
            return identity in known or (bool(known) and not is_intact(folder))
        expected = by_place.get((folder.parent.name, folder.name))
        return expected is not None and (identity == expected or not is_intact(folder))

    return [
        Orphan(folder, None if identity in known else identity)
        for folder, identity in identities.items()
        if not belongs(folder, identity)
    ]


def is_in_ledger(store: Store, identity: VersionIdentity) -> bool:
    sql = f"SELECT true FROM ledger.all_versions WHERE ({', '.join(VersionIdentity._fields)}) = %s"
    return bool(store.value(sql, tuple(identity)))


def is_intact(folder: Path) -> bool:
    """Whether its files match its own checksums. One that was edited is only damaged, whatever it claims."""
    try:
        listed = [line.split("  ") for line in (folder / CHECKSUMS).read_text("utf-8").splitlines()]
        return bool(listed) and all(
            hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest for digest, name in listed
        )
    except (OSError, ValueError):
        return False


def read_identity(folder: Path) -> VersionIdentity | None:
    try:
        with (folder / DOCUMENT).open(encoding="utf-8") as file:
            # The version's own fields come first, one to a line. The tables after them can be large.
            head = "".join(takewhile(lambda line: not line.rstrip().endswith(("[", "[],")), file))
        fields = json.loads(head.rstrip().rstrip(",") + "}")
        return VersionIdentity(
            str(fields["benchmark"]),
            date.fromisoformat(fields["publication_date"]),
            int(fields["version"]),
            int(fields["change_id"]),
            datetime.fromisoformat(fields["published_at"]),
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None
