"""What a change of rates would do, in the words of its preview: large moves, and what it is worth."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import prod

from myor.publishing.current import PublishedSeries
from myor.publishing.daily.rules import implausible_move
from myor.publishing.figures import Fixing
from myor.rates.exact import round_ratio

_MILLIONS = 100


def large_moves(
    published: PublishedSeries, fixings: Mapping[date, Fixing], max_move_bp: Decimal
) -> list[str]:
    """Warnings for the moves beyond the bound that a change would bring in."""
    return [
        f"On {after.reference_date}, {move}."
        for before, after in pairwise(sorted(fixings.values()))
        if any(published.fixings.get(each.reference_date) != each for each in (before, after))
        and (move := implausible_move(before, after.rate, max_move_bp))
    ]


def worth(
    published: PublishedSeries, fixings: Mapping[date, Fixing], new_day: date | None = None
) -> list[str]:
    """The change in compounded interest from the first day whose rate changes until the last has accrued.

    A `new_day` has no published rate yet, so it is compared with carrying the previous rate forward.
    """
    old, note = dict(published.fixings), ""
    days = [day for day in old if fixings[day].rate != old[day].rate]
    if new_day and new_day not in old and (previous := published.before(new_day)):
        old[new_day], days, note = previous, [new_day], f", compared with carrying {previous.rate}% forward"
    if not days:
        return []
    start, end = days[0], published.publication_date(days[-1])
    steps = list(pairwise(published.calendar.business_days(start, end)))

    def growth(rates: Mapping[date, Fixing]) -> Fraction:
        year = 100 * published.benchmark.basis
        return prod(
            (1 + Fraction(rates[day].rate) * (to - day).days / year for day, to in steps), start=Fraction(1)
        )

    change = round_ratio(*(_MILLIONS * 10**6 * (growth(fixings) - growth(old))).as_integer_ratio(), 2)
    unit = "RM" if published.benchmark.currency == "MYR" else f"{published.benchmark.currency} "
    by = f"{'rises' if change > 0 else 'falls'} by {unit}{abs(change):,}" if change else "does not change"
    return [f"The interest on {unit}{_MILLIONS} million from {start} to {end} {by}{note}."]
