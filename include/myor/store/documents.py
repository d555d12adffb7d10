"""The raw replies and files behind published figures, kept once each under their checksum."""

from collections.abc import Iterable

from myor.document import Document
from myor.store.database import Store


def keep(store: Store, documents: Iterable[Document]) -> None:
    # In checksum order, so that two transactions that keep the same documents cannot deadlock.
    for sha256, document in sorted({each.sha256: each for each in documents}.items()):
        store.execute(
            "INSERT INTO ledger.documents (sha256, source, body) VALUES (%s, %s, %s) ON CONFLICT DO NOTHING",
            sha256,
            document.source,
            document.body,
        )


def find(store: Store, sha256: str) -> Document | None:
    row = store.row("SELECT source, body FROM ledger.documents WHERE sha256 = %s", sha256)
    return Document(row["source"], bytes(row["body"])) if row else None


def altered(store: Store) -> list[tuple[str, str]]:
    """The checksum and source of each document that no longer matches its checksum."""
    return store.tuples(
        "SELECT sha256, source FROM ledger.documents WHERE encode(sha256(body), 'hex') <> sha256"
    )
