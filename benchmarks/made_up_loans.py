"""Seeded books of made-up loans, as files."""

import csv
import random
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

from myor import RateHistory
from myor.rates.calendar import add_months

PLAIN_FIELDS = ("id", "start", "end", "notional", "spread", "lookback", "shift", "rules")
SCALED_FIELDS = (*PLAIN_FIELDS[:3], "Notional (RM'000)", "Spread (bps)", *PLAIN_FIELDS[5:])
MIXED_FIELDS = (
    *PLAIN_FIELDS, "lockout", "payment_delay", "adjust", "floor", "rate_decimals", "as_of", "frequency",
    "averaging", "adjustment_spread", "ceiling", "payment_roll",
)  # fmt: skip


def plain_loans(
    history: RateHistory, count: int, lengths: Sequence[int] = (30, 91, 91, 182)
) -> Iterator[list[str]]:
    """Finished periods on business days anywhere in the history, which is what QuantLib can price."""
    generator, days = random.Random(4), history.days[5:-2]
    texts = list(map(str, days))
    for number in range(count):
        steps = generator.choice(lengths) * 247 // 365 + generator.randint(-2, 2)
        first = generator.randrange(len(days) - steps)
        spread = f"{generator.randrange(25, 400) / 100:.2f}"
        lookback, shift = generator.choice("02555"), generator.choice(["true", "false", "false"])
        yield [
            f"L{number:08}",
            texts[first],
            texts[first + steps],
            _amount(generator),
            spread,
            lookback,
            shift,
            "isda",
        ]


def scaled(loan: list[str]) -> list[str]:
    """A plain loan in the units of `SCALED_FIELDS`."""
    return [*loan[:3], f"{Decimal(loan[3]).scaleb(-3):f}", f"{Decimal(loan[4]).scaleb(2):f}", *loan[5:]]


def write_mixed_book(history: RateHistory, count: int, book: Path, principals: Path) -> None:
    """Every term of a facility, in all combinations, with starts on any day of the week."""
    generator, changes = random.Random(5), list[list[object]]()
    first, latest, pick = history.days[10], history.days[-1], generator.choice

    def loan(name: str) -> list[object]:
        frequency = pick(["", "", "1M", "3M", "3M", "6M", "12M"])
        start = first + timedelta(generator.randrange((latest - first).days))
        end = add_months(start, pick([3, 6, 12, 12, 24]) if frequency else pick([1, 3, 6]))
        as_of = min(start + timedelta(generator.randrange(400)), latest)
        for offset in sorted(generator.sample(range(1, (end - start).days), pick([0, 0, 0, 1, 2]))):
            changes.append([name, start + timedelta(offset), _amount(generator)])
        return [
            name, start, end, _amount(generator), generator.randrange(25, 400) / 100, pick("0255"),
            pick(["true", "", ""]), pick(["bpam", "isda"]), pick(["", "", 2]), pick(["", 2]), pick(["true", ""]),
            pick(["", "", 0, 2.8]), pick(["", "", 4, 5]), as_of if end > latest - timedelta(5) else pick([as_of, ""]),
            frequency, pick(["", "", "", "simple"]), pick(["", 0.1193, 0.05]), pick(["", "", 4.5, 12]),
            pick(["", "following", "modified_following"]),
        ]  # fmt: skip

    write(book, MIXED_FIELDS, (loan(f"F{number:08}") for number in range(count)))
    write(principals, ["id", "date", "principal"], changes)


def write(path: Path, fields: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(fields)
        writer.writerows(rows)


def _amount(generator: random.Random) -> str:
    """From ten thousand to a billion, as many in each power of ten."""
    return f"{10 ** generator.uniform(4, 9):.2f}"
