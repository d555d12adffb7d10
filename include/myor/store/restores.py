"""Records that the store has gone back in time, which moves its change ids past any that a consumer has seen."""

from collections.abc import Mapping, Sequence
from datetime import date

from myor.errors import some_of
from myor.store import events, export_manifest
from myor.store.database import Store
from myor.store.events import Event
from myor.store.export_manifest import VersionIdentity


def check_for_lost_versions(store: Store, benchmark: str, versions: Mapping[date, int]) -> None:
    """A quick check for exports that the store does not know, so that the next change gets an unused id."""
    folder = store.settings.exports / benchmark
    latest = export_manifest.read_identity(folder / export_manifest.LATEST)
    if (latest and not export_manifest.is_in_ledger(store, latest)) or any(
        (folder / f"{day}/v{version}").exists() for day, version in versions.items()
    ):
        record_if_noticed(store)


def record_if_noticed(store: Store) -> None:
    """Notices a restore that myor did not make. Only the export folders show it."""
    if lost := _keep_lost_versions(store):
        _record(store, lost)


def record(store: Store) -> None:
    with store.locked("restore"):
        _record(store, _keep_lost_versions(store))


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


def _record(store: Store, lost: Sequence[VersionIdentity]) -> None:
    now = store.settings.clock()
    beyond_lost = max((each.change_id for each in lost), default=0) + 1
    first_change_id = store.value(
        "INSERT INTO ledger.restores VALUES %s RETURNING first_change_id", (beyond_lost, now)
    )
    events.record(store, Event("myor", now.date(), "restored", _message(store, lost), str(first_change_id)))


def _message(store: Store, lost: Sequence[VersionIdentity]) -> str:
    opening = "The database has gone back to an earlier state, as after a restore."
    advice = (
        "Publish again whatever still holds. Tell consumers that a lost version's number may be issued again, "
        "under a new change_id."
    )
    if not lost:
        return f"{opening} Anything published since the backup is gone, though no export folder shows any. {advice}"
    names = [f"{each.benchmark} {each.publication_date} version {each.version}" for each in lost]
    return (
        f"{opening} It has lost {some_of(names)}. Their files are kept in {store.settings.orphans}. {advice}"
    )
