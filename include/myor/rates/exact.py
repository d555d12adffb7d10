"""Exact rounding on integers, so that no result depends on the caller's decimal context."""

from decimal import Decimal


def divide(numerator: int, denominator: int) -> int:
    """The nearest integer, half away from zero. The denominator must be positive."""
    if numerator >= 0:
        return (2 * numerator + denominator) // (2 * denominator)
    return -((denominator - 2 * numerator) // (2 * denominator))


def from_units(units: int, places: int) -> Decimal:
    """`units` × 10^-places, keeping trailing zeros."""
    return Decimal(f"{units}E-{places}")


def round_ratio(numerator: int, denominator: int, places: int) -> Decimal:
    return from_units(divide(numerator * 10**places, denominator), places)


def plain(value: Decimal) -> str:
    """Every digit, never in exponent form: `str` would write a zero rate as 0E-8."""
    return format(value, "f")
