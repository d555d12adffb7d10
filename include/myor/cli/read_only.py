"""What the commands that only read the store share. It loads little, so that they start at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from myor.cli.output import messages
from myor.settings import Settings, load_settings
from myor.store.database import REHEARSAL_NOTICE, Store
from myor.store.ledger import BONDS
from myor.store.published.reader import open_published


@contextmanager
def open_as_reader() -> Iterator[Store]:
    with open_published(load_settings()) as store:
        warn_of_rehearsal(store)
        yield store


def warn_of_rehearsal(store: Store) -> None:
    if store.rehearsal:
        messages.print(REHEARSAL_NOTICE, style="bold magenta")


def stored_name(settings: Settings, name: str) -> str:
    """The store's spelling of a published benchmark, which may be the bond indexes."""
    return BONDS if name.casefold() == BONDS else settings.published_benchmark(name).name
