"""New figures must go on from those already final, which a changed definition or release could prevent."""

from datetime import date

from myor.errors import PublicationRefused
from myor.publishing.current import PublishedSeries
from myor.publishing.figures import Figures
from myor.store import ledger
from myor.store.database import Store
from myor.store.ledger import Content


def require_unbroken_chain(store: Store, published: PublishedSeries, figures: Figures, first: date) -> None:
    """Checks the last published day before `first`, which is the first day about to be written."""
    day = max(
        (each for each in figures.publication_dates if each < first and each in published.versions),
        default=None,
    )
    if day is None:
        return
    name = published.benchmark.name
    before = _index_values(ledger.contents(store, name, [published.versions[day]])[day])
    after = _index_values(figures.contents([day])[day])
    if any(before[series] != after[series] for series in before.keys() & after.keys()):
        raise PublicationRefused(
            f"Recomputing {name} no longer gives the index published on {day}, which is final, so nothing was "
            "written. Run `myor verify`. If the definition was changed on purpose, run `myor restate`."
        )


def _index_values(content: Content) -> dict[object, object]:
    rows = sorted(content.rows("indexes"), key=lambda row: row["index_date"])
    return {
        (row["methodology"], row["method"], row["lookback"]): (row["index_date"], row["value_full"])
        for row in rows
    }
