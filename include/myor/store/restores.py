"""Records that the store has gone back in time, which moves its change ids past any that a consumer has seen."""

from collections.abc import Mapping, Sequence
from datetime import date

from myor.errors import some_of
from myor.store import events, export_manifest, write_notes
from myor.store.database import Store
from myor.store.events import Event
from myor.store.export_manifest import VersionIdentity
from myor.store.write_notes import WriteNote


def check_for_lost_versions(store: Store, benchmark: str, versions: Mapping[date, int]) -> None:
    """A quick check for writes that the store has forgotten, so that the next change gets an unused id."""
    folder = store.settings.exports / benchmark
    latest = export_manifest.read_identity(folder / export_manifest.LATEST)
    if (
        (latest and not export_manifest.is_in_ledger(store, latest))
        or any((folder / f"{day}/v{version}").exists() for day, version in versions.items())
        or write_notes.lost_in_failover(store)
    ):
        record_if_noticed(store)


def record_if_failed_over(store: Store) -> None:
    if write_notes.lost_in_failover(store):
        with store.locked("restore"):
            record_if_noticed(store)


def record_if_noticed(store: Store) -> None:
    """Notices a restore or a failover that myor did not make, from the export folders and the notes in the home."""
    _record(store, write_notes.lost_in_failover(store), only_if_lost=True)


def record(store: Store) -> None:
    with store.locked("restore"):
        _record(store, write_notes.missing_writes(store), only_if_lost=False)


def _record(store: Store, notes: Sequence[WriteNote], *, only_if_lost: bool) -> None:
    lost, now = _keep_lost_versions(store), store.settings.clock()
    names = [f"{each.benchmark} {each.publication_date} version {each.version}" for each in lost]
    names += [each.what for each in notes if write_notes.mark_known(store, each) and each.what not in names]
    if only_if_lost and not names:
        return
    beyond_lost = max((each.change_id for each in lost), default=0) + 1
    first_change_id = store.value(
        "INSERT INTO ledger.restores VALUES %s RETURNING first_change_id", (beyond_lost, now)
    )
    sentences = [
        "The database has gone back to an earlier state, as after a restore or a failover.",
        f"It has lost {some_of(names)}." if names else "Anything that was written after that state is lost.",
        f"The files of the lost versions are kept in {store.settings.orphans}." if lost else "",
        "Missed days are published again from BNM, but you must enter the operators' lost changes again.",
        "Tell consumers that a lost version's number may be used again, with a new change_id.",
    ]
    message = " ".join(filter(None, sentences))
    events.record(store, Event("myor", now.date(), "restored", message, str(first_change_id)))


def _keep_lost_versions(store: Store) -> list[VersionIdentity]:
    """Returns the newly found ones. Folders set aside count too, since the same backup may be restored twice."""
    identities = {
        orphan.identity
        for root in (store.settings.exports, store.settings.orphans)
        for benchmark in export_manifest.exported_benchmarks(root)
        for orphan in export_manifest.orphans(store, benchmark, root)
        if orphan.identity
    }
    sql = "INSERT INTO ledger.lost_versions VALUES %s ON CONFLICT DO NOTHING RETURNING true"
    return [identity for identity in sorted(identities) if store.value(sql, tuple(identity))]
