"""Small things that messages share."""

from collections.abc import Callable, Iterable

# Hears how a long job is getting on.
Tell = Callable[[str], None]


def some_of(items: Iterable[object], most: int = 10) -> str:
    """A list for a message, cut short when it is long."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
