"""The demo's two consumers, which are folders in its home."""

from importlib.resources import files

from myor.delivery.owed import positions, served_consumers
from myor.settings import load_settings
from myor.store.database import connect

_TEMPLATE = "lending.txt.j2"
_DECLARATIONS = f"""\
[lending]
to = "file:deliveries/lending"
layout = "{_TEMPLATE}"
rehearsal = true

[treasury]
to = "file:deliveries/treasury"
benchmarks = ["MYOR"]
from = 2026-10-01
rehearsal = true
"""


def declare_consumers() -> None:
    """A file that is already there may have been edited, and is left alone."""
    settings = load_settings()
    if settings.consumers_file.exists():
        return
    for name in ("lending", "treasury"):
        (settings.home / "deliveries" / name).mkdir(parents=True, exist_ok=True)
    (settings.home / _TEMPLATE).write_bytes(files(__package__).joinpath(_TEMPLATE).read_bytes())
    settings.consumers_file.write_text(_DECLARATIONS, "utf-8")


def delivery_news() -> list[str] | None:
    """A line for each consumer of MYOR. None while a delivery has been neither made nor tried."""
    with connect(load_settings()) as store:
        found = positions(store, served_consumers(store))
    if any(each.owed and not each.fault for each in found):
        return None
    return [
        each.warning
        or f"Delivered to {each.consumer.name}: {_place(each.receipt.destination)}/{each.receipt.name}"
        for each in found
        if each.benchmark == "MYOR" and each.receipt
    ]


def _place(destination: str) -> object:
    is_ours = destination.startswith("file:deliveries/")
    return load_settings().home / destination.removeprefix("file:") if is_ours else destination
