"""Notes in the home of the latest writes. After a failover they show what the new primary never received."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from urllib.parse import quote
from uuid import uuid4

from myor.host.local import write_private
from myor.store.database import Store

_PLACE = "SELECT (SELECT extract(epoch FROM created_at)::text FROM ledger.store), ledger.timeline()"


@dataclass(frozen=True)
class WriteNote:
    """`what` names the write for an operator."""

    token: str
    what: str
    store: str
    timeline: str | None


def note_write(store: Store, subject: str, what: str) -> None:
    """Call it in the write's transaction. It replaces the last note on the same subject."""
    note = WriteNote(str(uuid4()), what, *store.tuples(_PLACE)[0])
    mark_known(store, note)
    with suppress(OSError):  # A home that cannot be written must not stop a publication.
        store.settings.write_notes.mkdir(parents=True, exist_ok=True)
        path = store.settings.write_notes / f"{quote(subject, safe='')}.json"
        write_private(path, json.dumps(asdict(note)))


def missing_writes(store: Store) -> list[WriteNote]:
    """The noted writes that this store lacks. Without a failover or a restore, they are under way or rolled back."""
    notes = []
    for path in sorted(store.settings.write_notes.glob("*.json")):
        with suppress(OSError, ValueError, TypeError):
            notes.append(WriteNote(**json.loads(path.read_text("utf-8"))))
    sql = "SELECT token::text FROM ledger.write_tokens WHERE token = ANY(%s::uuid[])"
    known = {token for (token,) in store.tuples(sql, [each.token for each in notes])} if notes else set()
    missing = [each for each in notes if each.token not in known]
    return [each for each in missing if each.store == store.value(_PLACE)]


def lost_in_failover(store: Store) -> list[WriteNote]:
    return [each for each in missing_writes(store) if store.tuples(_PLACE)[0][1] not in (each.timeline, None)]


def mark_known(store: Store, note: WriteNote) -> bool:
    """False if it was known already."""
    sql = "INSERT INTO ledger.write_tokens VALUES (%s) ON CONFLICT DO NOTHING RETURNING true"
    return bool(store.value(sql, note.token))
